"""From a table and a method to numbers. Internal.

`model_spec` declares what a model asks, and `refusals` says which data cannot answer it. `analyses`
divides a table into the rows of the results. `estimation` runs an estimator over those rows, and
`fit` remembers what it gave. The other modules are follow-ups.
"""
