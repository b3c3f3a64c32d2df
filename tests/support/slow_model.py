"""A slow second implementation of the spec language: plain loops over strata, sharing no code with tbcompile.

It reads a spec as a dict. Every window, ramp and corner of a series must fall on a multiple of `GRID`.
"""

import ast
import itertools
import math

import numpy as np
from scipy.integrate import solve_ivp

from slow_expressions import Expressions, as_contact, parse
from slow_fields import Field, apply, cells, constant, matches

GRID = 0.25


def as_list(given):
    return given if isinstance(given, list) else [given]


class Moment(Expressions):
    """The value of every name at time `t`, in the grid cell that holds `inside`."""

    def __init__(self, model, t, inside, state, moved=None, with_hooks=True):
        super().__init__(model.strata)
        self.model, self.spec, self.t, self.inside, self.state = model, model.spec, t, inside, state
        self.hooks = model.hooks if with_hooks else {}
        self.moved = moved or {}
        self.known = {"t": constant(t)}

    def name(self, name):
        if name not in self.known:
            self.known[name] = self.define(name)
        return self.known[name]

    def define(self, name):
        spec = self.spec
        if name in spec["compartments"]:
            return self.state[name] if name in self.state else self.initial(name)
        if name in spec["parameters"]:
            return self.parameter(name)
        if name in spec["series"]:
            return self.series(spec["series"][name], lag=0)
        if name in spec["transmission"]:
            return self.force(spec["transmission"][name])
        if name in spec["let"]:
            return self.value(spec["let"][name])
        return self.flow(name)

    def initial(self, name):
        value = self.value(self.spec["initial"].get(name, 0))
        return Field(self.model.axes[name], value.at)

    def parameter(self, name):
        value = self.value(self.model.parameters[name])
        for action in ("set", "multiply"):
            for hook in self.hooks.values():
                if name in hook.get(action, {}):
                    new = self.value(hook[action][name])
                    new = new if action == "set" else apply(lambda a, b: a * b, value, new)
                    value = apply(lambda old, new, s: old + s * (new - old), value, new, self.strength(hook))
        return value

    def strength(self, hook):
        age = self.inside - hook["start"]
        age = age % hook["every"] if age > 0 and "every" in hook else age
        length = hook.get("duration", hook.get("end", math.inf) - hook["start"])
        height = float(0 <= age < length and self.inside < hook.get("end", math.inf))
        if 0 <= age < hook.get("ramp", 0):
            height *= (age + self.t - self.inside) / hook["ramp"]
        picks = self.picks(parse(hook["where"])) if "where" in hook else {}
        return Field({axis: self.strata[axis] for axis in picks}, lambda cell: height * matches(cell, picks))

    def series(self, entry, lag):
        points = entry["points"]
        if isinstance(next(iter(points)), str):
            by_level = {level: self.series({**entry, "points": own}, lag) for level, own in points.items()}
            return self.value({level: field.at({}) for level, field in by_level.items()})
        times = sorted(points)
        if entry["interpolation"] == "step":
            return constant(points[max((x for x in times if x <= self.inside - lag), default=times[0])])
        return constant(np.interp(self.t - lag, times, [points[x] for x in times]))

    def force(self, entry):
        contacts = self.value(entry["contacts"])
        mixed = [axis for axis in self.strata if f"other {axis}" in contacts.axes]
        weights = entry["infectiousness"]
        infectious = [apply(lambda a, b: a * b, self.name(c), self.value(weights[c])) for c in weights]
        everyone = [self.name(compartment) for compartment in self.spec["compartments"]]
        cases, people = (
            apply(lambda *x: sum(x), *[f.total(mixed) for f in fs]) for fs in (infectious, everyone)
        )
        met = apply(lambda rate, i, n: rate * i / n, contacts, as_contact(cases), as_contact(people))
        return met.total([axis for axis in contacts.axes if axis in self.strata])

    def transfers(self, name):
        """Each (source, its cell, destination, its cell, people per unit time) of a flow."""
        flow, hook = self.model.flows[name]
        if hook is None:
            return self.spread(flow, self.value(flow.get("rate", flow.get("count"))))
        if hook not in self.hooks or "share" in flow:
            return self.spread(flow, constant(0))
        hook = self.hooks[hook]
        rate = self.value(flow.get("rate", flow.get("coverage")))
        if "coverage" in flow:
            exposure = hook.get("duration", hook.get("end", 0) - hook["start"]) - hook.get("ramp", 0) / 2
            rate = apply(lambda coverage: -math.log(1 - coverage) / exposure, rate)
        return self.spread(flow, apply(lambda a, b: a * b, rate, self.strength(hook)))

    def spread(self, flow, driver):
        if "from" not in flow:
            amounts = [(None, cell, driver.at(cell)) for cell in cells(driver.axes)]
        else:
            texts = self.spec["compartments"] if flow["from"] == "all" else as_list(flow["from"])
            amounts = [
                (source, cell, driver.at(cell) * matches(cell, picks) * self.per_head(flow, source, cell))
                for source, picks in map(self.target, texts)
                for cell in cells(self.model.axes[source])
            ]
        to = flow.get("to", {})
        to = {to: 1} if isinstance(to, str) else to
        shares = [
            (*self.target(key), None if given == "rest" else self.value(given)) for key, given in to.items()
        ]
        return [
            (source, cell, *place, amount * share)
            for source, cell, amount in amounts
            for place, share in self.split(shares, cell)
        ]

    def per_head(self, flow, source, cell):
        return 1 if "count" in flow else self.name(source).at(cell)

    def split(self, shares, cell):
        parts = []
        for name, picks, share in shares:
            new = {axis: levels for axis, levels in self.model.axes[name].items() if axis not in cell | picks}
            for levels in cells(new):
                parts.append(((name, cell | picks | levels), share and share.at(picks | levels | cell)))
        rest = 1 - sum(share for _, share in parts if share is not None)
        return [(place, rest if share is None else share) for place, share in parts] or [((None, None), 1)]

    def flow(self, name):
        """Over the strata that its sources, or an entry's destinations, all have."""
        transfers = self.moved.get(name) or self.transfers(name)
        ends = [(s, here, x) if s else (d, there, x) for s, here, d, there, x in transfers]
        axes = {
            a: levels for a, levels in self.strata.items() if all(a in self.model.axes[e[0]] for e in ends)
        }
        total = Field(axes, lambda cell: 0.0)
        for _, cell, amount in ends:
            total.add(cell, amount)
        return total

    def call(self, tree):
        if tree.func.id in self.spec["series"]:
            return self.series(self.spec["series"][tree.func.id], lag=tree.args[0].right.value)
        key = ast.unparse(tree)
        if key not in self.state:
            options = {option.arg: option.value for option in tree.keywords}
            start = self.walk(options["initial"]) if "initial" in options else constant(0)
            self.state[key] = Field(self.walk(tree.args[0]).axes, start.at)
        return self.state[key]

    def tracker_slope(self, key):
        tree = parse(key)
        slope = self.walk(tree.args[0])
        if tree.func.id == "discounted":
            discount = self.spec["economics"]["discount"]
            return apply(lambda x: x / (1 + discount["rate"]) ** (self.t - discount["reference"]), slope)
        decay = next((self.walk(o.value) for o in tree.keywords if o.arg == "decay"), constant(0))
        return apply(lambda x, rate, y: x - rate * y, slope, decay, self.state[key])

    def change(self, transfers):
        """Of every compartment under these transfers, and the slope of every tracker."""
        change = {name: Field(axes, lambda cell: 0.0) for name, axes in self.model.axes.items()}
        for source, here, destination, there, amount in transfers:
            if source:
                change[source].add(here, -amount)
            if destination:
                change[destination].add(there, amount)
        return change | {key: self.tracker_slope(key) for key in self.state if key not in change}


