"""Warnings about how an entry reads its data: units that are not converted, and counts taken for rates."""

import re
from collections.abc import Iterable

from tbcompile.errors import Code
from tbcompile.ir.program import Program
from tbcompile.spec.base import IDENTIFIER, KeyPath
from tbcompile.spec.quantities import DAYS_IN, Quantity
from tbcompile.spec.tables.by_level import Reading
from tbcompile.spec.tables.units import duration_unit, is_named_for, rate_unit, scale_in

_COUNT_WORDS = {
    "people",
    "persons",
    "population",
    "pop",
    "deaths",
    "births",
    "cases",
    "count",
    "number",
    "num",
}
_RATE_WORDS = {"rate", "rates", "per", "share", "risk", "ratio", "mean", "prevalence", "density", "contacts"}


def lint_reading(program: Program, path: KeyPath, entry: Quantity, reading: Reading, largest: float) -> None:
    name, scale = str(path[-1]), entry.table.scale if entry.table else None
    own = program.spec.time.unit if program.spec.time else "year"

    def warn(heading: str, problem: str, remedy: str) -> None:
        program.source.lint(path, Code.UNIT, f"the header '{heading[:60]}' {problem}", remedy)

    for heading in reading.headings[:1]:
        unit = rate_unit(heading)
        is_converted = scale not in (None, 1) and not scale_in(heading)
        if (
            unit
            and unit != (entry.per or own)
            and (entry.per or not (is_converted or is_named_for(name, unit)))
        ):
            warn(
                heading,
                f"says per {unit}, but the values are taken per {entry.per or own}",
                f"Give `per: {unit}`.",
            )
        unit = duration_unit(heading)
        if unit and unit != own and scale is None and not is_named_for(name, unit):
            remedy = (
                f"Give `scale: {DAYS_IN[unit]:g}/{DAYS_IN[own]:g}`, or `scale: 1` to keep them in {unit}s."
            )
            warn(heading, f"says {unit}s, but the model's time is in {own}s", remedy)
        if (factor := scale_in(heading)) and scale is None:
            remedy = f"Give `scale: {factor:g}`, or `scale: 1` to take the numbers as they stand."
            warn(heading, "names a multiple that is not applied", remedy)
    wanted = "year" if path[0] == "age_functions" else own
    if (unit := duration_unit(reading.point_heading)) not in (None, wanted):
        warn(
            reading.point_heading,
            f"says {unit}s, but they are read as {wanted}s",
            f"Write them in {wanted}s.",
        )
    if reading.is_averaged:
        lint_counts(program, path, reading.headings[:1], largest)


def lint_counts(program: Program, path: KeyPath, headings: Iterable[str], largest: float) -> None:
    """For values in other age bands than the model's, that were averaged or repeated unasked."""
    spec, name = program.spec, str(path[-1])
    words = {word.lower() for text in (name, *headings) for word in re.findall(r"[A-Z]?[a-z]+", text)}
    people = [*spec.initial.values(), *(flow.count for _, flow in spec.all_flows())]
    is_used_so = name in IDENTIFIER.findall(str(people))
    if largest > 1 and (is_used_so or words & _COUNT_WORDS) and not words & _RATE_WORDS:
        problem = "these look like counts, but are averaged or repeated over the model's bands, as rates are"
        remedy = "Give `combine: sum` for counts, in place of any `weights`; or `combine: mean` for rates."
        program.source.lint(path, Code.LIKELY_SLIP, problem, remedy)
