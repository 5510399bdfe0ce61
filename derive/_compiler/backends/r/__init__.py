"""Print a model's graphs as a file of base R, with R's names and arguments."""
