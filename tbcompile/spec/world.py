"""The `agents` section: what individuals have, and who lives, learns and works with whom."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from tbcompile.spec.base import Expression, Name, Names, Section, Text, Texts
from tbcompile.spec.quantities import ByLevel
from tbcompile.spec.tables import TableRef


def _form(value: Any) -> str:
    if isinstance(value, TableRef) or (isinstance(value, Mapping) and "file" in value):
        return "<table>"
    return "<points>" if isinstance(value, Mapping) else "<expression>"


Profile = Annotated[
    Annotated[Expression, Tag("<expression>")]
    | Annotated[TableRef, Tag("<table>")]
    | Annotated[dict[Text, Expression], Field(min_length=1), Tag("<points>")],
    Discriminator(_form),
]
"""Values by age, year or size: an expression, a table of two columns, or the same pairs written inline."""


class Group(Section):
    """A partition of everyone into groups, such as households."""

    size: Profile = Field(description="People in a group: a number, a distribution, or frequencies by size.")
    of: Name | None = Field(None, description="Smaller groups, which these hold whole.")
    traits: dict[Name, Expression] = Field(
        {}, description="Drawn once for each group, and shared by its members."
    )
    keep: Literal["size", "number"] | None = Field(None, description="What holds as the population grows.")


class Capacity(Section):
    """A limit on how many people some compartments hold."""

    of: Texts = Field(min_length=1, description="Compartments, or parts of them.")
    places: ByLevel = Field(description="The most people. If it varies by a stratum, each level has its own.")
    queue: bool = Field(False, description="Those who find it full wait their turn, rather than go without.")


class Network(Section):
    """Lasting links between pairs of people."""

    degree: Profile = Field(description="Links per person: a number, a distribution, or frequencies.")
    clustering: Expression = Field(0.0, description="The chance that two of a person's contacts are linked.")
    kinds: dict[Name, Expression] = Field({}, description="Shares of links by kind; one may be `rest`.")
    avoid: Names = Field([], description="Groups whose members are never linked to each other.")


class Households(Section):
    size: Profile = Field(description="People in a household: a distribution, or frequencies by size.")
    adult_age: Expression = Field(18.0, description="Nobody younger lives without an adult.")
    couples: Expression = Field(0.75, description="The share of shared households that a couple heads.")
    parent_age: Expression = Field(27.0, description="The mean age of a parent at a child's birth.")
    leaving_home: Expression = Field(0.15, description="The yearly chance that a grown child moves out.")
    separation: Expression = Field(0.02, description="The yearly chance that a couple parts.")


class SchoolLevel(Section):
    from_age: int = Field(ge=0, le=120, description="The level runs from this age to the next level's.")
    size: Profile = Field(description="Students in a school.")


class Schools(Section):
    enrolment: Profile = Field(description="The share of people at school, by `age`.")
    levels: dict[Name, SchoolLevel] = Field(min_length=1)
    commuting: Expression | None = Field(None, description="The weight of a school at `distance` km.")


class Workplaces(Section):
    employment: Profile = Field(description="The share of people in work, by `age`.")
    size: Profile = Field(description="Workers in a workplace.")
    turnover: Expression = Field(0.1, description="The yearly chance of losing or changing a job.")
    commuting: Expression | None = Field(None, description="The weight of a job at `distance` km.")


class Immigration(Section):
    count: Profile = Field(description="Arrivals a year, by `year`.")
    ages: Profile = Field(description="Their numbers or shares, by `age`.")
    level: Text | None = Field(None, description="Their level of the population's `label`.")


class Label(Section):
    """A stratum that people keep for life. Newborns, and all whom `shares` leaves, have its first level."""

    stratum: Name
    shares: dict[Text, Profile] = Field({}, description="Of the first residents, by level and `age`.")


class Population(Section):
    """A synthetic population with its whole demographic history."""

    compartment: Name = Field(description="Where everyone is until a flow or `initial` says otherwise.")
    places: TableRef = Field(description="Columns: place, people, latitude, longitude and, if known, area.")
    ages: Profile = Field(description="Numbers or shares of the first residents, by `age`.")
    mortality: Profile = Field(description="The chance of dying within a year, by `age`.")
    birth_rate: Profile = Field(description="Births per head, by `year`.")
    households: Households
    schools: Schools | None = None
    workplaces: Workplaces | None = None
    immigration: Immigration | None = None
    label: Label | None = None
    scale: Expression = Field(1.0, description="Multiplies the numbers of residents and immigrants.")
    seed: int = Field(0, ge=0, description="Of the population alone, which all runs share.")


def layer_names(groups: Mapping[str, Group], population: Population | None) -> list[str]:
    """The keys of the world's `layers`."""
    if population is None:
        return list(groups)
    optional = {"school": population.schools, "workplace": population.workplaces}
    return ["household", *(name for name, section in optional.items() if section), "place"]


def holders(groups: Mapping[str, Group], name: str) -> list[str]:
    """The kinds of group that hold this one, nearest first."""
    outer = [name]
    for inner in outer:
        outer += [other for other, group in groups.items() if group.of == inner and other not in outer]
    return outer[1:]


def layers_inside_out(groups: Mapping[str, Group], population: Population | None) -> list[str]:
    """Each after the one that it holds."""
    names = layer_names(groups, population)
    return sorted(names, key=lambda name: sum(name in holders(groups, other) for other in names))


def link_names(networks: Mapping[str, Network]) -> list[str]:
    """The keys of the world's `links`: each network, then its kinds."""
    return [key for name, network in networks.items() for key in (name, *network.kinds)]


class Agents(Section):
    step: Expression | None = Field(default=None, description="The default step of the two random engines.")
    as_counts: Names = Field(default=[], description="Compartments whose people have no records.")
    traits: dict[Name, ByLevel] = Field(default={}, description="Drawn once for each person.")
    time_since: dict[Name, dict[Name, ByLevel]] = Field(
        default={}, description="By flow and compartment: the history of people whose record starts there."
    )
    groups: dict[Name, Group] = Field(default={})
    networks: dict[Name, Network] = Field(default={})
    population: Population | None = None
    capacities: dict[Name, Capacity] = Field(default={})
