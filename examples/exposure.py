"""Is exposure under its limit, when a third of the samples are non-detects?"""

import numpy as np
import pandas as pd

import cvinfer

# Simulated shift averages in two jobs, as a laboratory would report them.
rng = np.random.default_rng(4)
job = np.repeat(["grinder", "welder"], 15)
true = rng.lognormal(np.where(job == "welder", 2.2, 1.4), 0.8)
samples = pd.DataFrame({"job": job, "dust": [f"{x:.1f}" if x >= 4 else "<4" for x in true]})

percentile = cvinfer.LognormalQuantile.from_formula("dust ~ job", samples, censored=True).fit()
print(percentile.summary(alternative="smaller"))  # the upper tolerance limits
print(percentile.exceedance(50, alternative="smaller"))  # the share of shifts above 50

mean = cvinfer.LognormalMean.from_formula("dust ~ job", samples, censored=True).fit()
print(mean.conf_int(alternative="smaller"))  # the upper confidence limit (UCL) of each mean

ratio = cvinfer.LognormalMeanRatio.from_formula("dust ~ job", samples, censored=True).fit()
print(ratio.summary())
