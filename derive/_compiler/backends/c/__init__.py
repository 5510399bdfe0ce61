"""Print a model's graphs in C: as a file for others to use, or as a library that derive compiles and calls.

Both hold the same kernels and the same code from `runtime/`. A library works on vectors of rows, and
`plain.py` rewrites that code for one row at a time.
"""
