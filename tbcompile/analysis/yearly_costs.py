"""What is spent in each year. A program's own totals are discounted, so this takes outputs of its own.

A year holds its first instant and not its last. A row shows the one-off costs of its own instant as paid, so
they are read a moment before each end of the year.
"""

from collections.abc import Sequence
from dataclasses import replace

from tbcompile.analysis.readings import Reading
from tbcompile.frontend.shorthand import Payments, one_off_costs
from tbcompile.ir.program import Program, per_program
from tbcompile.pipeline import build_program
from tbcompile.spec.schema import Output

_YEARLY, _SO_FAR = "yearly_spending_on_", "spent_so_far_on_"
_MOMENT = 1e-5  # years, and well over the least time that a run tells apart


@per_program()
def with_yearly_costs(program: Program, costs: tuple[str, ...]) -> Program:
    spec, year = program.document.spec, 1 / program.years_per_unit
    added: dict[str, Output] = {}
    for name in costs:
        if hook := one_off_costs(spec).get(name):
            added[_YEARLY + name] = Payments(value=0.0, intervention=hook, ahead=year * (1 - _MOMENT))
            added[_SO_FAR + name] = Payments(value=0.0, intervention=hook)
        else:  # a level that the cost leaves out would be NaN in an output
            added[_YEARLY + name] = Output(value=f"sum(period({spec.economics.costs[name]}, {year!r}))")
    return build_program(
        replace(program.document, spec=spec.model_copy(update={"outputs": spec.outputs | added}))
    )


def year_from(program: Program, costs: Sequence[str], time: float, run_start: float) -> Reading:
    """To be read from a run of `with_yearly_costs`."""
    one_offs = tuple((_SO_FAR + name, 0) for name in costs if name in one_off_costs(program.spec))
    eve = time - _MOMENT / program.years_per_unit
    earlier = Reading(one_offs, eve) if one_offs and eve >= run_start else None
    return Reading(tuple((_YEARLY + name, 0) for name in costs), time, earlier)
