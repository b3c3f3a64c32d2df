"""Adaptive sequential Monte Carlo: populations of parameter sets, led from the priors to the posterior."""
