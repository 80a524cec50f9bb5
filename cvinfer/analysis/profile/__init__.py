"""Precision profiles: the CVs of many units, each measured at its own level."""
