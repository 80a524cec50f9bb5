"""Screening, running an estimator over a batch, pairs and diagnostics. Internal."""
