"""The attributes of a graph file's nodes and links, as names, positions and numbers."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from routing.arrays import Floats
from simnet.inputs.columns import NO_VALUE, Column, shown, spelled_alike
from simnet.units import LARGEST

Attributes = Mapping[str, Any]

_DEGREES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))
_HOLDS_A_POSITION = re.compile(
    r"((graphics|pos|position|location|coordinates|geo|properties|attributes|data|metadata)\.)*"
)


def flattened(attributes: Attributes, prefix: str = "") -> dict[str, Any]:
    """The attributes, with a nested value named by its path, such as "properties.delay"."""
    flat: dict[str, Any] = {}
    for key, value in attributes.items():
        is_nested = isinstance(value, dict)
        flat |= flattened(value, f"{prefix}{key}.") if is_nested else {f"{prefix}{key}": value}
    return flat


def as_text(value: Any) -> str:
    return spelled_alike("" if value is None else str(value).strip())


def as_value(text: str, column: Column, signed: bool) -> tuple[float, bool]:
    """The number, and whether it is still in the column's unit. Raises `ValueError`."""
    if text.lower() in NO_VALUE:
        return math.nan, False
    if (number := _number(text)) is None:
        return column.quantity(text), False
    if not (-LARGEST if signed else 0) <= number <= LARGEST:
        raise ValueError(f"{shown(number).removesuffix('.0')} must be a finite number, 0 or more")
    return number, True


def distinct_names(nodes: Mapping[str, Attributes], attribute: str, notes: list[str]) -> list[str]:
    labels = {node: as_text(data.get(attribute)) or node for node, data in nodes.items()}
    counts = Counter(labels.values())
    names, taken = [], set(counts)
    for node, name in labels.items():
        if counts[name] > 1:
            while name in taken:
                name = f"{name}#{node}"
            taken.add(name)
        names.append(name)
    if renamed := [name for name in names if name not in counts]:
        notes.append(
            f"{len(renamed):,} nodes share a label and get their id added, as in "
            f'{renamed[0]!r} (set network.columns.name = "id").'
        )
    return names


def positions(nodes: Mapping[str, Attributes]) -> tuple[Floats, bool, set[str]]:
    """A row per node; whether they are called degrees; and the attributes that gave them."""
    keys: dict[str, list[str]] = {}
    present = dict.fromkeys(key for node in nodes.values() for key in node)
    for key in sorted(present, key=lambda key: (not key.startswith("graphics."), "." in key)):
        keys.setdefault(_HOLDS_A_POSITION.sub("", key.lower(), count=1), []).append(key)
    degrees = next((pair for pair in _DEGREES if pair[0] in keys), None)
    axes = [keys.get(axis, []) for axis in degrees or "xy"]
    listed = [] if degrees else keys.get("pos", [])

    def point(node: Attributes) -> list[float]:
        pair = next((node[key] for key in listed if isinstance(node.get(key), list | tuple)), None)
        pair = pair or [next((node[key] for key in axis if key in node), None) for axis in axes]
        found = [x for x in map(_number, pair[:2]) if x is not None and abs(x) <= LARGEST]
        return found if len(found) == 2 else [math.nan, math.nan]

    position = np.array([point(node) for node in nodes.values()]).reshape(-1, 2)
    used = set() if np.isnan(position).all() else {*listed, *axes[0], *axes[1]}
    return position, bool(degrees), used


def _number(value: Any) -> float | None:
    try:
        return None if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return None
    except OverflowError:
        return math.inf
