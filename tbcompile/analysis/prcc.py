"""Partial rank correlation coefficients."""

import numpy as np
from scipy import special

from tbcompile.calibration.priors import Floats

_NO_VARIANCE = 1e-12


def partial_rank_correlations(inputs: Floats, outcomes: Floats) -> tuple[Floats, Floats]:
    """Coefficients and two-sided p-values over (input, outcome), from arrays with a row for each sample.

    One regression of each outcome's ranks on those of all the inputs gives every coefficient, by way of
    its t statistic. A coefficient is NaN if nothing is left of the outcome once the other inputs are
    allowed for. Inputs whose ranks determine one another raise `LinAlgError`.
    """
    x, y = _standard_ranks(inputs), _standard_ranks(outcomes)
    correlations = x.T @ x
    if np.linalg.eigvalsh(correlations)[0] < _NO_VARIANCE:
        raise np.linalg.LinAlgError("the inputs are collinear")
    precision = np.linalg.inv(correlations)
    slopes = precision @ (x.T @ y)
    unexplained = ((y - x @ slopes) ** 2).sum(axis=0)
    explained = slopes**2 / np.diag(precision)[:, None]
    left = np.where(explained + unexplained > _NO_VARIANCE, explained + unexplained, np.nan)
    freedom = len(inputs) - inputs.shape[1] - 1
    return np.sign(slopes) * np.sqrt(explained / left), special.betainc(freedom / 2, 0.5, unexplained / left)


def _standard_ranks(columns: Floats) -> Floats:
    from scipy.stats import rankdata

    centred = rankdata(columns, axis=0) - (len(columns) + 1) / 2
    ranks: Floats = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
    return ranks
