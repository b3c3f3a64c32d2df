"""Series and age functions."""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from tbcompile.errors import Code, fault
from tbcompile.frontend import selection
from tbcompile.frontend.band_maps import placed
from tbcompile.frontend.draft import Draft
from tbcompile.frontend.parameters import Parameters, check_combine, unit_factor
from tbcompile.frontend.resolver import Mode, Scope, Symbol
from tbcompile.frontend.shorthand import ancestors
from tbcompile.frontend.table_lints import lint_reading
from tbcompile.frontend.value import DYNAMIC, Value, combine, require_deps
from tbcompile.ir.algebra import add, formula, linear_form, minus, mul, op, reindex, rewrite
from tbcompile.ir.nodes import (
    AGE,
    AT,
    NOW,
    ONE,
    TIME,
    ZERO,
    Array,
    Const,
    Depends,
    Node,
    Op,
    Ref,
    Role,
    leaves,
)
from tbcompile.ir.operations import OPERATIONS, PIECE_FIELDS
from tbcompile.ir.program import Curve, Quadrature
from tbcompile.spec import syntax
from tbcompile.spec.base import KeyPath
from tbcompile.spec.quantities import Series
from tbcompile.spec.tables import points_by_level

PANELS, NODES_PER_PANEL = 16, 6
_CHANGE = {
    "linear": "u * c1",
    "cubic": "u * (c1 + u * (c2 + u * c3))",
    "sigmoid": "logistic(height, 8 - steepness * u)",
}


