"""Options that several subcommands take."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from scenarios.documents import bundled
from scenarios.overrides import parse_assignment
from scenarios.privacy import Redactor

Plugins = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin", metavar="FILE", help="A Python file that defines policies or workloads."
    ),
]
ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help=f"A .toml file, or: {', '.join(bundled())}.")
]
Policies = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="Run this policy in place of the scenario's; repeatable."),
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as workload.load=2."),
]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Processes. By default, one per core.")]


def command_line(*words: str, **options: Sequence[object]) -> str:
    """The command that repeats this one, with each option once for each of its values.

    Results keep it, so it is redacted as their scenario is.
    """
    pairs = [(f"--{name}", str(value)) for name, values in options.items() for value in values]
    arguments = [
        *map(_public, words),
        *(word for flag, value in pairs for word in (flag, _public(value, flag == "--set"))),
    ]
    return shlex.join(["simnet", *arguments])


def _public(argument: str, is_assignment: bool = False) -> str:
    key, value = parse_assignment(argument) if is_assignment else ("", argument)
    table, *inner = re.split(r"(?<=\.nodes|\.where)\.", key, maxsplit=1)
    if inner:
        key, value = table, {inner[0]: value}
    shown = Redactor(value).redacted(value, key)
    return argument if shown == value else f"{key}={shown}".removeprefix("=")
