"""Takes values from a table's age bands to the model's.

The two sets of bands cut age into pieces, each within one band of the model. A piece takes its value from
one band of the table. Counts are shared among a band's pieces by population, and added; rates are copied to
them, and averaged by population. So totals and means are kept, whichever bands are finer.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tbcompile.errors import Code, Diagnostic, SpecError
from tbcompile.spec.strata import Stratum
from tbcompile.spec.tables.ages import Bands
from tbcompile.spec.tables.table import Floats, Table, raise_any

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
Population = Callable[[Stratum], Floats]
"""The people in any bands, over (band, time)."""

_BLANK, _LACKING = -1, -2  # in place of a band: one that has no value here, and none at all
_COMBINE = (
    "Counts need `combine: sum`. Rates, shares and contacts need `weights`, a table of population by age, "
    "or `combine: mean` to count each year of age alike."
)


@dataclass(frozen=True)
class Overlay:
    """A table's bands laid over the model's."""

    table: Table
    bands: Bands
    model: Stratum

    @cached_property
    def pieces(self) -> Stratum:
        edges = self.model.edges or ()
        cuts = {age for band in self.bands.limits if band[1] > edges[0] for age in band if age < math.inf}
        cuts |= {*edges, *(start + 1 for start, _ in self.bands.limits[-1:] if start >= edges[-1])}
        ordered = sorted(cuts)
        return Stratum(self.model.name, tuple(f"{cut:g}" for cut in ordered[:-1]), tuple(ordered))

    @cached_property
    def starts(self) -> Floats:
        return np.array(self.pieces.edges)[:-1]

    @cached_property
    def home(self) -> Indices:
        """The model's band for each piece; -1 below the first."""
        return np.searchsorted(np.array(self.model.edges)[:-1], self.starts, side="right") - 1

    @cached_property
    def covers(self) -> Flags:
        """Over (table's band, piece)."""
        first, end = np.array(self.bands.limits).T[..., None]
        return np.asarray((first <= self.starts) & (self.starts < end))

    @cached_property
    def counted(self) -> Flags:
        """The pieces that need a value. Past the model's oldest age, only those that the table has."""
        is_young = self.starts < (self.model.edges or ())[-1]
        return np.asarray((self.home >= 0) & (is_young | self.covers.any(axis=0)))

    @cached_property
    def preference(self) -> list[int]:
        """Where bands overlap: first those within one of the model's, widest first; then the narrowest."""
        sizes = self.covers.sum(axis=1)
        return sorted(range(len(sizes)), key=lambda band: sizes[band] * (1 if self.is_wide(band) else -1))

    def is_wide(self, band: int) -> bool:
        return len(set(self.home[self.covers[band]].tolist())) > 1

    def holders(self, has_value: Flags) -> Indices:
        """The band that gives each piece its value."""
        holders = np.where(self.covers.any(axis=0), _BLANK, _LACKING)
        for band in self.preference:
            if has_value[band] and (holders[self.covers[band]] < 0).all():
                holders[self.covers[band]] = band
        return holders

    @cached_property
    def usual(self) -> Indices:
        """The holders where every band has a value."""
        return self.holders(np.ones(len(self.covers), bool))

    @cached_property
    def is_same(self) -> bool:
        """Whether each band of the model is one band of the table."""
        return not self.finer and not self.wider and bool((self.usual[self.counted] >= 0).all())

    @cached_property
    def wider(self) -> list[int]:
        return [band for band in np.unique(self.usual).tolist() if band >= 0 and self.is_wide(band)]

    @cached_property
    def finer(self) -> list[int]:
        """The table's bands that share one of the model's with another, or with ages that `fill` gives."""
        is_filled = self.table.ref.fill is not None and self.table.ref.fill != "nearest"
        kept = self.counted & ((self.usual >= 0) | is_filled)
        holders, home = self.usual[kept], self.home[kept]
        meets = np.flatnonzero((home[1:] == home[:-1]) & (holders[1:] != holders[:-1]))
        return [int(holders[at + 1] if holders[at + 1] >= 0 else holders[at]) for at in meets]

    def check(self, how: str | None, is_target: bool) -> None:
        """Refuses what `how` cannot do, and bands that leave ages out or could be read in two ways."""
        faults = [*self._crossings(), *([] if is_target else self._gaps(how))]
        if self.finer and how in (None, "repeat"):
            problem = f"is not a level of {self.model.name}: it is part of one of the model's bands"
            faults.append(self._at(self.finer[0], problem, _COMBINE))
        if self.wider and is_target:
            name, label = self.model.name, self.bands.labels[self.wider[0]]
            remedy = (
                f"Fit an output that adds those ages up, as in sum(I[{name} < 15]), to that band's rows: "
            )
            remedy += f"`where: {{{name}: '{label}'}}`."
            faults.append(self._at(self.wider[0], f"is not a level of {name}: it holds several", remedy))
        raise_any(faults)

    def _at(self, band: int, problem: str, remedy: str) -> Diagnostic:
        return self.table.diagnostic(
            *self.bands.cells[band], f"'{self.bands.labels[band]}' {problem}", remedy
        )

    def _crossings(self) -> list[Diagnostic]:
        """A band may hold others, as a subtotal does, but not half of one."""
        first, end = np.array(self.bands.limits).T
        crossing = np.argwhere((first[:, None] < first) & (first < end[:, None]) & (end[:, None] < end))
        return [
            self._at(later, f"overlaps '{self.bands.labels[band]}'", self._leave_out(later))
            for band, later in crossing[:1].tolist()
        ]

    def _leave_out(self, band: int) -> str:
        row, column = self.bands.cells[band]
        if row is None:
            return f"Correct it, or give `ignore: ['{self.table.written[column]}']`."
        header, label = self.table.headers[column] or self.model.name, self.bands.labels[band]
        return f"Correct it, or give `where: {{{header}: {{not: '{label}'}}}}`."

    def _gaps(self, how: str | None) -> list[Diagnostic]:
        lacking = self.counted & (self.usual == _LACKING)
        if not lacking.any() or self.table.ref.fill is not None:
            return []
        edges = np.array(self.pieces.edges)
        runs = edges[np.flatnonzero(np.diff(lacking, prepend=False, append=False))].reshape(-1, 2)
        ages = ", or ".join(f"{first:g} up to {end:g}" for first, end in runs[:3])
        remedy = (
            "Add those ages, or say what holds there: `fill: 0`"
            + " or `fill: nearest`" * (how != "sum")
            + "."
        )
        if self.bands.may_be_wider:
            remedy = (
                "Add those ages. If each number starts a band that runs to the next, add `combine: sum` for "
            )
            remedy += "counts, or `combine: mean` for rates, shares and contacts."
        message = f"the table has no value for {self.model.name} {ages}"
        return list(self.table.layout_error(message, remedy, Code.TABLE_COVERAGE).diagnostics)

    def apply(
        self, values: Floats, axis: int, adds: bool, population: Population | None
    ) -> tuple[Floats, bool]:
        """The values in the model's bands, and whether some were lost because only part of a band had one."""
        values = np.moveaxis(values, axis, 0)
        given = ~np.isnan(values.reshape(len(values), -1))
        if given.all():
            holders = np.broadcast_to(self.usual[:, None], (len(self.starts), given.shape[1]))
        else:
            patterns, which = np.unique(given, axis=1, return_inverse=True)
            holders = np.column_stack([self.holders(pattern) for pattern in patterns.T])[:, which.ravel()]
        holders = self._with_nearest(holders, adds).reshape(-1, *values.shape[1:])
        pieces = np.where(holders >= 0, np.take_along_axis(values, np.maximum(holders, 0), 0), np.nan)
        people = self._people(None if self.is_same else population, adds)
        people = people.reshape(len(people), *[1] * (values.ndim - 2), -1)
        homes = np.flatnonzero(np.diff(self.home[self.counted], prepend=-1))
        own = people[self.counted]
        in_model = own / np.add.reduceat(own, homes)[self.home[self.counted]]
        if adds:
            totals = np.broadcast_to(np.tensordot(self.covers, people, 1), values.shape)
            with np.errstate(divide="ignore", invalid="ignore"):  # in pieces that have no band
                pieces = pieces * (people / np.take_along_axis(totals, np.maximum(holders, 0), 0))
        parts = pieces[self.counted] * (1.0 if adds else in_model)
        has_some = np.logical_or.reduceat(~np.isnan(parts), homes)
        if isinstance(fill := self.table.ref.fill, float):
            parts = np.where(holders[self.counted] == _LACKING, fill * in_model, parts)
        result = np.add.reduceat(parts, homes)
        return np.moveaxis(result, 0, axis), bool((has_some & np.isnan(result)).any())

    def _with_nearest(self, holders: Indices, adds: bool) -> Indices:
        covered = np.flatnonzero(self.covers.any(axis=0))
        if self.table.ref.fill != "nearest" or not len(covered):
            return holders
        if adds and (self.usual[self.counted] == _LACKING).any():
            message = "counts and contacts cannot be copied to other ages"
            raise SpecError(Diagnostic(Code.CONFLICT, message, "Give a number, such as `fill: 0`."))
        distances = np.abs(self.starts[:, None] - self.starts[covered])
        return np.asarray(holders[covered[distances.argmin(axis=1)]], np.intp)

    def _people(self, population: Population | None, adds: bool) -> Floats:
        """Over (piece, time). Widths stand in where there is nobody, and where there is no population."""
        widths = np.diff(np.array(self.pieces.edges))[:, None]
        if population is None:
            is_past_oldest = self.starts[:, None] >= (self.model.edges or ())[-1]
            return widths if adds else widths * ~is_past_oldest
        people = population(self.pieces)
        for band in sorted({int(self.home[self.usual == band][-1]) for band in self.finer if not adds}):
            if not people[self.home == band].any():
                message = f"the weights of the band '{self.model.levels[band]}' add up to 0"
                remedy = "Give every band some population, or write `combine: mean` in place of `weights`."
                raise SpecError(Diagnostic(Code.RANGE, message, remedy))
        return people + 1e-200 * widths
