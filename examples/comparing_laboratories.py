"""Are the laboratories of a ring trial equally precise, and which one stands out?"""

from pathlib import Path

import numpy as np
import pandas as pd

import cvinfer

# A simulated trial of eight laboratories, of which the sixth is noisy.
rng = np.random.default_rng(5)
trial = pd.DataFrame({"lab": np.repeat(np.arange(1, 9), 8)})
trial["arsenic"] = rng.normal(14, np.where(trial["lab"] == 6, 2.0, 0.4)).round(2)

results = cvinfer.NormalCVEquality.from_formula("arsenic ~ lab", trial).fit()
print(results.summary())
print(results.pairwise(reference=1)[["ratio", "lower", "upper", "pvalue_adjusted"]])
print(results.diagnostics()[["shapiro_raw", "shapiro_log", "outliers"]])

results.plot().figure.savefig("laboratories.png", dpi=200)  # needs matplotlib
Path("laboratories.html").write_text(results.summary().as_html(), encoding="utf-8")
