"""Run independent pieces of work, in parallel on request, with a progress bar."""

import sys
from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from typing import Any, TypeVar

T = TypeVar("T")
#: Seconds of work before a progress bar appears.
_PATIENCE = 1


def _someone_is_watching() -> bool:
    in_notebook = "ipykernel" in sys.modules
    return in_notebook or bool(getattr(sys.stderr, "isatty", bool)())


def progress(items: Iterable[T], total: int | None, label: str) -> Iterable[T]:
    """Show a bar on a terminal or in a notebook, once the work has taken a second."""
    if total == 1 or not _someone_is_watching():
        return items
    if "ipywidgets" in sys.modules:
        from tqdm.auto import tqdm
    else:  # tqdm.auto complains in a notebook that lacks widgets
        from tqdm import tqdm
    return tqdm(items, total=total, desc=label, delay=_PATIENCE, leave=False)


def check_n_jobs(n_jobs: int) -> int:
    """Refuse a worker count that joblib would refuse only when the work starts."""
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs is a number of workers, or -1 for every core; got {n_jobs!r}.")
    return int(n_jobs)


def run_jobs(
    function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], n_jobs: int, label: str
) -> list[T]:
    """Call ``function(*task)`` for each task, and return the results in order."""
    results: Iterable[T]
    if n_jobs == 1 or len(tasks) <= 1:
        results = (function(*task) for task in tasks)
    else:
        from joblib import Parallel, delayed

        calls = (delayed(function)(*task) for task in tasks)
        try:
            parallel = Parallel(n_jobs=n_jobs, return_as="generator")
        except ValueError:  # this backend hands over its results only at the end
            parallel = Parallel(n_jobs=n_jobs)
        results = parallel(calls)
    return list(progress(results, len(tasks), label))
