"""Parse a formula with patsy, and evaluate its parts on the rows of a frame."""
