"""The `goals` and `allocation` sections of a spec."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tbcompile.spec.base import Name, Names, Section, Text, Texts, expression_value, json_types


def _number(value: Any) -> float:
    if isinstance(value, str | list | tuple | Mapping):
        raise ValueError("expected a number")
    return float(expression_value(value))


def _number_or_percentage(value: Any) -> float:
    if isinstance(value, str) and value.endswith("%"):
        with suppress(ValueError):
            return _number(float(value[:-1]) / 100)
    return _number(value)


def _amounts(value: Any) -> float | list[float]:
    if not isinstance(value, list | tuple | range):
        return _number(value)
    return sorted(set(map(_number, value)))


def _amounts_or_steps(value: Any) -> float | list[float] | dict[str, float]:
    if not isinstance(value, Mapping):
        return _amounts(value)
    try:
        times = [_number(float(time)) for time in value]
    except (TypeError, ValueError):
        raise ValueError("expected an amount for each time, as in {2025: 1e6, 2030: 2e6}") from None
    return {repr(time): _number(amount) for time, amount in sorted(zip(times, value.values(), strict=True))}


def _rising(bounds: list[float]) -> list[float]:
    if len(bounds) != 2 or not bounds[0] < bounds[1]:
        raise ValueError("expected the least value and then a greater one, as in [0, 0.8]")
    return bounds


Number = Annotated[float, BeforeValidator(_number)]
Level = Annotated[float, BeforeValidator(_number_or_percentage), json_types("number", "string")]
Bounds = Annotated[list[Level], AfterValidator(_rising)]
Amounts = Annotated[Any, BeforeValidator(_amounts), json_types("number", "array")]
Steps = Annotated[Any, BeforeValidator(_amounts_or_steps), json_types("number", "array", "object")]


class Goal(Section):
    """What an output should come to. Plots show it, and `allocate` can be asked to meet it."""

    output: str | None = Field(
        default=None, description="An output, or a level of one. Default: the goal's name."
    )
    time: Number | None = Field(default=None, description="Default: the end.")
    at_most: Level | None = None
    at_least: Level | None = None
    fall: Level | None = Field(
        default=None, gt=0, le=1, description="The share by which it is to have fallen."
    )
    since: Number | None = Field(default=None, description="The time from which the fall is measured.")
    label: Text | None = None

    @model_validator(mode="after")
    def _is_one_goal(self) -> "Goal":
        if [self.at_most, self.at_least, self.fall].count(None) != 2:
            raise ValueError("expected one of at_most, at_least and fall")
        if (self.fall is None) != (self.since is None):
            raise ValueError("expected `fall` and `since` together, as in {fall: 0.9, since: 2015}")
        return self


class Allocation(Section):
    """What `allocate` chooses, to what end, and within what. Each key is also one of its arguments."""

    vary: dict[str, Bounds] | None = Field(
        default=None, description="Least and greatest, by `name` or `name[level]`."
    )
    scenario: Name | None = Field(
        default=None, description="Default: the baseline, or the one that reads `vary`."
    )
    reference: Name | None = Field(
        default=None, description="What the result is set against. Default: baseline."
    )
    minimise: str | None = Field(default=None, description="An effect, a cost or an output.")
    maximise: str | None = Field(default=None, description="A gain, an output, or net_benefit.")
    willingness_to_pay: Number | None = Field(
        default=None, ge=0, description="The price of a unit of the effect."
    )
    budget: Amounts | None = Field(
        default=None, description="The most that the discounted costs may total; or a list."
    )
    yearly_budget: Steps | None = Field(
        default=None, description="Undiscounted: a number, a list, or a map by time."
    )
    costs: Names | None = Field(
        default=None, min_length=1, description="Those that the budgets pay. Default: all."
    )
    incremental: bool | None = Field(
        default=None, description="Whether the budgets limit only what is spent beyond the reference's costs."
    )
    meet: Texts | None = Field(
        default=None, description="Names of goals, or limits such as 'incidence <= 10'."
    )
    time: Number | None = Field(default=None, description="The horizon. Default: the end.")
    starts: int | None = Field(
        default=None, ge=1, le=1000, strict=True, description="Of the search. Default: 8."
    )
