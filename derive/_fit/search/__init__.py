"""Find the supremum of a likelihood, and say what kind of place it is.

starts -> explore (profiles and climbs) -> ridge (what each peak is) -> diagnosis (the status).
A point is `z`, the free parameters in unconstrained coordinates. Points come in batches, one a row.
"""
