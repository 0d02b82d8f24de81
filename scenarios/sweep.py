"""From a `[sweep]` table to the scenario of each of its points."""

import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from scenarios.keys import Place, places_of, with_value
from scenarios.validation import shown
from simnet.errors import InputError

MOST_POINTS = 10_000

# These shape the experiment as a whole.
_FIXED = ("format", "replications", "baseline", "target_blocking", "precision", "sweep")


@dataclass(frozen=True)
class Axis:
    key: str
    values: list[Any]
    places: list[Place]


def flat_sweep(table: Any, prefix: str = "") -> dict[str, Any]:
    """TOML reads a dotted key without quotes as nested tables; it means the same here."""
    if not isinstance(table, dict):
        raise InputError(f"sweep: {shown(table)} should be a table of keys and lists of values")
    flat: dict[str, Any] = {}
    for key, values in table.items():
        nested = isinstance(values, dict) and values
        keys = flat_sweep(values, f"{prefix}{key}.") if nested else {prefix + key: values}
        if repeated := flat.keys() & keys.keys():
            raise InputError(f"sweep: {min(repeated)} is there twice; keep one")
        flat |= keys
    return flat


def axes_of(document: dict[str, Any]) -> list[Axis]:
    sweep = flat_sweep(document.get("sweep", {}))
    try:
        axes = [_axis(document, key, values) for key, values in sweep.items()]
    except InputError as error:
        raise InputError(f"sweep: {error}") from None
    points = math.prod(len(axis.values) for axis in axes)
    if points > MOST_POINTS:
        raise InputError(
            f"sweep: {points:,} combinations are more than the limit of {MOST_POINTS:,}; "
            "sweep fewer keys or values"
        )
    for one, other in itertools.permutations(axes, 2):
        if lies_within(one.places, other.places):
            raise InputError(f"sweep: {one.key} and {other.key} set the same value; keep one")
    return axes


def lies_within(inner: list[Place], outer: list[Place]) -> bool:
    return any(place[: len(start)] == start for place in inner for start in outer)


def points_of(document: dict[str, Any], axes: list[Axis]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each combination's description and scenario. The last key varies fastest."""
    for values in itertools.product(*(axis.values for axis in axes)):
        point = {**document, "sweep": {}}
        settings = []
        for axis, value in zip(axes, values, strict=True):
            settings.append(f"{axis.key} = {shown(value)}")
            for place in axis.places:
                point = with_value(point, place, value)
        yield ", ".join(settings), point


def _axis(document: dict[str, Any], key: str, values: Any) -> Axis:
    if not isinstance(values, list) or not values:
        raise InputError(f"{key}: {shown(values)} should be a list of values, such as [1, 2, 4]")
    places = places_of(document, key)
    top, *rest = places[0]
    if top in _FIXED:
        raise InputError(f"{key} is the same for the whole experiment; set it outside [sweep]")
    if top == "policies" and (len(rest) < 2 or rest[1] in ("name", "label")):
        raise InputError(
            f"{key}: every policy runs at every point already; list them in policies, and sweep "
            'only their options, as in "policies.level"'
        )
    seen = set()
    for value in values:
        try:
            text = json.dumps(value, sort_keys=True)
        except TypeError:
            raise InputError(
                f"{key}: {shown(value)} cannot be swept; use text, numbers, lists or tables"
            ) from None
        identity = value if isinstance(value, float | int) else text
        if identity in seen:
            raise InputError(f"{key}: {shown(value)} is there twice; keep one")
        seen.add(identity)
    return Axis(key, values, places)
