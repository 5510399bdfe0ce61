"""Fit one model to many samples, all in one Newton iteration. `search.py` is the driver."""
