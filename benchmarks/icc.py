"""The intraclass correlations of studies in which subjects have different raters.

python -m benchmarks.icc [--write]
"""

import sys
import warnings

import numpy as np
import pandas as pd

import cvinfer

from .pages import publish_csv

N_REP = 4000
#: The variances of the subjects, the raters and the error.
SUBJECT, RATER, ERROR = 1, 1, 0.25
#: The subjects, the raters, and the number of raters that are drawn for each subject.
PLANS = [(100, 6, 2), (20, 6, 2), (30, 10, 3)]


def measure(subjects, raters, k):
    rng = np.random.default_rng(0)
    is_rated = rng.random((N_REP, subjects, raters)).argsort(axis=2) < k
    study, subject, rater = np.nonzero(is_rated)
    y = rng.normal(0, SUBJECT**0.5, (N_REP, subjects))[study, subject]
    y += rng.normal(0, RATER**0.5, (N_REP, raters))[study, rater]
    y += rng.normal(0, ERROR**0.5, len(y))
    data = pd.DataFrame({"study": study, "subject": subject, "rater": rater, "y": y})
    with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
        model = cvinfer.VarianceComponents.from_formula("y ~ subject + rater", data, by="study")
        frame = model.fit().icc("subject").dropna()

    noise = {
        "agreement, single": RATER + ERROR,
        "agreement, average": (RATER + ERROR) / k,
        "consistency, single": ERROR,
        "consistency, average": (1 / k - 1 / raters) * RATER + ERROR / k,
    }
    for row, found in frame.groupby(level=-1, sort=False):
        truth = SUBJECT / (SUBJECT + noise[row])
        yield {
            "plan": f"{subjects} subjects, each with {k} of {raters} raters",
            "row": row,
            "truth": round(truth, 3),
            "mean_estimate": round(found["estimate"].mean(), 3),
            "below": round(100 * np.mean(truth < found["lower"]), 1),
            "above": round(100 * np.mean(truth > found["upper"]), 1),
            "estimates_outside": (~found.eval("lower <= estimate <= upper")).sum(),
        }


if __name__ == "__main__":
    rows = [row for plan in PLANS for row in measure(*plan)]
    publish_csv("calibration/icc.csv", pd.DataFrame(rows), "--write" in sys.argv)
