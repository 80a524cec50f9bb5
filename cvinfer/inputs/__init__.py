"""From a formula, arrays, a grid or summaries to checked rows. Internal.

`from_formula`, `from_arrays` and `from_grid` each give `rows.Rows`, through `sampling`, which reads
the design keywords. `arguments` lines up summaries. `remedies` words the advice that a model can
follow. The folders hold what these readers share.
"""
