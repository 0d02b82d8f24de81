"""`simnet init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from scenarios.documents import bundled
from scenarios.printing import printable
from simnet.errors import InputError

_STARTER = Path(__file__).parents[1] / "starter.toml"


def init(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME", help=f"Any name, or one to get a copy of: {', '.join(bundled())}."
        ),
    ],
) -> None:
    """Write NAME.toml, a commented scenario to edit."""
    if name.endswith(("/", "\\")) or Path(name).name in ("", ".."):
        raise InputError(f"{name!r} names no file; give a name such as my-network")
    path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
    text = bundled().get(path.stem, _STARTER).read_bytes()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("xb")
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}; choose another name") from None
    with file:
        file.write(text)
    print(printable(f"Wrote {path}. Edit it, then: simnet run {shlex.quote(str(path))}"))
