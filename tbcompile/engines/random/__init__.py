"""The two random engines: stochastic counts, and agents."""

from tbcompile.engines.random.engine import RandomEngine

__all__ = ["RandomEngine"]
