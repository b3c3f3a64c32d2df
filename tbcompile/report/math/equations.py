"""A model's equations, derived from its flows and written in the spec's own names."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from tbcompile.frontend.parameters import unit_factor
from tbcompile.frontend.timing import Timing
from tbcompile.ir.graph import Selected
from tbcompile.ir.nodes import Array, Next
from tbcompile.ir.program import Branch, Kind, Program, Transition
from tbcompile.report.math import formulas as f
from tbcompile.report.math.translation import TIME, Scope, Translator
from tbcompile.spec.dynamics import Flow

_INLINE_WIDTH = 44


class Dynamics:
    """The flows under some interventions. A long rate or share is given a name, and defined in `named`."""

    def __init__(self, program: Program, hooks: Sequence[str], translator: Translator) -> None:
        self.program, self.graph, self.write = program, program.graph, translator
        self.flows = flows_in(program, hooks)
        self.named: dict[str, f.Equation] = {}
        self.transitions = [
            transition
            for transition in program.transitions
            if transition.kind is Kind.AGEING
            or (transition.flow in self.flows and transition.kind is not Kind.MOVE)
        ]

    def derivative(self, array: Array) -> f.Equation:
        scope = self.write.scope(array.axes)
        people = self.write.symbol(array.name, array.axes, scope)
        gains = [
            self._gain(transition, position, scope)
            for transition in self.transitions
            for position, branch in enumerate(transition.branches)
            if branch.compartment is array
        ]
        leaving = [transition for transition in self.transitions if transition.source is array]
        rates = [self._rate(transition, scope) for transition in leaving if not self._is_counted(transition)]
        losses = [f.product(f.signed_sum(rates), people)] if rates else []
        if f.width(f.signed_sum(rates)) > 2 * _INLINE_WIDTH:
            losses = [f.product(rate, people) for rate in rates]
        losses += [self._people(transition, scope) for transition in leaving if self._is_counted(transition)]
        return f.Equation(f.Derivative(people), f.signed_sum(gains, losses))

    def amount(self, name: str) -> f.Equation:
        """What a flow's name stands for in other expressions."""
        axes = self.graph.ordered(self.program.resolver.lookup(name).axes)
        scope, terms = self.write.scope(axes), []
        for transition in (transition for transition in self.transitions if transition.flow == name):
            if transition.source:
                summed = [axis for axis in transition.axes if axis not in axes]
                inner = self.write.scope(summed, scope)
                terms.append(f.total((inner[axis] for axis in summed), self._people(transition, inner)))
                continue
            if len({(branch.index, branch.axes) for branch in transition.branches}) == 1 and (
                transition.branches[0].axes == transition.axes
                and transition.branches[0].compartment.axes == axes
            ):  # the shares add to 1
                terms.append(self._gain(transition, 0, scope, is_shared=False))
                continue
            for position, branch in enumerate(transition.branches):
                summed = [axis for axis in branch.compartment.axes if axis not in axes]
                inner = self.write.scope(summed, scope)
                terms.append(
                    f.total((inner[axis] for axis in summed), self._gain(transition, position, inner))
                )
        return f.Equation(self.write.symbol(name, axes, scope), f.signed_sum(terms))

    def step_of_one_person(self, name: str) -> Iterator[f.Equation]:
        """For agents: how soon a person takes the flow, and where to."""
        entry, hook = self.flows[name]
        transition = next(transition for transition in self.transitions if transition.flow == name)
        scope = self.write.scope(transition.axes)
        route = f"{', '.join(entry.source or ['outside'])} to {', '.join(entry.to or ['outside'])}"
        route += f", replaced by {entry.replaced_by}" if entry.replaced_by else ""
        route += f", while {hook} acts" if hook else ""
        for key in ("rate", "coverage", "count", "after"):
            if (given := getattr(entry, key)) is not None:
                left = self.write.symbol(f"{name}.{key}", self.write.axes(given), scope)
                note = route + (f", per {entry.per}" if entry.per else "")
                yield f.Equation(left, self.write.formula(given, scope), note=note)
        if entry.event or transition.kind is Kind.REPLACEMENT:
            cause = f"each {entry.event}" if entry.event else "each exit that it replaces"
            yield f.Equation(f.Symbol(f"{name}.count"), f.Word(f"one for {cause}"), note=route)
        for position, (key, given) in enumerate((entry.to or {}).items()):
            if given != 1:
                inner = self.write.scope(set(transition.branches[position].axes) - scope.keys(), scope)
                share = f.Word("the rest") if _is_rest(given) else self.write.formula(given, inner)
                axes = () if _is_rest(given) else self.write.axes(given)
                yield f.Equation(self.write.symbol(f"{name}.to.{key}", axes, inner), share)

    def _is_counted(self, transition: Transition) -> bool:
        return transition.kind is not Kind.AGEING and self.flows[transition.flow][0].count is not None

    def _short(self, name: str, given: Any, scope: Scope) -> f.Formula:
        written = self.write.formula(given, scope)
        own = self.write.scope(axes := self.write.axes(given))
        general = self.write.formula(given, own)
        if f.width(general) <= _INLINE_WIDTH and not isinstance(general, f.Cases):
            return written
        self.named[name] = f.Equation(self.write.symbol(name, axes, own), general)
        return self.write.symbol(name, axes, scope)

    def _rate(self, transition: Transition, scope: Scope) -> f.Formula:
        """Or the count. It is in the model's time unit, and 0 outside the flow's strata and window."""
        if transition.kind is Kind.AGEING:
            return self.write.symbol("ageing.rate", transition.rate.axes if transition.rate else (), scope)
        entry, hook = self.flows[transition.flow]
        key = next(key for key in ("rate", "count", "coverage") if getattr(entry, key) is not None)
        value = self._short(f"{transition.flow}.{key}", getattr(entry, key), scope)
        selected, strength = transition.selected, list[f.Formula]()
        if hook:
            window = Timing(self.program).window(hook)
            strength = [
                f.Applied(self.write.symbol(f"{hook}.strength", window.strength.axes, scope), (TIME,))
            ]
            selected = selected if transition.source else window.selected
        if key == "coverage":
            missed = f.Applied(f.Word("log"), (f.signed_sum([f.ONE], [value]),))
            value = f.Fraction(f.signed_sum([], [missed]), f.Symbol(f"{hook}.length"))
        factor = f.Number(unit_factor(self.program, entry.per))
        return f.product(self.write.within(selected, scope), *strength, factor, value)

    def _people(self, transition: Transition, scope: Scope) -> f.Formula:
        """Those who take the flow, per unit time."""
        rate = self._rate(transition, scope)
        if transition.source is None:
            return rate
        people = self.write.symbol(transition.source.name, transition.axes, scope)
        if not self._is_counted(transition):
            return f.product(rate, people)
        pool = [other for other in self.transitions if other.flow == transition.flow and other.source]
        if len(pool) == 1:
            return rate
        counted = self.write.axes(self.flows[transition.flow][0].count)
        parts = [self._pooled(other.source, other.selected, counted, scope) for other in pool if other.source]
        return f.product(rate, f.Fraction(people, f.signed_sum(parts)))

    def _pooled(self, array: Array, selected: Selected, kept: set[str], scope: Scope) -> f.Formula:
        summed = [axis for axis in array.axes if axis not in kept]
        inner = self.write.scope(summed, scope)
        people = f.product(
            self.write.within(selected, inner), self.write.symbol(array.name, array.axes, inner)
        )
        return f.total((inner[axis] for axis in summed), people)

    def _gain(self, transition: Transition, position: int, scope: Scope, is_shared: bool = True) -> f.Formula:
        """What one branch adds to its compartment, at the levels that `scope` stands at."""
        branch = transition.branches[position]
        inner, fixed = dict(scope), _fixed(branch)
        for axis in (index.axis for index in branch.index if isinstance(index, Next)):
            inner[axis] = f.signed_sum([scope[axis]], [f.ONE])
        lost = [axis for axis in transition.axes if axis in fixed or axis not in branch.compartment.axes]
        single = {
            axis: min(transition.selected[axis])
            for axis in lost
            if len(transition.selected.get(axis, ())) == 1
        }
        summed = [axis for axis in lost if axis not in single]
        inner = self.write.scope(summed, inner)
        inner |= {axis: self.write.level(axis, level) for axis, level in single.items()}
        arriving = f.product(
            self._share(transition, position, inner) if is_shared else f.ONE, self._people(transition, inner)
        )
        here = self.write.within({axis: frozenset([level]) for axis, level in fixed.items()}, scope)
        return f.product(here, f.total((inner[axis] for axis in summed), arriving))

    def _share(self, transition: Transition, position: int, scope: Scope) -> f.Formula:
        if transition.kind is Kind.AGEING:
            return f.ONE
        key, given = list((self.flows[transition.flow][0].to or {}).items())[position]
        if not _is_rest(given):
            fixed = _fixed(transition.branches[position])
            levels = {
                axis: self.write.level(axis, at) for axis, at in fixed.items() if axis not in transition.axes
            }
            return self._short(f"{transition.flow}.to.{key}", given, {**scope, **levels})
        others = []
        for other, branch in enumerate(transition.branches):
            if other != position:
                splits = [axis for axis in branch.axes if axis not in transition.axes]
                inner = self.write.scope(splits, scope)
                others.append(
                    f.total((inner[axis] for axis in splits), self._share(transition, other, inner))
                )
        return f.signed_sum([f.ONE], others)


def flows_in(program: Program, hooks: Sequence[str]) -> dict[str, tuple[Flow, str | None]]:
    """The flows that run under these interventions, each with the one that adds it."""
    flows: dict[str, tuple[Flow, str | None]] = {
        name: (flow, None) for name, flow in program.spec.flows.items()
    }
    for hook in hooks:
        flows |= {name: (flow, hook) for name, flow in program.spec.interventions[hook].flows.items()}
    return flows


def _fixed(branch: Branch) -> dict[str, int]:
    places = zip(branch.compartment.axes, branch.index, strict=True)
    return {axis: index for axis, index in places if isinstance(index, int)}


def _is_rest(given: Any) -> bool:
    return isinstance(given, str) and given.strip() == "rest"
