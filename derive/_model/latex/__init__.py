"""Read a formula in LaTeX, and write it in the plain notation."""
