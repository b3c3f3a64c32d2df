"""The stochastic engine: whole people in compartments."""
