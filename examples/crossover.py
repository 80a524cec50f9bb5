"""Are two products equivalent, in a two-period crossover?

The data are simulated. docs/example-crossover.md explains each step.
"""

import io

import matplotlib.pyplot as plt
import pandas as pd

import cvinfer

typed = """
subject  sequence  first  second
1        TR        232    266
2        RT        149    142
3        TR        236    249
4        RT        235    207
5        TR        192    255
6        RT        255    228
7        TR        217    307
8        RT        270    284
9        TR        192    256
10       RT        120    128
11       TR        308    393
12       RT        312    328
"""
sheet = pd.read_csv(io.StringIO(typed), sep=r"\s+")

first = sheet.assign(period=1, product=sheet["sequence"].str[0], auc=sheet["first"])
second = sheet.assign(period=2, product=sheet["sequence"].str[1], auc=sheet["second"])
data = pd.concat([first, second])[["subject", "period", "product", "auc"]]

model = cvinfer.GeometricMeanRatio.from_formula(
    "auc ~ product", data, covariates="C(subject) + C(period)", reference="R"
)
results = model.fit()
print(results.summary(margins=(0.8, 1.25), percent=True, digits=3))

results.plot(margins=(0.8, 1.25))
plt.savefig("crossover.png", dpi=100)
