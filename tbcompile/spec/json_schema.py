"""A JSON Schema of the spec language, for completion and checking in editors.

Pydantic describes the long form of each entry. This adds the short forms that its validators expand.
"""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from tbcompile.spec.base import listed
from tbcompile.spec.quantities import Quantity
from tbcompile.spec.schema import Spec
from tbcompile.spec.tables import TableRef


def json_schema() -> dict[str, Any]:
    """The schema accepts every valid spec. Only `tbcompile check` finds faults of meaning."""
    schema = Spec.model_json_schema(schema_generator=_WithShortForms)
    schema["properties"]["compartments"] = {
        "description": "A list of names, or a map from names to labels.",
        "type": ["array", "object", "null"],
    }
    return {"$schema": _WithShortForms.schema_dialect, **schema, "title": "tbcompile spec"}


class _WithShortForms(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        return _or_null(super().default_schema(schema))

    def dict_schema(self, schema: core_schema.DictSchema) -> JsonSchemaValue:
        mapping = super().dict_schema(schema)
        mapping.pop("propertyNames", None)
        if isinstance(entry := mapping.get("additionalProperties"), dict):
            mapping["additionalProperties"] = _or_null(entry)
        return mapping

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> JsonSchemaValue:
        form = super().function_before_schema(schema)
        is_one_or_many = schema["function"]["function"] is listed and "items" in form
        return {"anyOf": [form, form["items"]]} if is_one_or_many else form

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        # A function tells the forms apart, so a value may well fit more than one.
        return {"anyOf": super().tagged_union_schema(schema)["oneOf"]}

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        long_form, section = super().model_schema(schema), schema["cls"]
        validators = section.__pydantic_decorators__.model_validators.values()
        if not any(validator.info.mode == "before" for validator in validators):
            return long_form
        is_long_form: JsonSchemaValue = {"type": "object"}
        if issubclass(section, Quantity):
            keys = long_form["properties"]
            is_long_form["anyOf"] = [{"required": [key]} for key in (*keys, "file")]
            keys |= {key: {"description": info.description} for key, info in TableRef.model_fields.items()}
        return {"if": is_long_form, "then": long_form}


def _or_null(schema: JsonSchemaValue) -> JsonSchemaValue:
    """An empty value removes what `extends` brought."""
    notes: JsonSchemaValue = {key: schema.pop(key) for key in ("default", "description") if key in schema}
    options = schema["anyOf"] if list(schema) == ["anyOf"] else [schema]
    null = {"type": "null"}
    return {"anyOf": options if null in options else [*options, null], **notes}
