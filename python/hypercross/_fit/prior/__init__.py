"""The families of priors, their evidence, and the search for the most probable."""
