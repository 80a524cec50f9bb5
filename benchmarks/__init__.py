"""Measurements that the manual quotes. Run each from the project's root, with python -m."""