class Curves:
    def __init__(self, program: Draft, parameters: Parameters) -> None:
        self.program, self.graph, self.resolver = program, program.graph, program.resolver
        self.parameters = parameters
        for name in program.spec.series:
            call = partial(self._series_at, name)
            define = partial(call, self.resolver.lookup("t"))
            self.resolver.declare(name, Symbol("series", ("series", name), define, call))
        for name in program.spec.age_functions:
            define, call = partial(self._over_bands, name), partial(self._age_function_at, name)
            self.resolver.declare(name, Symbol("function of age", ("age_functions", name), define, call))

    def finish(self) -> None:
        """Checks unused age functions, and reads the series that scenarios put in place of the spec's."""
        spec = self.program.spec
        for name in spec.age_functions:
            with self.resolver.attempt("age_functions", name):
                self._body(name, Mode.RUNNING)
        for scenario, entry in spec.scenarios.items():
            for name, series in entry.series.items():
                owners = [
                    own for own, it in ancestors(self.program.document, scenario).items() if name in it.series
                ]
                path = ("scenarios", owners[-1], "series", name)
                with self.resolver.attempt(*path):
                    if name not in spec.series:
                        raise self.resolver.unknown("series", name, spec.series)
                    blocks = self._blocks("series", name)
                    unset = {"interpolation", "per"} - series.model_fields_set
                    inherited = spec.series[name].model_dump(include=unset)
                    curve = self._read(path, series.model_copy(update=inherited), "time")
                    if not set(curve.axes) <= set(blocks.axes):
                        problem = "a scenario's series cannot add strata"
                        raise fault(Code.CONFLICT, problem, f"Give series.{name} the same strata.")
                    self.program.scenario_curves.setdefault(scenario, {})[blocks] = curve

    def _blocks(self, section: str, name: str) -> Array:
        def read() -> Array:
            entry = getattr(self.program.spec, section)[name]
            curve = self._read((section, name), entry, "time" if section == "series" else "age")
            blocks = self.graph.array(f"{name}_pieces", curve.axes, Role.INPUT, Depends.CURVE)
            self.program.curves[blocks] = curve
            return blocks

        return self.resolver.once((name, "curve"), (section, name), read)

    def _read(self, path: KeyPath, entry: Series, along: str) -> Curve:
        graph = self.graph
        strata = {name: own for name, own in graph.strata.items() if along == "time" or own.edges is None}
        stated = entry.interpolation if "interpolation" in entry.model_fields_set else None
        if entry.table is not None:
            name, folder = str(path[-1]), self.program.source.folder(path)
            first = self._first_time(name) if along == "time" else -np.inf
            read = points_by_level(entry.table, folder, strata, name, along, stated, first)
            lint_reading(self.program, path, entry, read.reading, max(float(y.max()) for _, y in read.points))
            axes = graph.ordered(read.axes)
            order = np.arange(len(read.points)).reshape([graph.sizes[axis] for axis in read.axes])
            order = order.transpose([read.axes.index(axis) for axis in axes]).ravel()
            between = stated or ("step" if read.is_banded else "linear")
            factor = unit_factor(self.program, entry.per)
            return Curve(path, axes, [read.points[cell] for cell in order], between, factor, read.covers)
        given = _points_as_leaves(entry.points or {})
        cells = list(selection.cells_of_map(graph, given, entry.by, entry.combine))
        numbers = [y for _, pairs in cells for _, y in pairs if isinstance(y, float)]
        check_combine(self.program, path, entry, given, max(numbers, default=0.0))
        ranged = [placed([x for x, _ in pairs], along, stated) for _, pairs in cells]
        for at, ((levels, pairs), own) in enumerate(zip(cells, ranged, strict=True)):
            if own:
                cells[at] = (levels, [(x, y) for x, (_, y) in zip(own[0], pairs, strict=True)])
        axes = graph.ordered(axis for levels, _ in cells for axis in levels)
        if not set(axes) <= strata.keys() or not set(entry.by) <= set(axes):
            raise fault(Code.STRATA, "the points cannot go by those strata", "Check the map's keys and `by`.")
        resolved = [(levels, self._points(pairs, levels)) for levels, pairs in cells]
        factor = unit_factor(self.program, entry.per, (y for _, (_, ys) in resolved for y in ys))
        by_cell: list[Any] = []
        for cell in np.ndindex(*(graph.sizes[axis] for axis in axes)):
            here = dict(zip(axes, cell, strict=True))
            by_cell.append(next(pair for levels, pair in resolved if levels.items() <= here.items()))
        is_banded = along == "age" and any(ranged)
        ends = [end for own in ranged if own for end in own[1]]
        xs = [x for _, (own, _) in resolved for x in own]
        if along == "time" and all(isinstance(x, Const) for x in xs):
            ends += [x.value for x in xs if isinstance(x, Const)]
        covers = (min(ends), max(ends)) if ends else None
        return Curve(path, axes, by_cell, stated or ("step" if is_banded else "linear"), factor, covers)

    def _first_time(self, name: str) -> float:
        """The earliest at which a series is read. Called, as in `x(t - 5)`, it may be read at any."""
        spec = self.program.spec
        is_called = re.search(rf"\b{name}\s*\(", spec.model_dump_json(exclude_defaults=True))
        return (
            spec.time.start if spec.time and isinstance(spec.time.start, float) and not is_called else -np.inf
        )

    def _points(self, pairs: list[tuple[str, Any]], levels: dict[str, int]) -> tuple[list[Node], list[Node]]:
        def number(given: Any) -> Node:
            if Depends.HOOK in self.resolver.resolve(given).node.deps:
                problem = f"an intervention changes '{given}', but points are fixed for a whole run"
                raise fault(Code.NOT_HERE, problem, "Multiply the series by the parameter instead.")
            return reindex(self.resolver.fixed(given, levels), levels)

        nodes = self.resolver.gather(partial(number, given) for pair in pairs for given in pair)
        points = list(zip(nodes[::2], nodes[1::2], strict=True))
        if all(isinstance(x, Const) for x, _ in points):
            points.sort(key=lambda point: getattr(point[0], "value", 0.0))
        return [x for x, _ in points], [y for _, y in points]

    def _series_at(self, name: str, time: Value, mode: Mode) -> Value:
        blocks = self._blocks("series", name)
        value = combine(partial(self._read_series, name, blocks), [time])
        if mode is Mode.RUNNING and (factor := self.parameters.factor(name)):
            if time.node != TIME:
                problem = f"an intervention multiplies '{name}', so it cannot be read at another time"
                raise fault(Code.NOT_HERE, problem, "Multiply the flow, or a parameter beside the series.")
            value = combine(mul, [value, factor])
        return self.resolver.named(name, value)

    def _read_series(self, name: str, blocks: Array, time: Node) -> Node:
        """At t or a lag behind it, the piece is found once a segment and its end is a breakpoint."""
        line = self.graph.line_in_time(time)
        if line is None or not isinstance(line[0], Const) or line[0].value <= 0:
            self.graph.has_hidden_breakpoints |= Depends.TIME in time.deps and Depends.PERSON not in time.deps
            return self._lookup(blocks, time)
        known = dict(blocks=blocks.ref, slope=line[0], shift=line[1], now=NOW, at=AT, x=time)
        spec = self.program.spec
        others = [entry.series[name] for entry in spec.scenarios.values() if name in entry.series]
        kinds = {other.interpolation for other in others if "interpolation" in other.model_fields_set}
        kinds.add(spec.series[name].interpolation)
        piece = "locate(blocks, slope * now + shift)"
        if (
            "sigmoid" in kinds
        ):  # it jumps a little at each point, and only at the first takes the earlier side
            piece = f"where(slope * at + shift <= fetch(blocks + 1), blocks + 1, {piece})"
        located = self.graph.define(f"{name}_piece", formula(piece, **known)).ref
        for position, field in enumerate(PIECE_FIELDS):
            fetched = op("fetch", add(located, Const(position)))
            known[field] = self.graph.define(f"{name}_{field}", fetched).ref
        self.graph.add_breakpoint(formula("(end - shift) / slope", **known))
        # Stops are a moment off the points, which could take a line below a point at zero.
        known["u"] = formula("max(min(x, end) - origin, 0)", **known)
        if "cubic" in kinds:
            kinds.discard("linear")  # a cubic has the linear term already
        return formula(" + ".join(["c0", *(_CHANGE[kind] for kind in _CHANGE if kind in kinds)]), **known)

    def _lookup(self, blocks: Array, x: Node) -> Node:
        return op("lookup", blocks.ref, require_deps(x, ~Depends.LATE))

    def _age_function_at(self, name: str, age: Value, mode: Mode) -> Value:
        body = self._body(name, mode)
        return combine(lambda x: rewrite(body, lambda leaf: x if leaf == AGE else leaf), [age])

    def _body(self, name: str, mode: Mode) -> Node:
        """The function as an expression of AGE."""

        def resolve() -> Node:
            entry = self.program.spec.age_functions[name]
            if entry.value is None:
                return self._filled(self._blocks("age_functions", name), entry.table and entry.table.fill)
            local = {"age": Value.of(AGE)}
            for part in syntax.walk(syntax.parse(entry.value)):
                if isinstance(part, syntax.Name) and part.name in self.program.spec.age_functions:
                    local[part.name] = Value.of(self._body(part.name, mode))
            body = self.resolver.resolve(entry.value, Scope(mode, local)).filled(self.graph).exact
            if any(leaf != AGE and Depends.PERSON in leaf.deps for leaf in leaves(body)):
                raise fault(Code.NOT_HERE, "an age function cannot depend on traits or history", "Use `let`.")
            require_deps(body, DYNAMIC | Depends.PERSON)
            return mul(Const(unit_factor(self.program, entry.per, [body])), body)

        return self.resolver.once((name, "body", mode.name), ("age_functions", name), resolve)

    def _filled(self, blocks: Array, fill: Any) -> Node:
        """A curve by age, with any `fill` beyond the ages that its data cover."""
        curve, value = self.program.curves[blocks], self._lookup(blocks, AGE)
        if fill is None or curve.covers is None:
            return value
        for test, limit in zip(("age < limit", "age >= limit"), curve.covers, strict=True):
            if fill != "nearest" and np.isfinite(limit):
                known = {
                    "age": AGE,
                    "limit": Const(limit),
                    "fill": Const(fill * curve.factor),
                    "value": value,
                }
                value = formula(f"where({test}, fill, value)", **known)
        return value

    def _over_bands(self, name: str, mode: Mode) -> Value:
        body, age = self._body(name, mode), self.graph.age
        if age is None or age.edges is None:
            raise fault(Code.STRATA, "the spec has no ages", "Add a stratum such as age: {bands: [0, 15]}.")
        breakpoints = list(dict.fromkeys(self._breakpoints(body)))
        axis = f"node{len(self.program.quadratures)}#"
        self.graph.sizes[axis] = (PANELS + len(breakpoints)) * NODES_PER_PANEL
        ages = self.graph.array(f"{name}_ages", [age.name, axis], Role.INPUT, Depends.CURVE)
        weights = self.graph.array(f"{name}_weights", [age.name, axis], Role.INPUT, Depends.CURVE)
        self.program.quadratures.append(Quadrature(ages, weights, breakpoints))
        sampled = rewrite(body, lambda leaf: ages.ref if leaf == AGE else leaf)
        mean = self.graph.define(name, mul(weights.ref, sampled), {age.name, *body.axes}).ref
        if not self.program.is_individual:
            return Value.of(mean)
        oldest = Const(age.edges[-1])
        return Value(mean, rewrite(body, lambda leaf: op("min", AGE, oldest) if leaf == AGE else leaf))

    def _breakpoints(self, node: Node) -> Iterator[Node]:
        """The ages at which the function may jump or bend."""
        if not isinstance(node, Op) or Depends.PERSON not in node.deps:
            return
        for argument in node.arguments:
            yield from self._breakpoints(argument)
        if kink := OPERATIONS[node.name].kink:
            differences = [formula(kink, **dict(zip("abc", node.arguments, strict=False)))]
        elif node.name == "floor":
            differences = [minus(node.arguments[0], Const(step)) for step in self._steps(node.arguments[0])]
        elif node.name == "lookup" and isinstance(blocks := node.arguments[0], Ref):
            knots = [x for xs, _ in self.program.curves[blocks.array].points for x in xs]
            knots = [x if isinstance(x, Node) else Const(float(x)) for x in knots]
            differences = [minus(node.arguments[1], x) for x in dict.fromkeys(knots)]
        else:
            return
        for difference in differences:
            for line in _lines(difference):
                point = formula("ratio(-b, a)", a=line.get(AGE, ZERO), b=line.get(ONE, ZERO))
                if point.deps is Depends.NOTHING:
                    yield from self._at_each_level(point)
                elif node.name != "lookup":
                    problem = "the age at which this function bends or jumps changes during a run"
                    remedy = "Write one function for each case, and choose in `let`."
                    raise fault(Code.NOT_HERE, problem, remedy)

    def _steps(self, node: Node) -> range:
        """The whole numbers that a line in age passes."""
        line, age = linear_form(node, Depends.PERSON) or {}, self.graph.age
        slope, shift = line.get(AGE), line.get(ONE, ZERO)
        if isinstance(slope, Const) and isinstance(shift, Const) and age and age.edges:
            ends = sorted([shift.value, shift.value + slope.value * age.edges[-1]])
            if ends[1] - ends[0] <= 1000:
                return range(int(np.ceil(ends[0])), int(np.ceil(ends[1])))
        problem = "it cannot be told at which ages floor() steps"
        raise fault(Code.NOT_HERE, problem, "Use only `age` and numbers in it, as in floor(age / 5).")

    def _at_each_level(self, node: Node) -> Iterator[Node]:
        axes = self.graph.ordered(node.axes)
        for cell in np.ndindex(*(self.graph.sizes[axis] for axis in axes)):
            yield reindex(node, dict(zip(axes, cell, strict=True)))


