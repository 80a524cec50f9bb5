"""Is a gauge precise enough to tell parts apart, and to check them against a tolerance?

The data are simulated. docs/example-gauge.md explains each step.
"""

import io

import pandas as pd

import cvinfer

typed = """
part  A1      A2      B1      B2      C1      C2
1     20.116  20.112  20.120  20.117  20.125  20.130
2     19.843  19.837  19.854  19.845  19.858  19.870
3     20.021  20.013  20.024  20.029  20.052  20.034
4     19.956  19.966  19.959  19.964  19.984  19.982
5     19.966  19.970  19.950  19.981  19.976  19.970
6     19.981  19.985  19.984  19.978  19.998  19.998
7     19.882  19.877  19.880  19.888  19.888  19.882
8     19.983  19.983  19.984  19.980  19.999  19.977
9     19.946  19.944  19.935  19.949  19.951  19.965
10    20.175  20.184  20.205  20.209  20.193  20.206
"""
sheet = pd.read_csv(io.StringIO(typed), sep=r"\s+")
study = sheet.melt("part", var_name="reading", value_name="width")
study["operator"] = study.pop("reading").str[0]

results = cvinfer.VarianceComponents.from_formula("width ~ part * operator", study).fit()
figures = results.gauge("part", tolerance=20.25 - 19.75)
figures.columns = ["estimate", "95% lower", "95% upper"]
sds = figures.iloc[:5].rename_axis(columns="SD, mm")
shares = figures.loc[["study variation", "tolerance"]].rename_axis(columns="gauge's share of")
print(sds.to_string(float_format="%#.3g"), end="\n\n")
print(shares.to_string(float_format="{:.1%}".format))
