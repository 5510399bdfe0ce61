"""From formulas and columns of covariates to design matrices."""
