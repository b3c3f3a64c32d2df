"""The sections of a spec that move people: transmission, flows and interventions."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from tbcompile.spec.base import Expression, Name, Names, Section, Text, Texts, json_types, listed
from tbcompile.spec.quantities import ByLevel, Unit


def _shares(value: Any) -> Any:
    if isinstance(value, str):
        return {value: 1.0}
    if not isinstance(value, Mapping) or not value:
        raise ValueError("expected a compartment, or a map from compartments to shares")
    return value


Destinations = Annotated[dict[str, ByLevel], BeforeValidator(_shares), json_types("string", "object")]


class Transmission(Section):
    """A force of infection."""

    infectiousness: dict[str, ByLevel] = Field(min_length=1, description="Weights by compartment.")
    contacts: ByLevel = Field(description="Effective contacts per unit time of the person at risk.")
    by: Name | None = Field(
        None, description="A stratum, such as strain, that the infected take from the source."
    )
    within: Name | None = Field(
        None, description="Agents: a group, a network, a stratum, a level or `everyone`."
    )
    pairwise: bool | None = Field(
        None, description="Agents: `contacts` is with each member, not all of them."
    )
    weight: Name | None = Field(None, description="Agents: members are met in proportion to this trait.")
    distance: Expression | None = Field(None, description="Agents: the weight of people `distance` km away.")
    label: Text | None = None


class Movement(Section):
    """Who moves, and where to."""

    source: Texts | None = Field(
        default=None, alias="from", min_length=1, description="Compartments, or `all`."
    )
    to: Destinations | None = None
    set: dict[Name, ByLevel] = Field(default={}, description="Agents: new values of the person's traits.")
    label: Text | None = None


class Flow(Movement):
    """A continuous movement of people."""

    rate: ByLevel | None = Field(None, description="Per head and unit time.")
    count: ByLevel | None = Field(None, description="People per unit time.")
    net: ByLevel | None = Field(
        None, description="People per unit time who enter `to`, or if negative leave."
    )
    coverage: ByLevel | None = Field(None, description="In an intervention: the share reached in a window.")
    per: Unit | None = Field(None, description="The time unit of `rate` or `count`, if not the model's.")
    after: ByLevel | None = Field(None, description="Agents: a fixed or drawn time in the compartment.")
    event: Literal["birth", "immigration"] | None = Field(None, description="Agents: of the population.")
    replaced_by: Name | None = Field(None, description="Agents: the entry that fills each leaver's place.")
    swap: bool = Field(False, description="Agents: a random person takes the place, and the entrant theirs.")

    @property
    def has_rate(self) -> bool:
        return any(given is not None for given in (self.rate, self.count, self.net, self.coverage))


class Move(Movement):
    """An instant movement of a share of people, or of a number of them."""

    share: ByLevel | None = None
    count: ByLevel | None = Field(None, description="So many people, or everyone if there are fewer.")


class Selection(Section):
    """People whom an event hook lists."""

    among: Name = Field(description="A group, a network, `infectees`, `self`, or in a campaign `everyone`.")
    ago: Expression = Field(default=0.0, description="The group that the person was in this long ago.")
    source: Texts | None = Field(
        default=None,
        alias="from",
        min_length=1,
        description="Only people in these compartments are eligible.",
    )
    eligible: Expression = Field(default=1.0, description="A test of each person, before any are sampled.")
    probability: Expression = Field(default=1.0, description="That each is listed.")
    sample: Expression = Field(default=1.0, description="The share of a large group that is listed.")
    at_least: Expression = Field(default=0.0, description="The least that `sample` lists.")
    at_most: Expression | None = Field(default=None, description="The most that are listed.")
    then: Name | None = Field(default=None, description="Their first step. Default: the hook's first.")

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        return {"among": given} if isinstance(given, str) else given


class Step(Movement):
    """One thing that an event hook does to a listed person."""

    delay: Expression | None = Field(default=None, description="A fixed or drawn wait before the step.")
    probability: ByLevel = 1.0
    then: Name | None = Field(default=None, description="The next step of those who pass this one.")
    otherwise: Name | None = Field(default=None, alias="else", description="The next step of the others.")


class Intervention(Section):
    """Timed, or run for each person who takes the `trigger` flow. With `steps` and no trigger, a campaign."""

    start: Expression | None = None
    end: Expression | None = None
    at: Annotated[list[Expression], BeforeValidator(listed)] | None = Field(
        None, min_length=1, description="The times at which windows open, in place of `start` and `every`."
    )
    until: Expression | None = Field(
        None, description="A condition that ends it for good when it first holds."
    )
    cost: Expression | None = Field(None, description="Paid each time that a window opens.")
    every: Expression | None = Field(None, description="The time from one window's start to the next.")
    duration: Expression | None = Field(None, description="The length of each window.")
    ramp: Expression | None = Field(None, description="The time from a window's start to full effect.")
    ramp_down: Expression | None = Field(None, description="The time from a window's end to no effect.")
    where: Text | None = Field(None, description="A selection of strata, such as 'urban, age >= 15'.")
    set: dict[str, ByLevel] = Field(default={})
    multiply: dict[str, ByLevel] = Field(default={})
    flows: dict[Name, Flow] = Field(default={})
    move: Move | None = None
    trigger: Names = Field(default=[])
    probability: ByLevel | None = None
    select: Annotated[list[Selection], BeforeValidator(listed)] = Field(default=[])
    skip_screened: bool = Field(False, description="Leave out the group through which the person was found.")
    steps: dict[Name, Step] = Field(default={})
    label: Text | None = None
    source: Text | None = None

    @property
    def opening(self) -> float | str | None:
        return self.at[0] if self.at else self.start

    @property
    def is_campaign(self) -> bool:
        return bool(self.steps) and not self.trigger
