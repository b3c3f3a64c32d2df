"""Reading and validating specs and their tables."""
