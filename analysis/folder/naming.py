"""The values of a swept key, in words."""

import json
from collections.abc import Sequence
from typing import Any


def names_of(values: Sequence[Any]) -> list[str]:
    """A name for each value of a scenario. A table keeps its kind, and what sets it apart."""
    tables = [value for value in values if isinstance(value, dict)]
    shared = {
        key
        for key, entry in (tables[0].items() if len(tables) > 1 else ())
        if key != "kind" and all(table.get(key) == entry for table in tables)
    }
    return [
        _name({k: v for k, v in value.items() if k not in shared} or value)
        if isinstance(value, dict)
        else _name(value)
        for value in values
    ]


def phrase(key: str, value: str) -> str:
    """Such as "5 rows", "2 links per node" or "degree 4"."""
    noun = key.partition(" per ")[0]
    is_count = value.isdecimal() and value != "1" and noun.endswith("s") and noun[-2:] != "ss"
    return f"{value} {key}" if is_count else f"{key} {value}"


def _name(value: Any) -> str:
    if isinstance(value, list):
        return _listed([_name(each) for each in value]) or "none"
    if isinstance(value, dict):
        entries = [phrase(k.replace("_", " "), _name(v)) for k, v in value.items() if k != "kind"]
        return " with ".join(filter(None, [str(value.get("kind", "")), _listed(entries)])) or "none"
    return value if isinstance(value, str) else json.dumps(value)


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
