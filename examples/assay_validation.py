"""Validate an assay: its precision, the manufacturer's claims and its limit of quantitation.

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
print(results.summary(percent=True))

verdicts = results.verify(repeatability="4%", total="5%", n_samples=3)
print(verdicts.loc[["low", "middle", "high"]].to_string(float_format="{:.1%}".format))

first = """
0.877 1.59 1.03 1.44 1.46 2.23 2.61 2.47 2.79 3.86 4.38 5.60 7.10 7.37 9.06 9.80 10.7 13.8 16.7 17.8
22.4 24.4 28.4 33.9 43.3 46.0 52.4 63.3 70.5 85.0 103 121 136 154 181 231 243 291 334 380
"""
second = """
0.965 1.32 1.36 1.62 1.92 2.66 2.68 3.80 3.84 3.66 4.37 5.37 5.47 6.90 7.44 10.2 12.4 14.4 15.1 18.3
22.5 24.5 28.6 34.1 39.1 47.4 53.5 65.1 77.5 86.6 103 118 138 166 178 215 267 304 340 377
"""
duplicates = pd.DataFrame({"first": first.split(), "second": second.split()}).astype(float)
profile = cvinfer.LognormalCommonCV.from_wide(duplicates, groups="rows").fit().profile()
print(profile.summary(value="10%", percent=True, digits=3))
profile.plot("10%", percent=True)
plt.savefig("precision-profile.png", dpi=100)
