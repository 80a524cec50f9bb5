"""The small values in which an estimator tells its callers about itself."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from ..designs import Statistics
from ..numerics.arrays import Array
from ..parameters import Parameter
from ..questions import Question


class EvaluationMode(Enum):
    """How a significance function is evaluated."""

    CLOSED_FORM = auto()
    #: By a quadrature rule.
    QUADRATURE = auto()
    #: By every shuffle that there is.
    ENUMERATION = auto()
    DRAWS = auto()
    #: By fewer draws than usual, with most of their noise balanced or regressed away.
    FEW_DRAWS = auto()


@dataclass(frozen=True)
class Evaluation:
    """How an estimator will evaluate one question, for all its analyses."""

    mode: EvaluationMode = EvaluationMode.CLOSED_FORM
    #: The number of draws or shuffles, if there are any.
    draws: int = 0
    #: Roughly how many samples are simulated in all.
    cost: float = 0.0
    #: The smallest one-sided p-value that can come out.
    floor: float = 0.0
    #: Whether the analyses share that cost, so that cutting the batch would multiply it.
    shared: bool = False
    #: Why it must not be tried, with what to do instead.
    refusal: str = ""

    @property
    def is_random(self) -> bool:
        return self.mode in (EvaluationMode.DRAWS, EvaluationMode.FEW_DRAWS)


class DataNeeds(NamedTuple):
    """What an estimator needs of the data."""

    #: One set of group sizes in each call, as a method with ``n_sim`` and ``rng`` does.
    same_sizes: bool = False
    #: `SamplesWithRawCV`: the unlogged data of a lognormal model.
    raw_scale: bool = False
    #: `SamplesWithValues`: every observation.
    observations: bool = False
    #: `Jackknifed` statistics, which are made from the observations.
    inflation: bool = False
    #: That they follow the model's distribution.
    distribution: bool = True
    #: Anything else, as a sentence that explains a failure.
    condition: str = ""
    #: Why it serves only some sampling designs, as a sentence that explains a refusal.
    sampling: str = ""


class Scope(NamedTuple):
    """All that an estimator was applied to."""

    question: type[Question]
    parameter: Parameter
    #: The statistics of a table's cells, and the numbers of the usable ones.
    stats: Statistics
    cells: Array
    #: The most groups in one analysis.
    most_groups: int

    @property
    def nobs(self) -> Array:
        return self.stats.nobs[self.cells]


class Remarks(NamedTuple):
    """What a report says of an estimator, within some `Scope`."""

    source: str
    #: What to call it, if not by its usual description.
    description: str = ""
    #: Footnotes, and reasons to distrust it.
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
