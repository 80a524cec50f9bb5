"""From a formula, arrays, a grid or summaries to checked rows. Internal.

The readers
    `from_formula`, `from_arrays` and `from_grid` each give `rows.Rows`, through `sampling`, which
    reads the design keywords. `arguments` lines up summaries.
Formulas
    `formula` parses one. `binding` and `expressions` evaluate its parts on a `frame`, into groups,
    `covariates` or the random terms of a `study`.
Columns
    `columns` converts them, `matching` lines them up, and `labels` and `numbers` read them.
    `marks`, `qualifiers` and `censoring` read non-detects.
Caveats and advice
    `logs`, `unused_flags`, `crossover` and `intruders` query what was read, with the guesses in
    `names`. `remedies` and `additive` word the advice that the model can follow.
"""
