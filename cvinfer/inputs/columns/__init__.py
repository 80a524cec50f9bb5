"""Convert the caller's columns, line them up, and read them as labels or as numbers."""
