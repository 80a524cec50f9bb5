"""Two assays on the same specimens: is there a bias, and which is the more precise?"""

import numpy as np
import pandas as pd

import cvinfer

# Simulated duplicates of twelve specimens. The new assay reads 5% higher, with half the error.
rng = np.random.default_rng(2)
layout = [("new", "old"), range(12), (1, 2)]
runs = pd.MultiIndex.from_product(layout, names=["assay", "specimen", "rep"]).to_frame(index=False)
level, is_new = rng.lognormal(3, 0.6, 12)[runs["specimen"]], runs["assay"] == "new"
error = rng.normal(np.where(is_new, 0.05, 0), np.where(is_new, 0.03, 0.06))
runs["conc"] = (level * np.exp(error)).round(2)

# Bias: one reading of each specimen by each assay.
first = runs[runs["rep"] == 1]
bias = cvinfer.GeometricMeanRatio.from_formula("conc ~ assay", first, pair="specimen").fit()
print(bias.summary(margins=(0.85, 1.15)))  # is it shown to be within 15%?

# Precision: the spread between duplicates, and not that between specimens.
precision = cvinfer.LognormalCVRatio.from_formula("conc ~ assay", runs, within="specimen")
print(precision.fit("jackknife").summary())  # real duplicates seldom have normal tails
