"""Changes to a scenario from outside its file: `--set` and `--policy`."""

import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from scenarios.keys import Place, label_of, places_of, value_at, with_policy_tables, with_value
from scenarios.sweep import axes_of, flat_sweep, lies_within
from simnet.errors import InputError


def parse_assignment(text: str) -> tuple[str, Any]:
    """The key and value of `--set KEY=VALUE`. The value is TOML, or else text without quotes."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise InputError(f"--set {text}: write KEY=VALUE, with no spaces around the =")
    try:
        (parsed,) = tomllib.loads(f"value = {value}").values()
    except (ValueError, RecursionError):
        if value.startswith(("[", "{", '"', "'")):
            raise InputError(
                f"--set {text}: the value is not valid TOML; close every bracket, and put text in "
                """quotes that the shell leaves alone: --set 'policies=["tm", "spt"]'"""
            ) from None
        return key, value
    return key, parsed


def overridden(
    document: dict[str, Any], settings: Mapping[str, Any], policies: Sequence[str]
) -> dict[str, Any]:
    """Policies are chosen first, so that the settings can give them options."""
    document = with_policy_tables(document)
    if policies:
        document = _with_only(document, policies)
    changed: dict[str, list[Place]] = {}
    for key, value in settings.items():
        sweep = flat_sweep(document.get("sweep", {}))
        if key.startswith("sweep."):
            document = {**document, "sweep": {**sweep, key.removeprefix("sweep."): value}}
            continue
        sweep.pop(key, None)  # One value takes the place of the swept ones.
        document = {**document, "sweep": sweep}
        changed[key] = places_of(document, key)
        for place in changed[key]:
            document = with_policy_tables(with_value(document, place, value))
    _refuse_swept_over(document, changed)
    return document


def _with_only(document: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """Those that the scenario has keep their options."""
    listed = document.get("policies")
    listed = listed if isinstance(listed, list) else []
    chosen: list[Any] = []
    for name in names:
        labelled = [entry for entry in listed if label_of(entry) == name]
        named = [entry for entry in listed if value_at(entry, ("name",)) == name]
        chosen += [entry for entry in labelled or named or [{"name": name}] if entry not in chosen]
    document = {**document, "policies": chosen}
    left_out = [label_of(entry) for entry in listed if entry not in chosen]
    if document.get("baseline") in left_out:
        document.pop("baseline", None)
    return document


def _refuse_swept_over(document: dict[str, Any], changed: dict[str, list[Place]]) -> None:
    for axis in axes_of(document):
        for key, places in changed.items():
            if lies_within(places, axis.places):
                raise InputError(
                    f"{key}: the sweep over {axis.key} would undo this setting; "
                    f"set {axis.key} itself, or change the sweep"
                )
