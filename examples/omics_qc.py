"""Which of thousands of analytes are less precise in one batch than in the others?"""

import numpy as np
import pandas as pd

import cvinfer

# Simulated log2 intensities: an analyte in each row, and five injections in each of three batches.
rng = np.random.default_rng(3)
injections = [f"{batch}{run}" for batch in "ABC" for run in range(1, 6)]
spread = np.full((2000, 15), 0.15)
spread[:40, 10:] = 1.5  # forty analytes are unstable in batch C
table = pd.DataFrame(rng.normal(20, spread), columns=injections).rename(index="ion {}".format)
table = table.mask(rng.random(table.shape) < 0.03)

# The model wants one analysis in each column. One analyte has too few values, and draws a warning.
model = cvinfer.LognormalCVEquality(table.T, table.columns.str[0], log_base=2)
results = model.fit()
print(results.summary())

frame = results.summary_frame()
print(results[frame["pvalue_adjusted"].idxmin()].summary())
