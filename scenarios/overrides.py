"""Values given on the command line."""

import tomllib
from typing import Any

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
