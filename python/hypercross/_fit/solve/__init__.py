"""From a prior and the rows to coefficients."""
