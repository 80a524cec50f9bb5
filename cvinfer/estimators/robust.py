"""Tests of equal spread that assume no distribution, only one shape in every group."""

import math
from collections.abc import Iterator
from itertools import combinations, groupby

import numpy as np
from scipy import special

from ..designs.independent import SamplesWithValues
from ..numerics.arrays import Array, spans
from ..numerics.jobs import progress
from ..numerics.significance import Significance
from ..numerics.tails import f_tails, t_tails
from ..questions import Equality, Question, ScalarQuestion, narrow
from .base import Curve, Estimator
from .protocol import DataNeeds, Evaluation, EvaluationMode, Remarks, Scope
from .simulated import MAX_VALUES, MAX_WORK, Simulated, as_seed, check_work, half_step, refusal

_USUAL_SHUFFLES = 8192
#: Values in one working array.
_TILE = 2**16
#: Values in all the shuffles, if they are to be kept for reuse.
_KEEP = 2**23
#: About how many tests a ratio's limits take.
_TESTS_FOR_LIMITS = 16
_TOO_LARGE = "Use method 'brown-forsythe', which shuffles nothing."
#: Above this normal CV, dividing by a group's own mean matters to `BrownForsythe`.
_LARGE_CV = 0.25
#: Statistics this close are equal: they differ only by rounding.
_TIE = 1e-9


def _sizes(question: Question) -> Array:
    return question.stats.nobs[:, 0].astype(int)


def _groups(values: Array, sizes: Array) -> Iterator[Array]:
    """Each run of equally large groups along the last axis, as (..., groups, size)."""
    start = 0
    for size, run in groupby(sizes.tolist()):
        stop = start + size * len(list(run))
        yield values[..., start:stop].reshape(*values.shape[:-1], -1, size)
        start = stop


def _residuals(question: Question) -> Array:
    """Each analysis's residuals on the model's scale, sorted within groups."""
    sizes = _sizes(question)
    mean = question.stats.mean.T
    residual = narrow(question.stats, SamplesWithValues).values.T - np.repeat(mean, sizes, axis=1)
    if question.parameter.divides_by_mean:
        residual /= np.repeat(mean, sizes, axis=1)
    return np.hstack([np.sort(run).reshape(len(mean), -1) for run in _groups(residual, sizes)])


def _rescaled(question: ScalarQuestion, residual: Array, value: Array) -> Array:
    """The residuals with each group's divided by its spread, if the ratio is `value`."""
    spread = question.profile.log_spread(question.fit(np.log(value)).x)
    return residual * np.repeat(np.exp(spread.min(axis=0) - spread).T, _sizes(question), axis=1)