def _lines(node: Node, depth: int = 0) -> Iterator[dict[Node, Node]]:
    """The straight lines in age that a piecewise-linear expression is made of."""
    if form := linear_form(node, Depends.PERSON):
        yield form
    elif depth < 6 and (kink := _first_kink(node)):
        last = kink.arguments[-1]
        for side in (last, minus(ZERO, last)) if kink.name == "abs" else kink.arguments[-2:]:
            yield from _lines(_substitute(node, kink, side), depth + 1)


def _first_kink(node: Node) -> Op | None:
    if not isinstance(node, Op) or Depends.PERSON not in node.deps:
        return None
    if node.name in ("min", "max", "abs", "where"):
        return node
    return next(filter(None, map(_first_kink, node.arguments)), None)


def _substitute(node: Node, old: Node, new: Node) -> Node:
    if node == old or not isinstance(node, Op):
        return new if node == old else node
    return Op(node.name, tuple(_substitute(argument, old, new) for argument in node.arguments))


def _points_as_leaves(points: Mapping[str, Any]) -> Any:
    """Turns the innermost maps into lists of pairs, which leaves only maps by level."""
    nested = [isinstance(inner, Mapping) for inner in points.values()]
    if any(nested) != all(nested):
        problem = "points and levels are mixed in one map"
        raise fault(Code.BAD_VALUE, problem, "Give each level its own points.")
    if not all(nested):
        return list(points.items())
    return {key: _points_as_leaves(inner) for key, inner in points.items()}
