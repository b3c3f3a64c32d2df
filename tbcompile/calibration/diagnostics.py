"""Whether chains have converged: rank-normalised split R-hat and effective sample sizes, from ArviZ."""

from typing import Any

import numpy as np

from tbcompile.calibration.priors import Floats


def r_hat(chains: Floats) -> float:
    """Of one parameter's draws, over (chain, draw). NaN when they are too few or never move."""
    return float(_arviz().rhat(chains)) if _usable(chains) else np.nan


def effective_size(chains: Floats, part: str = "bulk") -> float:
    if not _usable(chains):
        return np.nan
    return float(_arviz().ess(chains, method=part, prob=(0.05, 0.95) if part == "tail" else None))


def _arviz() -> Any:
    from arviz_stats.base.array import array_stats

    return array_stats


def _usable(chains: Floats) -> bool:
    return len(chains) > 1 and chains.shape[1] >= 8 and bool(np.ptp(chains, axis=1).any())
