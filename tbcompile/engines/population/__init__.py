"""The social world of the agent engine: groups, networks and synthetic populations."""

from tbcompile.engines.population.building import build_groups, build_population, check_world
from tbcompile.engines.population.data import Residents, World

__all__ = ["Residents", "World", "build_groups", "build_population", "check_world"]
