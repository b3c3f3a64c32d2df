"""The linear map under which a posterior is nearest to a standard normal, learnt from draws and gradients.

For a normal posterior, the covariance of the gradients is the inverse of that of the draws. So the geometric
mean of the one and the other's inverse is exact as soon as there are more draws than dimensions, wherever
those draws lie. Draws alone would need many times as many, and from chains that had already mixed.
"""

import numpy as np

from tbcompile.calibration.priors import Floats

_TINY = 1e-30


def learnt_root(draws: Floats, gradients: Floats) -> Floats:
    """A square root of that mean. Both arguments have a row for each draw."""
    count, dimensions = draws.shape
    scales = ((draws.var(axis=0) + _TINY) / (gradients.var(axis=0) + _TINY)) ** 0.25
    shrinkage = (0.1 * (dimensions / count) ** 4 + 1e-12) * np.eye(dimensions)

    def covariance(rows: Floats) -> Floats:
        centred = rows - rows.mean(axis=0)
        return np.asarray(np.einsum("ni,nj->ij", centred, centred) / count)

    spread, slopes = covariance(draws / scales), covariance(gradients * scales)
    size = max(float(np.trace(spread)) / dimensions, _TINY)
    half = _power(slopes / size + shrinkage, 0.5)
    inverse = np.linalg.inv(half)
    mean = inverse @ _power(half @ (spread / size + shrinkage) @ half, 0.5) @ inverse
    return np.asarray(scales[:, None] * _power(mean, 0.5))


def first_root(gradients: Floats) -> Floats:
    """Before there are draws. Steep slopes suggest a posterior that is narrower than its prior."""
    return np.diag((1 + np.median(np.abs(gradients), axis=0)) ** -0.5)


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.maximum(values, 1e-16 * values[-1]) ** exponent @ vectors.T)
