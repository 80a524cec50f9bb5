"""Run independent pieces of work, in parallel on request, under one progress bar.

The outermost task owns the bar. Each task inside it fills the next part of its parent's
segment, so the bar only ever moves forward.
"""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from importlib import import_module
from numbers import Integral
from typing import Any, TypeVar

T = TypeVar("T")
#: Seconds of work before a progress bar appears.
_PATIENCE = 1
#: Of an unknown number of parts, each fills this share of what is left.
_UNKNOWN_SHARE = 0.2


def _in_notebook() -> bool:
    """Whether output goes to a notebook's cell. Spyder's console runs the same kernel."""
    if "IPython" not in sys.modules or "spyder_kernels" in sys.modules:
        return False
    return hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())


class _NotebookLine:
    """A file whose every line replaces the last, in one output of a notebook's cell.

    A notebook saves all that was written to stderr, and shows each state of a bar when exported.
    """

    encoding = "utf-8"

    def __init__(self) -> None:
        display = import_module("IPython.display").display
        self._output = display({"text/plain": ""}, raw=True, display_id=True)

    def write(self, text: str) -> None:
        self._output.update({"text/plain": text.strip()}, raw=True)

    def flush(self) -> None:
        """Each line is sent as it is written."""


class _Bar:
    """The share of a call's work that is done, drawn once the call has taken a second."""

    def __init__(self, label: str, visible: bool) -> None:
        self.done = 0.0
        self._label = label
        self._visible = visible
        self._started = time.monotonic()
        self._meter: Any = None

    def move_to(self, done: float) -> None:
        self.done = max(self.done, min(done, 1.0))
        if self._meter is not None:
            self._meter.update(self.done - self._meter.n)
        elif self._visible and time.monotonic() - self._started >= _PATIENCE:
            from tqdm import tqdm

            self._meter = tqdm(
                desc=self._label,
                initial=self.done,
                total=1.0,
                miniters=0,
                leave=False,
                file=_NotebookLine() if _in_notebook() else None,
                bar_format="{l_bar}{bar}| {elapsed}",
            )

    def close(self) -> None:
        if self._meter is not None:
            self._meter.close()


@dataclass
class _Segment:
    """What is left of a task: where on the bar it ends, and how many parts are to come."""

    bar: _Bar
    end: float
    parts: int | None

    def next_part(self, parts: int | None) -> "_Segment":
        share = _UNKNOWN_SHARE if self.parts is None else 1 / max(self.parts, 1)
        self.parts = self.parts and self.parts - 1
        return _Segment(self.bar, self.bar.done + share * (self.end - self.bar.done), parts)


_CURRENT: ContextVar[_Segment | None] = ContextVar("progress", default=None)


@contextmanager
def _working_on(segment: _Segment) -> Iterator[None]:
    parent = _CURRENT.get()
    _CURRENT.set(segment)
    try:
        yield
        segment.bar.move_to(segment.end)
    finally:
        # A loop that an exception left may be closed much later, under another call's bar.
        current = _CURRENT.get()
        if current and current.bar is segment.bar:
            _CURRENT.set(parent)


@contextmanager
def one_bar(label: str, parts: int | None = None) -> Iterator[None]:
    """Let everything inside share one progress bar. Use it in ``with``, or as a decorator.

    The bar shows on a terminal or in a notebook, after a second. Where one is open already,
    this is the next part of that one.

    Parameters
    ----------
    label : str
        The bar's caption, if this is the outermost task.
    parts : int, optional
        How many calls of `progress`, `run_jobs` or `one_bar` lie directly inside. It only
        sets the pace: without it, each fills a fifth of what is left.
    """
    if (parent := _CURRENT.get()) is not None:
        with _working_on(parent.next_part(parts)):
            yield
        return
    bar = _Bar(label, _someone_is_watching())
    try:
        with _working_on(_Segment(bar, 1.0, parts)):
            yield
    finally:
        bar.close()


def progress(items: Iterable[T], total: int | None, label: str) -> Iterable[T]:
    """Move the open bar, or a new one, along as a ``for`` loop goes through the items."""
    with one_bar(label, total):
        for item in items:
            with one_bar(label):
                yield item


def check_n_jobs(n_jobs: int) -> int:
    """Refuse a worker count that joblib would refuse only when the work starts."""
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs is a number of workers, or -1 for every core; got {n_jobs!r}.")
    return int(n_jobs)


def _unseen(function: Callable[..., T], *arguments: Any) -> T:
    """Run a worker's task, which shares the caller's terminal but not its bar."""
    with _working_on(_Segment(_Bar("", visible=False), 1.0, None)):
        return function(*arguments)


def run_jobs(
    function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], n_jobs: int, label: str
) -> list[T]:
    """Call ``function(*task)`` for each task, and return the results in order."""
    if n_jobs == 1 or len(tasks) <= 1:
        with one_bar(label, 1):
            return [function(*task) for task in progress(tasks, len(tasks), label)]
    from joblib import Parallel, delayed

    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # this backend hands over its results only at the end
        parallel = Parallel(n_jobs=n_jobs)
    results = parallel(delayed(_unseen)(function, *task) for task in tasks)
    return list(progress(results, len(tasks), label))
