"""From a validated spec to a Program: names resolved, strata inferred, and each section lowered."""
