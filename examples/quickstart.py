"""Three questions, three reports: a ratio of CVs, equal CVs and equal lognormal means."""

import cvinfer

# Is one estrogen assay more precise than the other? The paper's SDs have divisor n.
estrogen = cvinfer.datasets.load("estrogen")
ratio = cvinfer.LognormalCVRatio.from_summary(estrogen["nobs"], log_std=estrogen["log_std"], ddof=0)
print(ratio.fit().summary(), end="\n\n")

# Do three interferon assays share one CV, given five replicates of each?
interferon = cvinfer.datasets.load("interferon")
equal_cvs = cvinfer.NormalCVEquality.from_summary(
    interferon["nobs"], mean=interferon["mean"], cv=interferon["cv"]
)
print(equal_cvs.fit().summary(), end="\n\n")

# Does mean bypass time differ between four kinds of heart defect?
bypass = cvinfer.datasets.load("tapvr_bypass")
equal_means = cvinfer.LognormalMeanEquality.from_formula("minutes ~ subtype", bypass)
print(equal_means.fit().summary())
