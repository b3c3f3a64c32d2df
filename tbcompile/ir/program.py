"""A resolved model: the only input of code generation, the engines and the analyses."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Literal

from tbcompile.frontend.resolver import Resolver
from tbcompile.ir.algebra import mul
from tbcompile.ir.graph import Graph, Selected
from tbcompile.ir.nodes import ZERO, Array, Floats, Index, Next, Node
from tbcompile.spec.base import KeyPath
from tbcompile.spec.loader import Document
from tbcompile.spec.quantities import Interpolation
from tbcompile.spec.schema import Spec
from tbcompile.spec.source import Source

Cells = list[tuple[dict[str, int], Node]]
"""Expressions, each for the levels beside it."""


@dataclass(eq=False)
class Parameter:
    """`given` is in the unit that the spec states; times `factor`, it is in the model's."""

    name: str
    given: Array
    beneath: Array  # in a replacement's formula, the value that it replaces
    factor: float
    table: Floats | None  # its values, unless they depend on other parameters
    cells: Cells
    bounds: tuple[Node | None, Node | None] = (None, None)
    overridden: Array | None = None  # 1 where a run replaces a formula that interventions would act through


@dataclass(eq=False)
class Curve:
    """Points to interpolate, for each cell of `axes` in C order: numbers, or expressions."""

    path: KeyPath
    axes: tuple[str, ...]
    points: list[tuple[list[Node], list[Node]] | tuple[Floats, Floats]]
    interpolation: Interpolation
    factor: float


@dataclass(eq=False)
class Quadrature:
    """Ages and weights that average a function over each band, with no panel across a breakpoint."""

    ages: Array
    weights: Array
    breakpoints: list[Node]


@dataclass(eq=False)
class PersonExpression:
    """An expression that the agent engine evaluates for one person."""

    number: int
    node: Node
    path: KeyPath
    what: str
    is_bounded: bool  # the engine also needs its greatest value in a stratum


@dataclass(eq=False)
class Branch:
    """Where a transition leads. `axes` are the transition's and those that the people split over."""

    compartment: Array
    index: tuple[Index | Next, ...]
    axes: tuple[str, ...]
    share: Array | None = None
    personal_share: PersonExpression | None = None
    amount: Array | None = None  # entries only
    keeps_compartment: bool = False  # written as `same`, so durations run on


class Kind(Enum):
    RATE = auto()
    AGEING = auto()
    MOVE = auto()
    AFTER = auto()
    STEP = auto()
    EVENT = auto()
    REPLACEMENT = auto()


@dataclass(eq=False)
class Transition:
    """One flow's people from one compartment, or from outside."""

    flow: str
    path: KeyPath
    kind: Kind
    source: Array | None
    axes: tuple[str, ...]
    selected: Selected
    amount: Array
    rate: Array | None = None  # per head; of an entry, people per unit time; of a move, the share due now
    branches: list[Branch] = field(default_factory=list)
    # For agents, a hazard is factor * personal; `mean` is personal's mean in each stratum.
    personal: PersonExpression | None = None  # also the duration of AFTER and the probability of STEP
    factor: Array | None = None
    mean: Array | None = None
    routes: dict[int, PersonExpression] = field(default_factory=dict)  # the hazard per unit of each route
    recent: Array | None = None  # people per unit time in the last step, for flows that have no rate

    @property
    def is_only_by_routes(self) -> bool:
        return bool(self.routes and self.rate and self.rate.expression == ZERO)

    @property
    def is_per_head(self) -> bool:
        """Whether its people per unit time are simply rate * source."""
        return bool(
            self.rate and self.source and self.amount.expression == mul(self.rate.ref, self.source.ref)
        )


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


@dataclass(eq=False)
class Tracker:
    """An integral over time: array' = rhs."""

    array: Array
    rhs: Array
    initial: Array | None = None
    decay: Array | None = None
    is_periodic: bool = False


@dataclass(eq=False)
class Output:
    array: Array
    kind: Literal["compartment", "output", "cost", "effect", "gain"]
    label: str | None = None


@dataclass(eq=False)
class Program:
    source_spec: Document  # all that another process needs to build the same program
    spec: Spec
    source: Source
    graph: Graph
    resolver: Resolver
    is_individual: bool  # resolved for agents: ages are exact, and traits and histories exist
    years_per_unit: float
    times: dict[str, Node] = field(default_factory=dict)  # start, end, report_every and perhaps step
    compartments: dict[str, Array] = field(default_factory=dict)
    initial: dict[str, Array] = field(default_factory=dict)
    parameters: dict[str, Parameter] = field(default_factory=dict)
    curves: dict[Array, Curve] = field(default_factory=dict)  # by the array that says where its pieces are
    scenario_curves: dict[str, dict[Array, Curve]] = field(default_factory=dict)
    quadratures: list[Quadrature] = field(default_factory=list)
    switches: dict[str, Array] = field(default_factory=dict)  # 1 if the scenario has that intervention
    openings: dict[str, Node] = field(default_factory=dict)  # each intervention's start
    changes: dict[KeyPath, Node] = field(default_factory=dict)  # what each `set` and `multiply` gives
    forces: dict[str, Array] = field(default_factory=dict)
    infectious: dict[str, Array] = field(default_factory=dict)  # by force: weighted people, by contact strata
    transitions: list[Transition] = field(default_factory=list)
    trackers: list[Tracker] = field(default_factory=list)
    periods: dict[Array, Array] = field(
        default_factory=dict
    )  # period(x), and the tracker that it is taken from
    outputs: dict[str, Output] = field(default_factory=dict)
    people: People = field(default_factory=People)
    agent_features: dict[KeyPath, str] = field(default_factory=dict)  # what the other engines refuse
    notes: list[str] = field(default_factory=list)
    derived: dict[str, Any] = field(default_factory=dict)  # what later stages work out once from the rest

    @property
    def scenarios(self) -> list[str]:
        return list(dict.fromkeys(["baseline", *self.spec.scenarios]))
