"""Three questions, three reports: a ratio of CVs, equal CVs and equal lognormal means."""

import cvinfer

# Is one estrogen assay more precise than the other? The paper's SDs have divisor n.
estrogen = cvinfer.datasets.load("estrogen")
model = cvinfer.LognormalCVRatio.from_summary(estrogen["nobs"], log_std=estrogen["log_std"], ddof=0)
print(model.fit().summary(), end="\n\n")

# Do three interferon assays share one CV, given five replicates of each?
interferon = cvinfer.datasets.load("interferon")
model = cvinfer.NormalCVEquality.from_summary(
    interferon["nobs"], mean=interferon["mean"], cv=interferon["cv"]
)
print(model.fit().summary(), end="\n\n")

# Does mean bypass time differ between four kinds of heart defect?
bypass = cvinfer.datasets.load("tapvr_bypass")
model = cvinfer.LognormalMeanEquality.from_formula("minutes ~ subtype", bypass)
print(model.fit().summary())
