"""How many replicates does a comparison need, and can its error rate be trusted?"""

import cvinfer

# To detect a halving of the CV, from 10% to 5%, four times in five:
plan = cvinfer.sample_size(cvinfer.NormalCVRatio, cv=[0.10, 0.05], power=0.8)
print(plan)

# To report a CV near 8% with an interval 4 percentage points wide:
print(cvinfer.sample_size(cvinfer.NormalCV, cv=0.08, width=0.04))

# What would each method do with only four replicates a group, if the CVs are equal?
rates = cvinfer.simulate(cvinfer.NormalCVEquality, [4, 4, 4], cv=0.1, n_rep=4000)
print(rates[["reject", "mc_error"]].round(3))
