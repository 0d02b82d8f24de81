"""From a `[sweep]` table to the scenario of each of its points."""

import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from routing.spec import is_number
from scenarios.keys import Place, places_of, value_at, with_value
from scenarios.schema import WORKLOAD_KINDS
from scenarios.validation import shown
from simnet.errors import InputError
from simnet.workloads.plugins import find_kind

MOST_POINTS = 10_000

AUTO = "auto"
RUNGS_PER_DECADE = 40
"""The loads that "auto" chooses from form a ladder, each 6% above the last."""
_DECADES_EITHER_WAY = 2

# These shape the experiment as a whole.
_FIXED = (
    "format",
    "replications",
    "baseline",
    "target_blocking",
    "target_utilization",
    "objective",
    "precision",
    "sweep",
)


@dataclass(frozen=True)
class Axis:
    """A swept key, with its values and the places in the scenario that it sets."""

    key: str
    values: list[Any]
    places: list[Place]
    auto: bool = False
    """The values are a ladder of loads, of which a search runs a few."""

    @property
    def is_load(self) -> bool:
        return _is_load(self.places[0])

    @property
    def start(self) -> Any:
        """The value that is run first."""
        return self.values[len(self.values) // 2 if self.auto else 0]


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
    searched = [axis for axis in axes if axis.auto]
    if len(searched) > 1:
        raise InputError(
            f'sweep: {searched[0].key} and {searched[1].key} are both "auto"; keep one, or write '
            '"workload.load" to scale all workloads together'
        )
    points = math.prod(len(axis.values) for axis in axes)
    if points > MOST_POINTS:
        counting = f' ("auto" counts as {len(searched[0].values)} values)' if searched else ""
        raise InputError(
            f"sweep: {points:,} combinations are more than the limit of {MOST_POINTS:,}{counting}; "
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
            if not axis.auto:  # The user wrote none of its values.
                settings.append(f"{axis.key} = {shown(value)}")
            for place in axis.places:
                point = with_value(point, place, value)
        yield ", ".join(settings), point


def _axis(document: dict[str, Any], key: str, values: Any) -> Axis:
    if values == AUTO:
        return _auto_axis(document, key)
    if not isinstance(values, list) or not values:
        either = ', or "auto"' if key.endswith(".load") else ""
        raise InputError(
            f"{key}: {shown(values)} should be a list of values, such as [1, 2, 4]{either}"
        )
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


def _is_load(place: Place) -> bool:
    return place[0] == "workload" and place[2:] == ("load",)


def _auto_axis(document: dict[str, Any], key: str) -> Axis:
    """A ladder with the workload's own load in the middle."""
    places = places_of(document, key)
    if not _is_load(places[0]):
        raise InputError(f'{key}: only a workload\'s load can be "auto"; give a list of values')
    workload = value_at(document, places[0][:2])
    if not isinstance(workload, dict):
        raise InputError(f"{key}: write each workload as a table under [[workload]]")
    start = {**_defaults(workload), **workload}.get("load")
    if start is None:
        raise InputError(
            f'{key}: "auto" needs a workload with a load, and this one has none; '
            "sweep network.capacity over a list of values"
        )
    if not is_number(start) or not 1e-9 <= start <= 1e9:
        raise InputError(
            f'{key}: "auto" starts from the workload\'s load, which is {shown(start)}; '
            "make that a number above 0, such as 1"
        )
    middle = round(RUNGS_PER_DECADE * math.log10(start))
    reach = _DECADES_EITHER_WAY * RUNGS_PER_DECADE
    rungs = range(middle - reach, middle + reach + 1)
    loads = [float(f"{10 ** (rung / RUNGS_PER_DECADE):.3g}") for rung in rungs]
    return Axis(key, loads, places, auto=True)


def _defaults(workload: dict[str, Any]) -> dict[str, Any]:
    kind = workload.get("kind")
    if kind is None:  # Validation will ask for it.
        return {"load": 1}
    if str(kind) in WORKLOAD_KINDS:
        return {key: field.default for key, field in WORKLOAD_KINDS[kind].model_fields.items()}
    try:
        keys = find_kind(kind).keys
    except ValueError as error:
        raise InputError(f"workload: {error}") from None
    return {key: default if is_number(default) else 1 for key, default in keys.items()}


def starting_points(axes: list[Axis]) -> list[int]:
    """The numbers of the points that are sure to be run: with "auto", those at its first load."""
    combinations = itertools.product(*(axis.values for axis in axes))
    return [
        point
        for point, values in enumerate(combinations)
        if all(value == axis.start for axis, value in zip(axes, values, strict=True) if axis.auto)
    ]
