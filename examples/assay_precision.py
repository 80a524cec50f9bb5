"""How precise is an assay, does it meet its limit, and is a new one better?"""

import numpy as np
import pandas as pd

import cvinfer

# Simulated replicates of one control sample on two assays.
rng = np.random.default_rng(1)
runs = pd.DataFrame({"assay": np.repeat(["current", "new"], 10)})
runs["Conc (ng/mL)"] = rng.normal(40, np.repeat([3.2, 1.4], 10)).round(1)

each = cvinfer.NormalCV.from_formula("`Conc (ng/mL)` ~ assay", runs).fit()
print(each.summary(value=0.10, alternative="smaller"))  # is each CV under 10%?

ratio = cvinfer.NormalCVRatio.from_formula("`Conc (ng/mL)` ~ assay", runs, reference="current")
print(ratio.fit().summary())

# Repeatability from routine duplicates: twenty samples, each measured twice.
level = np.repeat(rng.uniform(20, 80, 20), 2)
duplicates = rng.normal(level, 0.03 * level).round(0)
print(cvinfer.NormalCommonCV(duplicates, np.repeat(np.arange(20), 2)).fit().conf_int())
