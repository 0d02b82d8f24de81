"""Checking a scenario, and saying what is wrong in the terms of its file."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from routing.errors import unknown_name
from scenarios.schema import WORKLOAD_KINDS, Scenario
from simnet.errors import InputError

_LONGEST_VALUE = 60
_EXPECTED = {
    "int_type": "a whole number, without quotes",
    "float_type": "a number, without quotes or a unit",
    "string_type": "text in quotes",
    "bool_type": "true or false, without quotes",
    "list_type": "a list in [ ]",
    "tuple_type": "a list in [ ]",
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
}


def validate(document: dict[str, Any]) -> Scenario:
    try:
        return Scenario.model_validate(document)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is what to mend.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        key = _key(document, fault)
        raise InputError(f"{key}: {_problem(fault)}" if key else _problem(fault)) from None


def shown(value: object) -> str:
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."


def _key(document: dict[str, Any], fault: ErrorDetails) -> str:
    """Such as "workload.2.load". Pydantic's location also names the branches of unions."""
    parts = []
    here: Any = document
    for part in fault["loc"]:
        if isinstance(here, list) and isinstance(part, int) and part < len(here):
            parts.append(str(part + 1))
        elif isinstance(here, dict) and part in here:
            parts.append(str(part))
        else:
            continue
        here = here[part]
    if fault["type"] == "missing" and isinstance(fault["loc"][-1], str):
        parts.append(fault["loc"][-1])
    return ".".join(parts)


def _problem(fault: ErrorDetails) -> str:
    value, location = fault["input"], fault["loc"]
    match fault["type"]:
        case "value_error":
            return str(fault["ctx"]["error"])
        case "extra_forbidden":
            return _unknown_key(location)
        case "missing" if isinstance(location[-1], int):
            return f"{shown(value)} has too few entries"
        case "missing":
            meaning = _fields(location[:-1]).get(str(location[-1]), "")
            return f"this key is missing; add it. {meaning}".rstrip()
        case "union_tag_not_found" if location[0] == "workload" and len(location) == 2:
            if not isinstance(value, dict):
                return f"{shown(value)} should be a table"
            return f"kind is missing; add one of {', '.join(map(repr, WORKLOAD_KINDS))}"
        case "list_type" if location in (("workload",), ("failure",)):
            return f"write each one under [[{location[0]}]], with double brackets"
        case "too_short" if not value:
            return "it is empty; give at least one entry"
        case kind if kind in _EXPECTED:
            return f"{shown(value)} should be {_EXPECTED[kind]}"
    if fault["msg"].startswith("Input "):
        return shown(value) + fault["msg"].removeprefix("Input")
    return f"{shown(value)}: {fault['msg']}"


def _unknown_key(location: Sequence[str | int]) -> str:
    name = str(location[-1])
    if len(location) > 1 and name in Scenario.model_fields:
        return f"unknown key {name!r} in this table; move it above the first [table] of the file"
    if len(location) == 1:
        for table in ("network", "control"):
            if name in _fields([table]):
                return f"unknown key {name!r} at the top; it belongs under [{table}]"
    return unknown_name("key", name, _fields(location[:-1]))


def _fields(location: Sequence[str | int]) -> dict[str, str]:
    """The keys of the table at this location, with their meanings."""
    models: list[type[BaseModel]] = [Scenario]
    for part in map(str, location):
        fields = [model.model_fields[part] for model in models if part in model.model_fields]
        if fields:
            models = [model for field in fields for model in models_in(field.annotation)]
        else:
            models = [model for model in models if _is_tagged(model, part)] or models
    return {
        name: " ".join((field.description or "").split())
        for model in models
        for name, field in model.model_fields.items()
    }


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)


def _is_tagged(model: type[BaseModel], tag: str) -> bool:
    literals = (get_args(field.annotation) for field in model.model_fields.values())
    return tag == model.__name__ or (tag,) in literals
