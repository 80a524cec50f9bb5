"""The simulated distribution of the likelihood ratio under a design that has no closed forms."""

from dataclasses import replace

import numpy as np

from ..designs.likelihood import Terms
from ..designs.statistics import Resampled
from ..numerics.arrays import Array, spans
from ..numerics.draws import REPLICATES, jackknife_means
from ..numerics.jobs import progress
from ..questions import ConstrainedFit, Equality, Question, narrow
from .null_distribution import Moments
from .protocol import Evaluation, EvaluationMode
from .simulated import MAX_VALUES, refusal

#: The groups, and the terms of their likelihoods, that are refitted at a time.
_TILE_GROUPS = 2**15
_TILE_TERMS = 2**19
#: Refitting one more term takes as long as drawing this many values.
_TERM_COST = 64


def _terms(question: Question) -> int:
    """The terms in one analysis's likelihood: one for each group, or for each of its limits."""
    likelihood = question.stats.take(slice(1)).likelihood(question.parameter)
    return max(np.size(statistic) for statistic in likelihood.observed)


def by_resampling(question: Question, draws: int) -> Evaluation:
    """An evaluation in which each draw is a whole data set, and a numerical fit."""
    drawing = draws * narrow(question.stats, Resampled).values_drawn
    refitting = draws * _TERM_COST * (_terms(question) - question.n_groups)
    remedy = "Use 'lr', which is as good in large groups, or lower n_sim."
    return Evaluation(
        mode=EvaluationMode.DRAWS,
        draws=draws,
        cost=len(question) * (drawing + refitting),
        refusal=refusal(drawing, MAX_VALUES, remedy) or refusal(refitting, MAX_VALUES / 4, remedy),
    )


def _deviances(question: Equality, population: Terms, n_sim: int, seed: int) -> Array:
    """Λ in data sets like one analysis's; NaN where a real one would be refused."""
    observed = narrow(question.stats, Resampled)
    rng = np.random.default_rng(seed)
    deviance = np.full(n_sim, np.nan)
    tile = min(_TILE_GROUPS // question.n_groups, _TILE_TERMS // _terms(question))
    runs = list(spans(n_sim, tile))
    for some in progress(runs, len(runs), "simulating"):
        stats = observed.resample(question.parameter, population, some.stop - some.start, rng)
        usable = np.flatnonzero(np.isfinite(stats.variance).all(axis=0))
        if usable.size:
            drawn = replace(question, stats=stats.take(usable))
            deviance[some.start + usable] = drawn.fit().deviance
    return deviance


def resampled_moments(question: Equality, fit: ConstrainedFit, n_sim: int, seed: int) -> Moments:
    """The mean and SD of Λ at the constrained fit, over the data sets that can be used."""
    log_values = question.fitter.log_values(fit)
    nuisance = np.empty((0, len(question))) if fit.solution is None else fit.solution.nuisance
    mean = np.full((len(question), 1 + REPLICATES), np.nan)
    sd = np.full_like(mean, np.nan)
    fitted = np.flatnonzero(np.isfinite(fit.deviance))
    for number in progress(fitted, len(fitted), "simulating"):
        index = np.array([number])
        one = question.take(index)
        likelihood = one.stats.likelihood(one.parameter)
        population = likelihood.population(log_values[:, index], list(nuisance[..., index]))
        deviance = _deviances(one, population, n_sim, seed)
        share = jackknife_means(~np.isnan(deviance))
        mean[number] = jackknife_means(np.nan_to_num(deviance)) / share
        mean_square = jackknife_means(np.nan_to_num(deviance**2)) / share
        sd[number] = np.sqrt(mean_square - mean[number] ** 2)
    return Moments(mean, sd)
