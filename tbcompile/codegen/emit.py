"""A model's kernel as Cython text."""

import textwrap

import jinja2

from tbcompile.codegen.loops import LOCALS, lines_of
from tbcompile.codegen.printing import Printer, plain
from tbcompile.codegen.schedule import Schedule
from tbcompile.codegen.wrapping import INDENT, wrapped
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
    functions = []
    for name, statements in schedule.functions.items():
        printer.heading(())
        lines = list(lines_of(statements, printer))
        axes = program.graph.ordered(axis for statement in statements for axis in statement.axes)
        names = (f"common{count}" for count in range(LOCALS))
        used = [local for local in names if any(f"{local} =" in line for line in lines)]
        counters = textwrap.wrap(" ".join(map(printer.counter, axes)), 70)
        declared = dict(counters=counters, locals=textwrap.wrap(" ".join(used), 80))
        has_private = any(statement.target in private for statement in statements)
        functions.append(dict(declared, name=name, has_private=has_private, lines=lines))
    values, bounds = [], []
    for personal, expression in zip(program.people.expressions, schedule.personal, strict=True):
        case = personal.number, plain(".".join(map(str, personal.path)))[:80]
        values.append((*case, wrapped("return ", printer.real(expression), 2 * INDENT)))
        if personal.is_bounded:
            bounds.append((*case, wrapped("return ", f"{printer.bounds(expression)}.high", 2 * INDENT)))
    members = dict(state=state, work=work, private=[declaration(array) for array in private])
    levels = [printer.counter(axis) for axis in program.graph.strata]
    template = _TEMPLATES.get_template("kernel.pyx.jinja")
    return template.render(members, functions=functions, levels=levels, values=values, bounds=bounds)
