"""Validate an assay: its precision at three levels, and a check of the manufacturer's claims."""

import numpy as np
import pandas as pd

import cvinfer

# A simulated study of three control materials: 20 days, 2 runs a day, in duplicate.
rng = np.random.default_rng(3)
materials = {"low": (5, 0.04), "middle": (50, 0.02), "high": (400, 0.015)}
layout = [materials, range(1, 21), (1, 2), (1, 2)]
study = pd.MultiIndex.from_product(layout, names=["level", "day", "run", "rep"]).to_frame(
    index=False
)
mean, cv = np.repeat(list(materials.values()), 80, axis=0).T
day, run = rng.normal(0, 0.7, 60).repeat(4), rng.normal(0, 0.5, 120).repeat(2)
study["conc"] = (mean * (1 + cv * (day + run + rng.standard_normal(240)))).round(2)

results = cvinfer.NormalPrecision.from_formula("conc ~ day/run", study, by="level").fit()
print(results.summary())
print(results["middle"].summary())
print(results["middle"].conf_int(method="satterthwaite"))  # the interval of CLSI EP05

# A user's short verification: five runs of five, typed with one run in each row.
sheet = 50 + rng.normal(0, 0.7, (5, 1)) + rng.normal(0, 1, (5, 5))
verification = cvinfer.NormalPrecision.from_wide(sheet.round(1), groups="rows").fit()
print(verification.verify(repeatability=0.02, total=0.03))
