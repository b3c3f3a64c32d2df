"""The part of a program that is about individuals."""

from dataclasses import dataclass, field

from tbcompile.ir.nodes import Array, Node
from tbcompile.spec.base import KeyPath


@dataclass(eq=False)
class PersonExpression:
    """An expression that the agent engine evaluates for one person."""

    number: int
    node: Node
    path: KeyPath
    what: str
    is_bounded: bool  # the engine also needs its greatest value in a stratum


@dataclass(eq=False)
class Route:
    """A force of infection that is driven from each infectious person."""

    name: str
    within: str
    pairwise: bool
    weight: int | None
    distance: float | str | None
    infectiousness: list[tuple[Array, PersonExpression]]


@dataclass(eq=False)
class Listing:
    """Whom an event hook lists. `numbers` holds ago, probability, sample, at_least and at_most."""

    among: str
    then: str | None
    numbers: list[PersonExpression]


@dataclass(eq=False)
class HookStep:
    """A step of an event hook, which is also a flow. The first of a hook is the triggering person's own."""

    name: str
    delay: PersonExpression | None = None
    then: str | None = None
    otherwise: str | None = None


@dataclass(eq=False)
class EventHook:
    trigger: list[str]
    steps: list[HookStep]
    listings: list[Listing]
    skip_screened: bool


@dataclass(eq=False)
class Statistic:
    """An output that is computed from the log of agents' events."""

    function: str
    flows: list[str]
    names: dict[str, list[str]]
    numbers: dict[str, Node]


@dataclass(eq=False)
class People:
    """What only the agent engine reads."""

    expressions: list[PersonExpression] = field(default_factory=list)
    residents: Array | None = None  # a synthetic population's first people, which the engine fills in
    traits: dict[str, PersonExpression] = field(default_factory=dict)
    clocks: list[tuple[str, ...]] = field(default_factory=list)  # the flows that restart each
    clock_starts: dict[tuple[int, str], PersonExpression] = field(default_factory=dict)  # by compartment
    means: list[tuple[Array, Array, PersonExpression]] = field(default_factory=list)  # and compartment
    routes: list[Route] = field(default_factory=list)
    hooks: list[EventHook] = field(default_factory=list)
    statistics: dict[Array, Statistic] = field(default_factory=dict)
