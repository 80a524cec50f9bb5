"""Validate an assay: its precision at three levels, and a check of the manufacturer's claims.

The data are simulated. docs/example-assay.md explains each step.
"""

import io

import matplotlib.pyplot as plt
import pandas as pd

import cvinfer

typed = """
control  day  rep1  rep2  rep3  rep4  rep5
low      1    4.86  5.45  5.25  5.28  5.32
low      2    4.59  4.46  5.30  4.68  4.57
low      3    4.82  4.74  4.87  5.05  4.90
low      4    5.13  5.18  5.48  5.28  5.07
low      5    5.08  5.35  4.91  4.92  5.17
middle   1    48.6  50.1  49.7  49.1  49.8
middle   2    48.1  45.6  44.7  47.2  47.7
middle   3    48.2  49.5  49.4  51.3  50.4
middle   4    51.6  50.0  49.1  50.9  50.9
middle   5    48.8  50.0  46.6  50.6  50.4
high     1    389   380   394   372   381
high     2    414   388   401   408   400
high     3    402   414   403   423   411
high     4    384   411   403   403   406
high     5    397   396   396   413   391
"""
sheet = pd.read_csv(io.StringIO(typed), sep=r"\s+")
data = sheet.melt(["control", "day"], value_name="conc")  # one measurement in each row

results = cvinfer.NormalPrecision.from_formula("conc ~ day", data, by="control").fit()
cvs = results.summary_frame()[["estimate", "lower", "upper"]]
print((100 * cvs).round(1))
results.plot()
plt.savefig("precision-profile.png", dpi=100)

print(results.verify(repeatability="4%", total="5%", n_samples=3).round(3))

duplicates = {
    "first": [7.9, 12.4, 15.1, 22.8, 31.5, 44.0, 58.3, 76.9, 95.2, 140, 188, 251],
    "second": [8.6, 12.1, 15.9, 22.5, 31.9, 43.1, 58.8, 75.8, 96.0, 142, 186, 252],
}
model = cvinfer.LognormalCommonCV.from_wide(duplicates, groups="rows")
cv = model.fit("jackknife").summary_frame()[["estimate", "lower", "upper"]]
print((100 * cv).round(1))
