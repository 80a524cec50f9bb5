"""The examples of the papers that cvinfer implements.

Examples
--------
>>> import cvinfer
>>> cvinfer.datasets.load("interferon")["cv"].to_dict()
{'ELISA': 0.09, 'WEHI': 0.462, 'Viral inhibition': 0.34}
"""

from importlib.resources import files
from typing import NamedTuple

import pandas as pd

from .._typing import DatasetName

__all__ = ["describe", "load", "names"]


class _Entry(NamedTuple):
    description: str
    citation: str
    #: Columns that label the rows of a summary table.
    labels: tuple[str, ...] = ()


_ORAL = (
    "Krishnamoorthy and Oral (2017), Standardized likelihood ratio test for comparing several "
    "log-normal means and confidence interval for the common mean"
)
_LEE = (
    "Krishnamoorthy and Lee (2014), Improved tests for the equality of normal coefficients of "
    "variation, Computational Statistics 29"
)
_CASPI = "data of Joseph Caspi, Louisiana State University Health Sciences Center."
_TAPVR = (
    " in 75 infants during the repair of total anomalous pulmonary venous return, by anatomical "
    "subtype: supracardiac (SC), cardiac (C), mixed (M) or infracardiac (IC). The rows of the two "
    "TAPVR tables are not known to be the same patients."
)
_CATALOGUE: dict[DatasetName, _Entry] = {
    "tapvr_arrest": _Entry(
        "Minutes of deep hypothermic circulatory arrest" + _TAPVR + " The paper's analysis "
        "leaves out subtype M.",
        f"{_ORAL}, Table 8; {_CASPI}",
    ),
    "tapvr_bypass": _Entry(
        "Minutes on cardiopulmonary bypass" + _TAPVR,
        f"{_ORAL}, Table 9; {_CASPI}",
    ),
    "estrogen": _Entry(
        "Quality-control samples of estrogen metabolites, measured by radioimmunoassay and by mass "
        "spectrometry. log_std has divisor n: pass ddof=0.",
        "Wong and Jiang (2019), Improved small sample inference on the ratio of two coefficients "
        "of variation of two independent lognormal distributions, section 4; data of "
        "Faupel-Badger et al., summarised by Nam and Kwon.",
        ("assay",),
    ),
    "interferon": _Entry(
        "Three assays of murine gamma interferon at 7.5 U/ml, five replicates of each.",
        f"{_LEE}, Table 8; from Feltz and Miller.",
        ("assay",),
    ),
    "blood_survey": _Entry(
        "Six blood measurements by Hong Kong laboratories in the quality surveys of 1995 and 1996. "
        "std has divisor n: pass ddof=0. unstack() gives one analysis in each row.",
        f"{_LEE}, Table 6; from Fung and Tsang (1998).",
        ("analyte", "year"),
    ),
    "haemoglobin": _Entry(
        "Haemoglobin as measured by Hong Kong laboratories in 1995 and 1996, on the raw and the "
        "log scale, with one outlier removed from 1996.",
        "Ng (2014), Inference on the common coefficient of variation when populations are "
        "lognormal: a simulation-based approach, section 5; from Fung and Tsang (1998).",
        ("year",),
    ),
    "cmax": _Entry(
        "Peak serum ethanol under three treatments, on the log scale. The study was a crossover; "
        "the paper treats the groups as independent.",
        f"{_ORAL}, section 3.4; data of Bradstreet and Liss (1995).",
        ("treatment",),
    ),
}


def names() -> list[DatasetName]:
    """The names of the data sets.

    Returns
    -------
    list of str
        The names that `load` and `describe` accept.
    """
    return list(_CATALOGUE)


def _entry(name: DatasetName) -> _Entry:
    if name not in _CATALOGUE:
        raise ValueError(f"There is no data set {name!r}. The choices are {', '.join(names())}.")
    return _CATALOGUE[name]


def describe(name: DatasetName) -> str:
    """What a data set holds, and where it comes from.

    Returns
    -------
    str
        Its description and citation.
    """
    entry = _entry(name)
    return f"{entry.description}\n\nSource: {entry.citation}"


def load(name: DatasetName) -> pd.DataFrame:
    """A fresh copy of a data set, with its description and citation in ``attrs``.

    Returns
    -------
    DataFrame
        A table of summaries is indexed by group, so that its columns lend their labels to
        ``from_summary``.
    """
    entry = _entry(name)
    with (files(__name__) / f"{name}.csv").open(encoding="utf-8") as file:
        frame = pd.read_csv(file, index_col=list(entry.labels) or None)
    frame.attrs.update(description=entry.description, citation=entry.citation)
    return frame
