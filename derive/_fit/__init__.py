"""Fit any model through its generated module: `search` finds the maximum, `inference` builds on it."""
