"""Is exposure under its limit, when some of the samples are non-detects?

The data are simulated. docs/example-exposure.md explains each step.
"""

import io

import matplotlib.pyplot as plt
import pandas as pd

import cvinfer

typed = """
grinder  welder
<4       <4
<4       48.3
14.4     <4
7.1      21.6
<4       7.9
4.5      5.4
<4       6.3
5.0      6.2
<4       13.0
5.3      9.2
5.3      28.2
13.5     <4
5.6      10.0
6.4      5.3
"""
sheet = pd.read_csv(io.StringIO(typed), sep=r"\s+")
data = sheet.melt(var_name="job", value_name="dust")  # one shift in each row

percentile = cvinfer.LognormalQuantile.from_formula("dust ~ job", data, censored=True).fit()
print(percentile.summary(alternative="smaller", digits=3))
percentile.plot_data()
plt.savefig("exposure.png", dpi=100)

share = percentile.exceedance(50, alternative="smaller")
print(share[["estimate", "upper"]].to_string(float_format="{:.1%}".format))

mean = cvinfer.LognormalMean.from_formula("dust ~ job", data, censored=True).fit()
print(cvinfer.summary_table([mean, percentile], alpha=0.1))
