"""The engines that run a model: ODEs, stochastic counts and agents."""
