"""Rewrite each part of a model into a form that keeps its digits in float64."""
