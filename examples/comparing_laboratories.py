"""Are the laboratories of a ring trial equally precise, and which one stands out?

The data are simulated. docs/example-laboratories.md explains each step.
"""

import io

import matplotlib.pyplot as plt
import pandas as pd

import cvinfer

typed = """
lab  rep1  rep2  rep3  rep4  rep5  rep6
A    13.2  13.5  13.7  13.9  13.6  13.4
B    13.8  14.1  13.7  13.2  13.3  14.1
C    13.6  14.1  13.8  13.9  14.0  13.9
D    14.2  13.5  14.8  15.4  12.1  13.9
E    13.5  13.1  13.5  13.5  13.4  13.2
F    13.5  13.4  13.9  13.5  14.2  14.0
"""
sheet = pd.read_csv(io.StringIO(typed), sep=r"\s+", index_col="lab")

model = cvinfer.NormalCVEquality.from_wide(sheet, groups="rows")
results = model.fit()
print(cvinfer.summary_table([results, model.fit("permutation")], percent=True, digits=2))
results.plot()
plt.savefig("laboratories.png", dpi=100)

ratios = results.pairwise(reference="A", simultaneous=True)
print(ratios[["ratio", "lower", "upper", "pvalue_adjusted"]].round(2))
