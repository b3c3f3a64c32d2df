"""A Program and one run's values: inputs, overrides, piecewise curves, and their validation."""
