"""A family and a likelihood whose parameters vary by row."""
