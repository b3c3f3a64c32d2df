"""A model's kernel as Cython text."""

from __future__ import annotations

import jinja2

from tbcompile.codegen.loops import LOCALS, lines_of
from tbcompile.codegen.printing import Printer
from tbcompile.codegen.schedule import Schedule
from tbcompile.ir.equations import Symbolic
from tbcompile.ir.layout import TIMES, Layout
from tbcompile.ir.nodes import Array

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("tbcompile.codegen"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def emit_kernel(layout: Layout) -> str:
    """The same text for the same structure, on any machine and whatever the parameters' values."""
    program, symbolic = layout.program, Symbolic()
    schedule = Schedule(layout, symbolic)
    private = schedule.private_arrays()
    printer = Printer(layout, symbolic, private)

    def declaration(array: Array) -> str:
        return printer.member(array) + "".join(f"[{size}]" for size in array.shape)

    state = [declaration(array) for array in layout.state]
    work = [*TIMES, *map(declaration, [*layout.work, *schedule.hoister.temporaries])]
    functions = []
    for name, statements in schedule.functions.items():
        lines = list(lines_of(statements, printer))
        axes = program.graph.ordered(axis for statement in statements for axis in statement.axes)
        used = [
            local
            for count in range(LOCALS)
            if any(f"{(local := f'common{count}')} =" in line for line in lines)
        ]
        functions.append(
            {
                "name": name,
                "counters": [*map(printer.counter, axes)],
                "locals": used,
                "has_private": any(statement.target in private for statement in statements),
                "lines": lines,
            }
        )
    pairs = list(zip(program.people.expressions, schedule.personal, strict=True))
    return _TEMPLATES.get_template("kernel.pyx.jinja").render(
        state=state,
        work=work,
        private=[declaration(array) for array in private],
        functions=functions,
        levels=[printer.counter(axis) for axis in program.graph.strata],
        values=[(personal.number, printer.real(expression)) for personal, expression in pairs],
        bounds=[
            (personal.number, printer.bounds(expression))
            for personal, expression in pairs
            if personal.is_bounded
        ],
    )