class SlowModel:
    def __init__(self, spec, scenario="baseline", parameters=None):
        self.spec = spec
        entry = spec["scenarios"].get(scenario, {})
        self.parameters = spec["parameters"] | entry.get("parameters", {}) | (parameters or {})
        self.hooks = {
            n: hook for n, hook in spec["interventions"].items() if n in entry.get("interventions", [])
        }
        self.strata = {n: list(map(str, s.get("levels") or s["bands"])) for n, s in spec["strata"].items()}
        self.axes = {
            name: {
                s: self.strata[s] for s, entry in spec["strata"].items() if name in entry.get("only", [name])
            }
            for name in spec["compartments"]
        }
        self.flows = {name: (flow, None) for name, flow in spec["flows"].items()}
        for name, hook in spec["interventions"].items():
            self.flows |= {own: (flow, name) for own, flow in hook.get("flows", {}).items()}
            self.flows |= {name: (hook["move"], name)} if "move" in hook else {}
        economics = spec["economics"]
        self.outputs = {name: name for name in spec["compartments"]} | spec["outputs"]
        self.outputs |= {
            n: f"discounted({text})" for n, text in (economics["costs"] | economics["effects"]).items()
        }
        self.outputs["total_cost"] = " + ".join(f"sum({self.outputs[name]})" for name in economics["costs"])

    def ageing(self, state):
        bands = self.strata.get("age", [])
        return [
            (name, cell, name, cell | {"age": older}, state[name].at(cell) / (int(older) - int(band)))
            for name in self.axes
            for band, older in itertools.pairwise(bands)
            for cell in cells(self.axes[name])
            if cell["age"] == band
        ]

    def advance(self, state, t):
        def unpack(vector):
            numbers = iter(vector)
            return {key: Field(field.axes, lambda cell: next(numbers)) for key, field in state.items()}

        def pack(fields):
            return [fields[key].at(cell) for key, field in state.items() for cell in cells(field.axes)]

        def slope(now, vector):
            moment = Moment(self, now, t + GRID / 2, unpack(vector.tolist()))
            transfers = [transfer for name in self.flows for transfer in moment.transfers(name)]
            return pack(moment.change(transfers + self.ageing(moment.state)))

        solution = solve_ivp(slope, (t, t + GRID), pack(state), "DOP853", rtol=1e-9, first_step=GRID)
        return unpack(solution.y[:, -1].tolist())

    def make_moves(self, state, t):
        for name, hook in self.hooks.items():
            age = t - hook["start"]
            if "move" in hook and age >= 0 and age % hook.get("every", math.inf) == 0:
                quiet = Moment(self, t, t + GRID / 2, state)
                moved = quiet.spread(hook["move"], quiet.value(hook["move"]["share"]))
                jump, still = (
                    Moment(self, t, quiet.inside, state, {name: moved}).change(moved),
                    quiet.change([]),
                )
                state = {k: apply(lambda y, a, b: y + a - b, state[k], jump[k], still[k]) for k in state}
        return state

    def run(self):
        """Each output at each whole time, as a list of fields."""
        start, end = self.spec["time"]["start"], self.spec["time"]["end"]
        first = Moment(self, start, start + GRID / 2, {}, with_hooks=False)
        first.state |= {name: first.name(name) for name in self.axes}
        for tree in (part for text in self.outputs.values() for part in ast.walk(parse(text))):
            if isinstance(tree, ast.Call) and tree.func.id in ("cumulative", "discounted", "period"):
                first.call(tree)  # which starts the tracker
        state, before, after = first.state, {}, {}
        for t in np.arange(start, end + 1 + GRID, GRID).tolist():
            before[t] = state
            after[t] = self.make_moves(state, t)
            state = self.advance(after[t], t) if t < end + 1 else None
        rows = []
        for t in range(start, end + 1):
            periods = [key for key in first.state if key.startswith("period")]
            totals = {key: apply(lambda a, b: b - a, before[t][key], before[t + 1][key]) for key in periods}
            rows.append(Moment(self, t, t + GRID / 2, after[t] | totals))
        return {name: [row.value(text) for row in rows] for name, text in self.outputs.items()}
