"""The smallest study that reaches a power or an interval width."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from .._errors import MethodWarning, listing, quote, warn
from .._typing import Alternative, MethodName
from ..analysis.hypothesis import is_in_cv_units
from ..estimators import Estimator
from ..estimators.simulated import as_seed
from ..inputs.arguments import as_numbers, has_percent_sign, read_arguments
from ..models.base import Model
from ..models.keywords import STATISTICS
from ..numerics.arrays import Array, spans
from ..numerics.draws import Draws, jackknife_error, jackknife_means
from ..numerics.jobs import check_n_jobs, one_bar, progress, run_jobs
from ..questions import Equality, ScalarQuestion, narrow
from .scenario import Scenario, StudiedMethod

MAX_SIZE = 10**7
MAX_GROUPS = 2000
#: Samples simulated at one size, of the several that are tried: some ten seconds' work.
MAX_STEP = 6e8
#: Quasi-random replicates at each size tried. A mean width needs fewer than a power.
_REPLICATES = {"test": 4096, "limits": 1024}
_BLOCK = 512


@dataclass(frozen=True)
class SampleSize:
    """The answer of `sample_size`.

    Attributes
    ----------
    nobs : int
        The size of each group or, with unequal allocation, of the smallest.
    group_sizes : tuple of int
        The size of every group.
    power, width : float or None
        The power or the mean width achieved, whichever was the goal.
    mc_error : float
        The simulation standard error of that figure.
    method : str
    """

    nobs: int
    group_sizes: tuple[int, ...]
    power: float | None
    width: float | None
    mc_error: float
    method: str


def _block(
    scenario: Scenario, candidate: StudiedMethod, mean: Array, variance: Array, seed: int, goal: str
) -> Array:
    batch = scenario.replicates(mean, variance, [candidate.estimator], seed)
    outcomes = scenario.analyse(batch, candidate, seed, [goal])
    if goal == "test":  # a replicate that cannot be analysed detects nothing, and bounds nothing
        return outcomes.pvalue <= scenario.alpha
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(outcomes.upper - outcomes.lower, nan=np.inf, posinf=np.inf)


def _achieved(
    scenario: Scenario, candidate: StudiedMethod, goal: str, seed: int, n_jobs: int
) -> Array:
    """The power or mean width, its error and the largest width. All sizes see the same points."""
    noise = [block for _, block in Draws(scenario.noise_sizes, _REPLICATES[goal], seed).blocks()]
    mean = np.hstack([block.mean[:, 0] for block in noise])
    variance = np.hstack([block.variance[:, 0] for block in noise])
    tasks = [
        (scenario, candidate, mean[:, some], variance[:, some], seed + 1 + some.start, goal)
        for some in spans(_REPLICATES[goal], scenario.block_size(_BLOCK, [candidate.estimator]))
    ]
    with np.errstate(over="ignore", invalid="ignore"):
        outcomes = np.concatenate(run_jobs(_block, tasks, n_jobs, "simulating"))
        means = jackknife_means(outcomes)
        return np.array([means[0], jackknife_error(means), outcomes.max()])


def _noncentrality(scenario: Scenario, power: float) -> float:
    """The χ² noncentrality that gives this power, in large samples."""
    if isinstance(scenario.population, Equality):
        df = scenario.population.df
        return float(special.chndtrinc(special.chdtri(df, scenario.alpha), df, 1 - power))
    tail = scenario.interval_alpha / 2 if scenario.alternative == "two-sided" else scenario.alpha
    return float((special.ndtri(power) - special.ndtri(tail)) ** 2)


def _signal(scenario: Scenario) -> float:
    """The large-sample noncentrality at the study's sizes. Raises if there is no effect."""
    question = scenario.population
    noun = scenario.spec.noun
    if isinstance(question, ScalarQuestion) and scenario.margins is not None:
        (lower,), (upper,) = scenario.margins
        if (
            not lower < scenario.truth < upper
            or np.isclose(scenario.truth, [lower, upper], 1e-9, 0).any()
        ):
            raise ValueError(
                f"No sample size gives that power: the true value is {scenario.truth:g}, "
                f"which is not inside the margins ({lower:g}, {upper:g})."
            )
        with np.errstate(divide="ignore"):
            room = np.diff(question.link(np.array([lower, scenario.truth, upper]))).min()
        return float(room / question.linked[1][0]) ** 2
    if isinstance(question, ScalarQuestion):
        truth, tested = question.link(np.array([scenario.truth, scenario.value]))
        distance = float((truth - tested) / question.linked[1][0])
        wrong_side = {"smaller": distance > 0, "larger": distance < 0}.get(scenario.alternative)
        if abs(distance) < 1e-8 or wrong_side:
            raise ValueError(
                f"No sample size gives that power: the true value is {scenario.truth:g} and "
                f"the value tested is {scenario.value:g}, so there is no difference to detect"
                + (" on that side." if wrong_side else ". Change the population, or pass value=.")
            )
        return distance**2
    values = question.parameter.log_estimate(question.stats)
    if np.ptp(values) < 1e-12:
        raise ValueError(
            f"No sample size gives that power: all the groups have the same {noun}, so there is "
            "no difference to detect."
        )
    precision = question.parameter.log_std_error(question.stats) ** -2
    return float((precision * (values - np.average(values, weights=precision)) ** 2).sum())


