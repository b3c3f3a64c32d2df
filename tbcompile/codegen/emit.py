"""A model's kernel as Cython text."""

import textwrap
from typing import Any

import jinja2

from tbcompile.codegen.loops import LOCALS, lines_of, with_matrix_products
from tbcompile.codegen.printing import Printer, plain
from tbcompile.codegen.schedule import Schedule
from tbcompile.codegen.skipping import Skipper
from tbcompile.codegen.steps import StepWriter
from tbcompile.ir.equations import Equations
from tbcompile.ir.layout import TIMES, Layout
from tbcompile.ir.nodes import Array

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("tbcompile.codegen"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters["plain"] = plain


def emit_kernel(layout: Layout) -> str:
    """The same text for the same structure, on any machine and whatever the parameters' values."""
    program, equations = layout.program, Equations(layout.program)
    schedule = Schedule(layout, equations)
    private = schedule.private_arrays()
    printer = Printer(layout, equations, private)

    def declaration(array: Array) -> str:
        """C knows a member by another name, which none of its macros can have."""
        return '{0} "m_{0}"'.format(printer.member(array)) + "".join(f"[{size}]" for size in array.shape)

    state = [declaration(array) for array in layout.state]
    work = [*TIMES, *map(declaration, [*layout.work, *schedule.hoister.temporaries])]
    functions: list[dict[str, Any]] = []
    skipper = Skipper(layout, schedule.hoister, private)
    for name, statements in schedule.functions.items():
        printer.heading(())
        if name in ("rhs", "flows", "track"):
            statements = [skipper.guarded(own) for own in with_matrix_products(statements, printer)]
        lines = list(lines_of(statements, printer))
        axes = program.graph.ordered(axis for statement in statements for axis in statement.axes)
        names = (f"common{count}" for count in range(LOCALS))
        used = [local for local in names if any(f"{local} =" in line for line in lines)]
        counters = textwrap.wrap(" ".join(map(printer.counter, axes)), 70)
        declared = dict(counters=counters, locals=textwrap.wrap(" ".join(used), 80))
        has_private = any(statement.target in private for statement in statements)
        functions.append(dict(declared, name=name, has_private=has_private, lines=lines))
    members = dict(state=state, work=work, private=[declaration(array) for array in private])
    steps = program.people.steps
    code = steps and StepWriter(printer, steps, schedule.personal)
    template = _TEMPLATES.get_template("kernel.pyx.jinja")
    weighs_rows = any("weigh_rows(" in line for function in functions for line in function["lines"])
    return template.render(
        members, weighs_rows=weighs_rows, functions=functions, program=program, steps=steps, code=code
    )
