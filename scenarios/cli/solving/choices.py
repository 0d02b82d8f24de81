"""Which policies to run, and with which options."""

import contextlib
from typing import Any

from routing.errors import unknown_name
from routing.registry import find_policy
from routing.spec import Policy
from scenarios.overrides import parse_assignment
from simnet.errors import InputError
from simnet.units import parse_milliseconds, parse_seconds


def choose_policies(names: list[str], assignments: list[str]) -> dict[str, dict[str, Any]]:
    """Each policy's name, with those of the assignments that it has options for."""
    try:
        policies = [find_policy(name) for name in names]
    except ValueError as error:
        raise InputError(f"--policy: {error}") from None
    chosen: dict[str, dict[str, Any]] = {name: {} for name in names}
    for option, value in map(parse_assignment, assignments):
        takers = [p for p in policies if option in p.options or p.open_options]
        if not takers:
            valid = dict.fromkeys(name for policy in policies for name in policy.options)
            kind = f"option of {' or '.join(chosen)}"
            raise InputError(f"--set: {unknown_name(kind, option, valid)}")
        for policy in takers:
            chosen[policy.name][option] = _checked(policy, option, value)
    return chosen


def parse_delay(value: object, flag: str) -> float:
    """In milliseconds, which is also what a bare number means."""
    with contextlib.suppress(ValueError):
        return parse_milliseconds(f"{value} ms")
    try:
        return parse_milliseconds(value)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def _checked(policy: Policy, name: str, value: Any) -> Any:
    option = policy.options.get(name)
    if option is None:
        return value
    if option.is_delay:
        value = parse_delay(value, f"--set {name}")
    try:
        if name == "time_limit" and option.kind is float and isinstance(value, str):
            value = parse_seconds(value)
        return option.checked(name, value)
    except ValueError as error:
        raise InputError(f"--set for {policy.name}: {error}") from None
