"""A Program while it is being written. Only a Draft can resolve an expression, or gain an array."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from functools import cached_property
from types import MappingProxyType
from typing import Any

from tbcompile.frontend.resolver import Resolver
from tbcompile.ir.jumps import Adjustment, Stop
from tbcompile.ir.nodes import Array, Node
from tbcompile.ir.people import People
from tbcompile.ir.program import Curve, Output, Parameter, Program, Quadrature, Tracker
from tbcompile.ir.transitions import Transition
from tbcompile.spec.base import KeyPath

_CONTAINERS: dict[Any, Any] = {dict: MappingProxyType, list: tuple, set: frozenset}


@dataclass(frozen=True, eq=False)
class Draft(Program):
    times: dict[str, Node] = field(default_factory=dict)
    compartments: dict[str, Array] = field(default_factory=dict)
    initial: dict[str, Array] = field(default_factory=dict)
    parameters: dict[str, Parameter] = field(default_factory=dict)
    curves: dict[Array, Curve] = field(default_factory=dict)
    scenario_curves: dict[str, dict[Array, Curve]] = field(default_factory=dict)
    quadratures: list[Quadrature] = field(default_factory=list)
    switches: dict[str, Array] = field(default_factory=dict)
    openings: dict[str, Node] = field(default_factory=dict)
    changes: dict[KeyPath, Node] = field(default_factory=dict)
    forces: dict[str, Array] = field(default_factory=dict)
    transitions: list[Transition] = field(default_factory=list)
    stops: dict[str, Stop] = field(default_factory=dict)
    adjustments: list[Adjustment] = field(default_factory=list)
    cycle_ends: list[Array] = field(default_factory=list)
    trackers: list[Tracker] = field(default_factory=list)
    periods: dict[Array, Array] = field(default_factory=dict)
    period_lengths: dict[Array, Node] = field(default_factory=dict)
    outputs: dict[str, Output] = field(default_factory=dict)
    agent_features: dict[KeyPath, str] = field(default_factory=dict)
    kinds: dict[str, str] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    resolved: dict[tuple[str, ...], object] = field(default_factory=dict)
    watched: list[Array] = field(default_factory=list)  # by `stop_when`, if only in a fit

    @cached_property
    def resolver(self) -> Resolver:
        return Resolver(self.graph, self.document, self.kinds, self.used, self.resolved)

    @classmethod
    def of(cls, program: Program) -> Draft:
        """A child with containers of its own, so that nothing added to it reaches the program."""
        parts = {part.name: _thawed(getattr(program, part.name)) for part in fields(program)}
        people = {part.name: _thawed(getattr(program.people, part.name)) for part in fields(People)}
        parts.update(graph=program.graph.child(), people=People(**people))
        return cls(**parts)

    def frozen(self) -> Program:
        self.graph.is_frozen = True
        self.document.digest  # noqa: B018 - taken now, of the bytes that were used
        return Program(**{part.name: _frozen(getattr(self, part.name)) for part in fields(Program)})


def _frozen(part: Any) -> Any:
    return _CONTAINERS[type(part)](part) if type(part) in _CONTAINERS else part


def _thawed(part: Any) -> Any:
    for mutable, frozen in _CONTAINERS.items():
        if isinstance(part, mutable | frozen):
            return mutable(part)
    return part
