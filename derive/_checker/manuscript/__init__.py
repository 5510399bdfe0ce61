"""From a manuscript to a claims file, and from its findings to a referee's report."""
