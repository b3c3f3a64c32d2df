"""The whole spec, as pydantic models."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, TypeAdapter, WrapValidator, model_validator

from tbcompile.spec.allocation import Allocation, Goal
from tbcompile.spec.base import Expression, Name, Names, Section, Text, Texts
from tbcompile.spec.calibration import Calibration
from tbcompile.spec.dynamics import Destinations, Flow, Intervention, Transmission
from tbcompile.spec.quantities import AgeFunction, ByLevel, Parameter, Series, Unit
from tbcompile.spec.ranges import is_band, with_runs
from tbcompile.spec.world import Agents

FORMAT = 1


def labelled(value: Any) -> Any:
    """A list of compartments, as a map from their names to labels."""
    if isinstance(value, str):
        raise ValueError("expected a list, as in [S, I]")
    if not isinstance(value, list | tuple):
        return value
    labels: dict[Any, Any] = {}
    for item in value:
        for name, label in item.items() if isinstance(item, Mapping) else [(str(item), "")]:
            if name in labels:
                raise ValueError(f"expected each compartment once, but '{name}' is listed twice")
            labels[name] = label
    return labels


class Compartment(Section):
    label: Text | None = None
    counted: bool = Field(True, description="If false, it is in no denominator, and not in `all`.")


_LABEL: TypeAdapter[str | None] = TypeAdapter(Text | None)


def _label_or_keys(value: Any, _: object) -> Any:
    """A union would report a fault once for each of its forms."""
    is_keys = isinstance(value, Mapping | Compartment)
    return Compartment.model_validate(value) if is_keys else _LABEL.validate_python(value)


Compartments = dict[Name, Annotated[Text | Compartment | None, WrapValidator(_label_or_keys)]]


class Time(Section):
    start: Expression = 0.0
    end: Expression
    unit: Unit = "year"
    report_every: Expression = 1.0
    burn_in: Expression | None = Field(
        default=None, description="`equilibrium`, or how long `initial` first runs at the rates of `start`."
    )


def _first_ages(given: Any) -> Any:
    bands = with_runs(given)
    for band in bands if isinstance(bands, list) else [bands]:
        if isinstance(band, str) and is_band(band):
            raise ValueError('expected the first age of each band, as in [0, 5, 15] or "0:75:5"')
    return bands


Bands = Annotated[
    list[Annotated[float, Field(ge=0, le=1000, strict=True)]],
    BeforeValidator(_first_ages, json_schema_input_type=str | list[float | str]),
]


class StratumEntry(Section):
    """A list of levels, or bands of age."""

    levels: list[Text] | None = Field(None, min_length=1)
    only: Names | None = Field(None, min_length=1, description="The compartments that have this stratum.")
    bands: Bands | None = Field(None, min_length=1, description='First ages. "0:80" is each from 0 to 80.')
    max: float | None = Field(None, le=1000, strict=True, description="Where the last band's averages end.")
    ageing: Literal["yearly"] | None = Field(None, description="Cohorts move up together at each whole year.")

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        return {"levels": given} if isinstance(given, list | tuple) else given


class Demography(Section):
    """Rescales the population to a series, keeping each level's mix of states."""

    follow: ByLevel = Field(description="The people that there should be, as by age.")
    every: Expression | None = Field(None, description="The time between rescalings. Default: a year.")
    births: Destinations | None = Field(None, description="Where those go whom the first age lacks.")


class Output(Section):
    value: Expression
    label: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping | Output) else {"value": given}


class Scenario(Section):
    extends: Names = Field(default=[], description="Scenarios whose settings come before its own.")
    interventions: Names = Field(default=[])
    parameters: dict[str, ByLevel] = Field(default={})
    series: dict[Name, Series] = Field(default={})
    label: Text | None = None


class Discount(Section):
    rate: Expression = Field(description="A year, whatever the model's time unit. It may vary in time.")
    effects_rate: Expression | None = Field(None, description="For effects and gains. Default: `rate`.")
    reference: Expression | None = Field(
        None, description="When the factor is 1. Default: as counting starts."
    )

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping | Discount) else {"rate": given}


class Economics(Section):
    start: Expression | None = Field(default=None, description="Nothing is counted earlier.")
    discount: Discount | None = None
    costs: dict[Name, Expression] = Field(default={})
    effects: dict[Name, Expression] = Field(default={}, description="Harms, such as cases or DALYs.")
    gains: dict[Name, Expression] = Field(
        default={}, description="Effects of which more is better, such as QALYs."
    )


class Spec(Section):
    """A model. docs/language.md explains each section."""

    format: Literal[1] = 1
    name: Text = "model"
    description: Text = ""
    extends: str | None = Field(None, description="A file, or a bundled spec's name.")
    variables: dict[Name, Text | None] = Field(default={}, description='Text for "{name}" in tables\' keys.')
    time: Time | None = None
    strata: dict[Name, StratumEntry] = Field(default={})
    compartments: Annotated[Compartments, BeforeValidator(labelled)] = Field(default={})
    parameters: dict[Name, Parameter] = Field(default={})
    series: dict[Name, Series] = Field(default={})
    age_functions: dict[Name, AgeFunction] = Field(default={})
    let: dict[Name, ByLevel] = Field(default={})
    transmission: dict[Name, Transmission] = Field(default={})
    flows: dict[Name, Flow] = Field(default={})
    initial: dict[str, ByLevel] = Field(default={})
    demography: Demography | None = None
    interventions: dict[Name, Intervention] = Field(default={})
    scenarios: dict[Name, Scenario] = Field(default={})
    outputs: dict[Name, Output] = Field(default={})
    economics: Economics = Economics()
    calibration: Calibration | None = None
    goals: dict[Name, Goal] = Field(default={})
    allocation: Allocation | None = None
    agents: Agents = Agents()
    intended: dict[str, Texts] = Field(default={}, description="Warnings' codes, by the entry that is meant.")

    def compartment(self, name: str) -> Compartment:
        given = self.compartments[name]
        return given if isinstance(given, Compartment) else Compartment(label=given or None, counted=True)

    def all_flows(self) -> list[tuple[str, Flow]]:
        """Those of the interventions too."""
        sections = [self.flows, *(hook.flows for hook in self.interventions.values())]
        return [pair for flows in sections for pair in flows.items()]
