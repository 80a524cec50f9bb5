"""The methods, as objects.

``model.fit("bartlett", n_sim=50_000)`` and ``model.fit(Bartlett(n_sim=50_000))`` are the
same fit. Subclass `Estimator` to add a method of your own.
"""

from ..numerics.significance import Significance
from .approximations import FeltzMiller, Forkman, McKay, Vangel
from .base import Estimator
from .components import ModifiedLargeSample, Satterthwaite
from .exact import Exact, Welch
from .jackknife import Jackknife
from .likelihood import LikelihoodRatio, RStar, Skovgaard
from .mover import Mover, MoverT, MoverZ
from .pivotal import GeneralizedVariable, Ng, Tian, TianWu
from .robust import BrownForsythe, Permutation
from .simulated_lr import Bartlett, Bootstrap, Standardized
from .wald import Cox, Fieller, Log, MoverWald, Wald

__all__ = [
    "Bartlett",
    "Bootstrap",
    "BrownForsythe",
    "Cox",
    "Estimator",
    "Exact",
    "FeltzMiller",
    "Fieller",
    "Forkman",
    "GeneralizedVariable",
    "Jackknife",
    "LikelihoodRatio",
    "Log",
    "McKay",
    "ModifiedLargeSample",
    "Mover",
    "MoverT",
    "MoverWald",
    "MoverZ",
    "Ng",
    "Permutation",
    "RStar",
    "Satterthwaite",
    "Significance",
    "Skovgaard",
    "Standardized",
    "Tian",
    "TianWu",
    "Vangel",
    "Wald",
    "Welch",
]
