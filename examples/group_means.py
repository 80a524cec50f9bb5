"""Compare the means of skewed data, find the groups that differ, and pool the rest."""

import cvinfer

arrest = cvinfer.datasets.load("tapvr_arrest")
model = cvinfer.LognormalMeanEquality

results = model.from_formula("minutes ~ subtype", arrest, arrest["subtype"] != "M").fit()
print(results.summary())
print(results.pairwise(simultaneous=True).to_string())

# Subtype C is quicker. An interval for the other two is optimistic, as the data chose them.
alike = model.from_formula("minutes ~ subtype", arrest, arrest["subtype"].isin(["IC", "SC"]))
print(alike.fit().common().summary())
