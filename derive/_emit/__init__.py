"""Print a graph of array operations as a standalone NumPy module."""
