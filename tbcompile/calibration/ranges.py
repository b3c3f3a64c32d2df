"""How far a run is from its target ranges, on a scale that lets ranges of any size and unit be compared."""

import numpy as np

from tbcompile.calibration.priors import Floats

_LINEAR_BELOW = 0.01  # of a positive range's lower end
_LEAST_MISS = 1e-100  # its square is still above 0
_FURTHEST = 1e100


def overshoots(modelled: Floats, low: Floats, high: Floats) -> Floats:
    """How far each value is below `low`, then above `high`, along a new last axis: positive only outside.

    The unit is the range's width, or the size of its end if it has no width. A range above 0 is measured by
    ratios, or an epidemic that has died out would seem nearer to it than one that is twice too large.
    """
    with np.errstate(all="ignore"):
        value, least, most = (
            np.where(low > 0, np.arcsinh(x / (_LINEAR_BELOW * low)), x) for x in (modelled, low, high)
        )
        size = np.where(low > 0, 1.0, np.abs(np.where(np.isfinite(low), low, high)))
        unit = np.where(np.isfinite(most - least) & (most > least), most - least, size)
        unit = np.where(np.isfinite(unit) & (unit > 0), unit, 1.0)
        beyond = np.stack([(least - value) / unit, (value - most) / unit], axis=-1)
    is_outside = np.stack([modelled < low, modelled > high], axis=-1)
    outside, inside = np.clip(beyond, _LEAST_MISS, _FURTHEST), np.clip(beyond, -_FURTHEST, 0)
    return np.asarray(np.where(is_outside, outside, inside))


def distance(beyond: Floats) -> Floats:
    """Over the last axis. It is 0 where every range is met, and infinite where a value is missing."""
    total = np.sqrt((np.maximum(beyond, 0) ** 2).sum(axis=-1))
    return np.where(np.isnan(total), np.inf, total)