def _smallest(shortfall: Callable[[int], float], guess: float, largest: float) -> int:
    """The least size at which `shortfall`, roughly the size needed over this one, is at most 1.

    Above 1,000 the search stops within 0.1%, which is finer than the simulation can tell. The
    largest group is `largest` times the size.
    """
    failing = 1
    passing = 0  # none yet
    most = int(MAX_SIZE / largest)
    for step in progress(count(), None, "searching"):
        if passing and passing - failing <= max(1, passing // 1000):
            break
        if max(guess, failing + 1) > most and not passing:
            raise ValueError(
                f"That goal needs groups of about {max(guess, 2) * largest:.1e}, and the "
                f"limit is {MAX_SIZE:,}."
            )
        size = int(np.clip(np.ceil(guess), failing + 1, passing - 1 if passing else most))
        ratio = shortfall(size)
        if ratio > 1:
            failing = size
        else:
            passing = size
        # Follow the large-sample rule at first, then take larger steps in case that is slow.
        stride = max(1, size // 1000) * 2 ** max(step - 2, 0)
        guess = size * float(np.clip(ratio, 0.25, 4))
        guess = max(guess, size + stride) if ratio > 1 else min(guess, size - stride)
        if passing and step > 2 and failing > 1:
            guess = (failing + passing) / 2
    return passing


def _shares(allocation: Any, population: dict[str, Any]) -> Array:
    """The groups' sizes relative to the smallest, matched to the population's."""
    given = {name: population[name] for name in STATISTICS if population.get(name) is not None}
    labels = population.get("labels")
    arrays, names, *_ = read_arguments({**given, "allocation": allocation}, labels)
    shares = arrays["allocation"][0]
    if labels is not None:  # an allocation keyed by them may have put the groups in another order
        shares = shares[names.get_indexer(read_arguments({**given, "nobs": shares}, labels).labels)]
    is_row = isinstance(allocation, Mapping) or np.ndim(allocation) == 1
    if not is_row or not (np.isfinite(shares) & (shares > 0)).all():
        raise ValueError(
            f"allocation is a positive number for each group; got {quote(allocation)}."
        )
    return shares / shares.min()


def _check_work(scenario: Scenario, estimator: Estimator, goal: str) -> None:
    """Refuse at once a size that would take too long, and name the methods that would not."""
    if len(scenario.nobs) > MAX_GROUPS:
        raise ValueError(
            f"The limit is {MAX_GROUPS:,} groups; got {len(scenario.nobs):,}. Use simulate() at a "
            "few sizes."
        )
    work = _REPLICATES[goal] * scenario.work(estimator, _BLOCK)
    if work <= MAX_STEP:
        return
    able = scenario.can_test if goal == "test" else scenario.has_interval
    others = (scenario.spec.estimator(name) for name in scenario.spec.methods)
    quick = [e.name for e in others if able(e) and scenario.work(e) == len(scenario.nobs)]
    raise ValueError(
        f"Method {estimator.name!r} would simulate {work:.1e} samples at each size tried, and the "
        f"limit is {MAX_STEP:.1e}. Pass method= one that simulates nothing: {listing(quick, 99)}."
    )


def _check_goal(name: str, goal: object, least: float, most: float) -> None:
    if not isinstance(goal, Real) or not least < float(goal) < most:
        raise ValueError(f"{name} must lie between {least:g} and {most:g}; got {quote(goal)}.")


def _read_width(scenario: Scenario, width: float | str) -> float:
    if scenario.margins is not None:
        raise ValueError("Plan for either a width= or the power to fall within margins=.")
    if isinstance(width, str) and is_in_cv_units(scenario.spec) and has_percent_sign(width):
        number = float(as_numbers("width", width, is_cv=True))
        _check_goal("width", number, 0, np.inf)
        return number
    _check_goal("width", width, 0, np.inf)
    scenario.query_percentage(float(width), "plans for a width")
    return float(width)


@one_bar("searching", parts=1)
def sample_size(
    Model: type[Model[Any]],
    *,
    power: float = 0.8,
    alpha: float = 0.05,
    method: MethodName | Estimator | None = None,
    width: float | str | None = None,
    allocation: Any = None,
    value: float | str | None = None,
    alternative: Alternative = "two-sided",
    margins: Any = None,
    rng: Any = None,
    n_jobs: int = 1,
    **population: Any,
) -> SampleSize:
    """Find the smallest group size that reaches a power, or an expected interval width.

    Parameters
    ----------
    Model : type
        A model class, such as `NormalCVRatio`.
    power : float
        The chance of rejecting the null hypothesis that is wanted.
    alpha : float
        The level of the test, and one minus that of the interval.
    method : str or Estimator, optional
        By default, the model's default.
    width : float, optional
        Plan for this mean width of the two-sided interval, instead of for power.
    allocation : sequence of float, optional
        The groups' relative sizes, such as ``[1, 2]``. Sizes are rounded up. A Series or dict
        is matched to the population's labels.
    value : float, optional
        The value tested: by default 1 for a ratio and 0 for a difference.
    alternative : {"two-sided", "smaller", "larger"}
        The side on which the true value lies, if the null hypothesis is false.
    margins : pair of float, optional
        Plan for the power of ``test_equivalence`` instead, such as with ``(0.8, 1.25)``.
    rng : int or numpy.random.Generator, optional
        The seed. The default is fixed.
    n_jobs : int
        Workers of joblib's active backend. It changes no number.
    **population
        The true values, by ``from_summary``'s keywords, and any of the model's own.

    Returns
    -------
    SampleSize
        The size of each group in ``nobs``, with the power or the width that it achieves.

    Examples
    --------
    >>> import cvinfer
    >>> plan = cvinfer.sample_size(cvinfer.NormalCVRatio, cv=[0.10, 0.05])
    >>> plan.nobs, round(plan.power, 2)
    (19, 0.81)
    """
    shares = None if allocation is None else _shares(allocation, population)
    start = 1000 if shares is None else np.full(len(shares), 1000)
    scenario = Scenario.declare(Model, start, population, alpha, value, alternative, margins)
    if width is not None:
        width = _read_width(scenario, width)
    weights = np.ones(len(scenario.nobs)) if shares is None else shares

    if population.get("corr") is not None and weights.max() > 1:
        raise ValueError("Paired groups have one size, so corr= takes no allocation.")

    def sized(size: int) -> Scenario:
        return scenario.resized(np.ceil(size * weights - 1e-9))

    estimator = scenario.spec.estimator(method)
    # Beyond two means, every draw is refitted, and the replicates cannot share that work.
    costly = not scenario.spec.parameter.is_spread and len(weights) > 2
    candidate = scenario.candidate(method, 256 if costly else 1024)
    goal = "test" if width is None else "limits"
    seed = as_seed(rng)
    n_jobs = check_n_jobs(n_jobs)
    tried: dict[int, Array] = {}

    def shortfall(size: int) -> float:
        _check_work(sized(size), candidate.estimator, goal)
        tried[size] = _achieved(sized(size), candidate, goal, seed, n_jobs)
        achieved = float(tried[size][0])
        if width is not None:
            return min(achieved / width, 100) ** 2
        ratio = needed / _noncentrality(scenario, float(np.clip(achieved, 1.2 * alpha, 0.9999)))
        return max(ratio, 1 + 1e-9) if achieved < power else min(ratio, 1)

    if 2 * weights.max() > MAX_SIZE:
        raise ValueError(f"allocation asks for a group above the limit of {MAX_SIZE:,}.")
    large = sized(1000)
    if width is None:
        _check_goal("power", power, alpha, 0.999 + 1e-12)
        if not scenario.can_test(estimator):
            raise ValueError(f"Method {estimator.name!r} tests only equality. Choose another.")
        needed = _noncentrality(scenario, power)
        guess = 1000 * needed / _signal(large) + 2
    else:
        if not scenario.has_interval(estimator) or scenario.alternative != "two-sided":
            raise ValueError("width= needs a model and a method with a two-sided interval.")
        error = narrow(large.population, ScalarQuestion).std_error[0]
        guess = 1000 * (2 * special.ndtri(alpha / 2) * error / width) ** 2 + 3

    size = _smallest(shortfall, guess, weights.max())
    achieved, mc_error, largest = map(float, tried[size])
    if width is not None and largest > 4 * achieved:
        warn(
            f"At this size some intervals are {largest / achieved:.0f} times as wide as the mean, "
            "and rare ones may be unbounded, so the mean width is a shaky guide. Plan for a "
            "narrower one.",
            MethodWarning,
        )
    return SampleSize(
        nobs=size,
        group_sizes=tuple(sized(size).nobs.tolist()),
        power=achieved if width is None else None,
        width=None if width is None else achieved,
        mc_error=mc_error,
        method=estimator.name,
    )
