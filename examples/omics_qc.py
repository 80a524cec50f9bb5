"""How precise is each batch of an omics study, and which analytes differ between the batches?"""

import numpy as np
import pandas as pd

import cvinfer

# Simulated log2 intensities: an analyte in each row, and six injections in each of three batches.
rng = np.random.default_rng(3)
injections = [f"{batch}{run}" for batch in "ABC" for run in range(1, 7)]
level = rng.normal(20, 2, (2000, 1))
spread = np.hypot(0.1, 0.15 * 2 ** ((18 - level) / 3)) * rng.lognormal(0, 0.1, 18)
spread[:40, 12:] *= 8  # forty analytes are unstable in batch C
table = pd.DataFrame(rng.normal(level, spread), columns=injections).rename(index="ion {}".format)
table = table.mask(rng.random(table.shape) < 0.03)

# The model wants an injection in each row, and an analyte in each column.
results = cvinfer.LognormalCVEquality(table.T, table.columns.str[0], log_base=2).fit()

# The batches as a whole: their median CVs, and the intensity above which the CV is under 20%.
profile = results.profile()
print(profile.summary(value="20%", percent=True, digits=3))

# The analytes one by one: those whose CV differs most clearly between the batches.
print(results.summary(percent=True))
