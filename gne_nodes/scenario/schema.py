"""Holds a scenario's settings to the shipped JSON Schema, and words the first fault."""

from __future__ import annotations

import json
from functools import cache
from typing import Any

from jsonschema import Draft7Validator

from gne_nodes.files.field import Field
from gne_nodes.scenario.shipped import config_folder

_KINDS = {
    "object": "a mapping",
    "array": "a list",
    "integer": "a whole number",
    "boolean": "true or false",
}
_BOUNDS = {
    "minimum": "be at least {:,g}",
    "maximum": "be at most {:,g}, the limit",
    "exclusiveMinimum": "be above {:,g}",
    "minItems": "list at least {:,}",
    "maxItems": "list at most {:,}, the limit",
}


@cache
def _validator() -> Any:
    schema = json.loads((config_folder() / "scenario.schema.json").read_text(encoding="utf-8"))
    # The readers of these check shapes too, which a schema cannot, and robots use them without it.
    del schema["properties"]["agents"]["items"]
    for key in ("edges", "arcs", "sequence"):
        del schema["properties"]["network"]["properties"][key]["items"]
    for key in ("capacity", "sense", "resources", "equilibrium", "keep_apart"):
        schema["properties"][key] = {}
    return Draft7Validator(schema)


def validate(document: Field) -> None:
    """Raise an `InputError` for the first setting that breaks the schema."""
    for error in _validator().iter_errors(document.value):
        item, rule, wanted = document, error.validator, error.validator_value
        for key in error.absolute_path:
            item = item[key]
        if rule in ("additionalProperties", "required"):
            item.keys(error.schema["properties"], error.schema.get("required", ()))
        elif rule == "enum":
            item.choice([str(choice) for choice in wanted])
        elif rule in _BOUNDS:
            item.fail(f"is {item.shown}, but must {_BOUNDS[rule].format(wanted)}")
        elif "number" in wanted or wanted == "integer":
            item.number()
        item.fail(f"is {item.shown}, but must be {_KINDS.get(str(wanted), wanted)}")