def _correlation(values: Array, sizes: Array, cv: Array | None = None) -> Array:
    """The correlation ratio η of the absolute deviations from the groups' medians.

    F and t rise with it, and unlike them it stays finite on tied data. For two groups it is
    positive if the first is the wider. With `cv`, a group is 1 + cv·values over its own mean.
    """
    means = []
    within = 0.0
    for run in _groups(values, sizes):
        run = np.sort(run)
        size = run.shape[-1]
        median = (run[..., (size - 1) // 2] + run[..., size // 2]) / 2
        deviation = np.abs(run - median[..., None])
        mean = np.einsum("...i->...", deviation) / size
        deviation -= mean[..., None]
        level = 1.0 if cv is None else np.abs(1 + cv * np.einsum("...i->...", run) / size) + 1e-100
        means.append(mean / level)
        within += (np.einsum("...i,...i->...", deviation, deviation) / level**2).sum(axis=-1)
    mean = np.concatenate(means, axis=-1)
    centre = mean @ sizes / sizes.sum()
    between = (mean - centre[..., None]) ** 2 @ sizes
    eta = np.sqrt(np.where(between > (_TIE * centre) ** 2, between / (between + within), 0))
    return np.copysign(eta, mean[..., 0] - mean[..., 1]) if len(sizes) == 2 else eta


def _t(eta: Array, sizes: Array, undefined: float) -> Array:
    """√(F·(k − 1)), or ±`undefined` where no group's deviations vary.

    In duplicates they never do, so there the statistic is 0: no evidence either way.
    """
    rest = (1 - eta) * (1 + eta)
    degenerate = np.copysign(undefined, eta) if sizes.max() > 2 else 0
    return np.where(rest <= 1e-14, degenerate, eta * np.sqrt((sizes - 1).sum() / rest))


def _standardised(residual: Array) -> Array:
    """The residuals over their root mean square."""
    residual = residual / np.abs(residual).max(axis=1, keepdims=True)
    return residual / np.sqrt((residual**2).mean(axis=1, keepdims=True))


class _DistributionFree(Estimator):
    data_needs = DataNeeds(same_sizes=True, observations=True, distribution=False)

    def remarks_within(self, scope: Scope) -> Remarks:
        warning = (
            f"In groups of three or fewer, method {self.name!r} can detect almost nothing. A "
            "large p-value is then no sign that they are alike."
        )
        return Remarks(self.source, warnings=(warning,) if (scope.nobs <= 3).any() else ())


class BrownForsythe(_DistributionFree):
    """The analysis of variance, or t test, of absolute deviations from each group's median.

    They are taken on the logs, on y/ȳ for a normal CV, and on y for a variance. To test a ratio,
    each group is first divided by its spread under that hypothesis.
    """

    name = "brown-forsythe"
    description = "Levene's test on deviations from the median"
    source = "Brown and Forsythe (1974)"
    data_needs = _DistributionFree.data_needs._replace(
        condition="It needs a group whose values are not all equally far from their median."
    )

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        sizes = _sizes(question)
        df = question.stats.df.sum(axis=0)
        residual = _rescaled(question, _residuals(question), value)
        t = _t(_correlation(_standardised(residual), sizes), sizes, np.nan)
        return Significance(t, *t_tails(t, df), (df,))

    def homogeneity(self, question: Equality) -> Significance:
        sizes = _sizes(question)
        df = (np.array(question.df), question.stats.df.sum(axis=0))
        eta = _correlation(_standardised(_residuals(question)), sizes)
        f = _t(eta, sizes, np.nan) ** 2 / question.df
        return Significance(f, *f_tails(f, *df), df)

    def remarks_within(self, scope: Scope) -> Remarks:
        remarks = super().remarks_within(scope)
        sd = np.sqrt(scope.stats.variance[scope.cells])
        is_wide = sd > _LARGE_CV * scope.stats.mean[scope.cells]
        if not (scope.parameter.divides_by_mean and is_wide.any()):
            return remarks
        note = (
            f"Above a CV of {_LARGE_CV}, this method can reject too often, as it takes each "
            "group's mean as known. 'permutation' allows for that."
        )
        return remarks._replace(notes=(note,))


def _arrangements(sizes: list[int]) -> Array:
    """Every way to deal positions into groups of these sizes, one in each row."""
    first, *rest = sizes
    everyone = range(sum(sizes))
    if not rest:
        return np.array([everyone])
    chosen = np.array(list(combinations(everyone, first)))
    is_left = np.ones((len(chosen), len(everyone)), dtype=bool)
    np.put_along_axis(is_left, chosen, False, axis=1)
    others = np.nonzero(is_left)[1].reshape(len(chosen), -1)[:, _arrangements(rest)]
    chosen = np.broadcast_to(chosen[:, None], (*others.shape[:2], first))
    return np.concatenate([chosen, others], axis=2).reshape(-1, len(everyone))


class _Shuffles:
    """The same shuffles at every use: all that there are, or else `n_sim` random ones."""

    def __init__(self, sizes: Array, n_sim: int, seed: int) -> None:
        self._sizes = sizes
        self._seed = seed
        log_count = math.lgamma(sizes.sum() + 1) - sum(math.lgamma(n + 1) for n in sizes)
        self.complete = log_count < math.log(n_sim + 0.5)
        self.count = round(math.exp(log_count)) if self.complete else n_sim
        #: The values that one test of one analysis shuffles.
        self.values = self.count * int(sizes.sum())
        self._kept: list[Array] = []

    def __iter__(self) -> Iterator[Array]:
        if self.values > _KEEP:
            blocks = math.ceil(self.count / max(_TILE // self._sizes.sum(), 1))
            return iter(progress(self._generate(), blocks, "shuffling"))
        self._kept = self._kept or list(self._generate())
        return iter(self._kept)

    def _generate(self) -> Iterator[Array]:
        rng = np.random.default_rng(self._seed)
        order = np.arange(self._sizes.sum())
        every = _arrangements(self._sizes.tolist()) if self.complete else None
        for some in spans(self.count, _TILE // len(order)):
            block = np.broadcast_to(order, (some.stop - some.start, len(order)))
            yield rng.permuted(block, axis=1) if every is None else every[some]


class Permutation(_DistributionFree, Simulated):
    """`BrownForsythe`'s statistic, referred to shuffles of the pooled residuals.

    Each residual is centred on its group's mean and scaled by √(n/(n − 1)). For a normal CV, each
    shuffled group is divided by its own mean again.

    Parameters
    ----------
    n_sim : int, default 8192
        The number of shuffles. If there are no more distinct ones than this, all are used.
    rng : int or numpy.random.Generator, optional
        The seed. The default is fixed.
    """

    name = "permutation"
    description = "Brown and Forsythe's statistic on shuffled residuals"
    source = "Brown and Forsythe (1974)"

    def _shuffles(self, question: Question) -> _Shuffles:
        return _Shuffles(_sizes(question), self.n_sim or _USUAL_SHUFFLES, as_seed(self.rng))

    def plan_evaluation(self, question: Question) -> Evaluation:
        shuffles = self._shuffles(question)
        tests = len(question) * (1 if question.omnibus else _TESTS_FOR_LIMITS)
        cost = float(shuffles.values * tests)
        too_large = refusal(shuffles.values, MAX_VALUES, _TOO_LARGE)
        return Evaluation(
            mode=EvaluationMode.ENUMERATION if shuffles.complete else EvaluationMode.DRAWS,
            draws=shuffles.count,
            cost=cost,
            floor=0.0 if shuffles.complete else 1 / (shuffles.count + 1),
            refusal=too_large or refusal(cost, MAX_WORK, _TOO_LARGE),
        )

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        return self._curve(question)(value, np.arange(len(question)))

    def homogeneity(self, question: Equality) -> Significance:
        residual = _residuals(question)
        return self._refer(question, residual, residual, self._shuffles(question))

    def limits(self, question: ScalarQuestion, scores: Array) -> Array:
        """Tied data make the p-value jump, above all at a ratio of 1.

        So each limit is taken just outside its jump, and reaches 1 if the test accepts 1.
        """
        check_work(self._shuffles(question).values * _TESTS_FOR_LIMITS, _TOO_LARGE, MAX_VALUES)
        margin = self._tolerance(scores) * question.linked[1] / 50
        limits = super().limits(question, scores) * np.exp(-np.sign(scores) * margin)
        at_one = self.significance(question, np.ones(len(question)))
        tail = np.where(scores > 0, at_one.larger, at_one.smaller)
        excluded = (tail > special.ndtr(-np.abs(scores)) + _TIE) & (scores * (limits - 1) > 0)
        return np.where(excluded, 1.0, limits)

    def _curve(self, question: ScalarQuestion) -> Curve:
        residual = _residuals(question)
        shuffles = self._shuffles(question)

        def curve(value: Array, index: Array) -> Significance:
            rescaled = _rescaled(question.take(index), residual[index], value)
            return self._refer(question, residual[index], rescaled, shuffles)

        return curve

    @staticmethod
    def _refer(
        question: Question, raw: Array, rescaled: Array, shuffles: _Shuffles
    ) -> Significance:
        sizes = _sizes(question)
        total = shuffles.count
        inflation = np.repeat(np.sqrt(sizes / (sizes - 1)), sizes)
        fold = np.abs if question.omnibus else np.positive
        observed = fold(_correlation(_standardised(rescaled), sizes))
        pool = _standardised(rescaled * inflation)
        cv = np.sqrt(((raw * inflation) ** 2).mean(axis=1))[:, None, None]
        counts = np.zeros((2, len(pool)))
        for block in shuffles:
            for some in spans(len(pool), _TILE // block.size):
                own = cv[some] if question.parameter.divides_by_mean else None
                gap = fold(_correlation(pool[some].take(block, axis=1), sizes, own))
                gap -= observed[some, None]
                counts[0, some] += (gap <= _TIE).sum(axis=1)
                counts[1, some] += (gap >= -_TIE).sum(axis=1)

        tails = np.maximum(counts, 1) / total if shuffles.complete else (counts + 1) / (total + 1)
        tails = np.where(np.isnan(observed), np.nan, tails)
        tail = tails[1] if question.omnibus else tails.min(axis=0)
        sampling_error = np.sqrt(np.maximum(tail * (1 - tail), 1 / total) / total)
        error = 0 * tail if shuffles.complete else sampling_error
        t = _t(observed, sizes, np.inf)
        statistic = t**2 / (len(sizes) - 1) if question.omnibus else t
        return Significance(statistic, tails[0], tails[1], mc_error=error)

    def _tolerance(self, scores: Array) -> Array | float:
        return half_step(self.n_sim or _USUAL_SHUFFLES, scores)
