"""Aggregates a table's fine age bands to the model's, by population."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from tbcompile.errors import Code, Diagnostic, SpecError
from tbcompile.spec.strata import Stratum, age_range

Floats = NDArray[np.float64]


def own_bands(name: str, labels: Iterable[str]) -> Stratum:
    """The bands that a table's labels describe. One that leaves a gap or overlaps is not found in them."""
    ranges = {ages[0]: ages[1] for label in labels if (ages := age_range(label))}
    starts = sorted(ranges)
    end = (ranges[starts[-1]] if starts else None) or math.inf
    edges = (*starts, end + 1)
    return Stratum(name, tuple(f"{start:g}" for start in starts), edges)


def membership(fine: Stratum, coarse: Stratum, file: str) -> Floats:
    """A matrix with 1 where a coarse band (row) holds a fine one. The last band is open-ended."""
    fine_starts, starts = (fine.edges or ())[:-1], (coarse.edges or ())[:-1]
    if missing := [start for start in starts if start not in fine_starts]:
        message = f"no band starts at age {missing[0]:g}, so the bands cannot be combined into those needed"
        remedy = f"Give bands that include the starts {', '.join(f'{start:g}' for start in starts)}."
        raise SpecError(Diagnostic(Code.TABLE_COVERAGE, message, remedy, file))
    holder = np.searchsorted(starts, fine_starts, side="right") - 1
    return np.asarray(holder == np.arange(len(starts))[:, None], dtype=np.float64)


def averaging(members: Floats, population: Floats, coarse: Stratum, file: str) -> Floats:
    """The matrix that takes each coarse band's mean, weighted by the population of its fine bands."""
    weights = members * population
    totals = weights.sum(axis=1, keepdims=True)
    if not totals.all():
        message = f"the weights of the band '{coarse.levels[int(totals.argmin())]}' add up to 0"
        raise SpecError(Diagnostic(Code.RANGE, message, "Give every band some population.", file))
    return np.asarray(weights / totals)


def along_axis(matrix: Floats, values: Floats, axis: int) -> Floats:
    return np.moveaxis(np.tensordot(matrix, values, axes=(1, axis)), 0, axis)
