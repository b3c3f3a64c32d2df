"""The two random engines: stochastic counts, and agents."""

from tbcompile.engines.stochastic.engine import RandomEngine

__all__ = ["RandomEngine"]
