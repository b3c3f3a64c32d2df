"""What every section of a spec shares."""

import math
import numbers
import re
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, WithJsonSchema

KeyPath = tuple[str | int, ...]
"""The keys that lead from the top of a spec to one entry."""

IDENTIFIER = re.compile(r"[^\W\d]\w{0,79}")


def entry_of(path: KeyPath) -> KeyPath:
    """The named entry that a path leads into, such as a flow, without the keys inside it."""
    is_nested = path[:1] == ("interventions",) and path[2:3] in (("flows",), ("steps",))
    return path[: 4 if is_nested else 3 if path[:1] in (("economics",), ("calibration",)) else 2]


class Section(BaseModel):
    """A mapping in a spec. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, serialize_by_alias=True, allow_inf_nan=False)


def expression_value(value: Any) -> float | str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError("expected a number or an expression")
    if (isinstance(value, int) and value.bit_length() > 1000) or not math.isfinite(value):
        raise ValueError("expected a finite number")
    return float(value)


def _name(value: str) -> str:
    if not IDENTIFIER.fullmatch(value):
        raise ValueError("a name holds up to 80 letters, digits and underscores, and starts with no digit")
    return value


def _text(value: Any) -> Any:
    """YAML reads `2012` as a number, where a label or a level was meant."""
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def listed(value: Any) -> Any:
    """Lets one item stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def json_types(*names: str) -> WithJsonSchema:
    return WithJsonSchema({"type": list(names)})


Expression = Annotated[float | str, BeforeValidator(expression_value), json_types("number", "string")]
Texts = Annotated[list[str], BeforeValidator(listed, json_schema_input_type=str | list[str])]
Name = Annotated[str, AfterValidator(_name)]
Text = Annotated[str, BeforeValidator(_text), json_types("string", "number")]
Names = Annotated[list[Name], BeforeValidator(listed, json_schema_input_type=str | list[str])]
