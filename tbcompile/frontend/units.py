"""A parameter's new value is in that parameter's time unit, whatever the units of the rates that it uses."""

from typing import Any

from tbcompile.errors import Code, fault
from tbcompile.frontend import selection
from tbcompile.frontend.draft import Draft
from tbcompile.frontend.resolver import Mode, Scope
from tbcompile.frontend.value import Value
from tbcompile.ir.algebra import op
from tbcompile.ir.nodes import Const, ancestry, arrays_in
from tbcompile.spec import syntax


def rates_in_unit_of(program: Draft, target: str, given: Any, mode: Mode) -> dict[str, Value]:
    """The parameters and series in `given` that state a `per`, converted to that of `target`."""
    spec, factor = program.spec, Const(program.parameters[target].factor)
    if factor.value == 1:
        return {}
    cells = selection.cells_of_map(program.graph, given)
    rates = {}
    for part in (part for _, cell in cells for part in syntax.walk(syntax.parse(cell))):
        name = part.function if isinstance(part, syntax.Call) else getattr(part, "name", "")
        entry = spec.parameters.get(name) or spec.series.get(name)
        if name == target or not (entry or name in spec.let):
            continue
        value = program.resolver.lookup(name, Scope(mode))
        if entry and entry.per and isinstance(part, syntax.Name):
            rates[name] = value.map(lambda node: op("div", node, factor))
        elif _is_converted(program, value):
            unit = spec.parameters[target].per
            problem = f"'{name}' comes from a rate in the model's time unit, and {target} is per {unit}"
            remedy = (
                f"Write out '{name}' here, or remove `per` from {target} and give it in the model's unit."
            )
            raise fault(Code.CONFLICT, problem, remedy)
    return rates


def _is_converted(program: Draft, value: Value) -> bool:
    converted = {own.given for own in program.parameters.values() if own.factor != 1}
    converted |= {array for array, curve in program.curves.items() if curve.factor != 1}
    return not converted.isdisjoint(ancestry(arrays_in(value.node)))
