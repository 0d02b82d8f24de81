"""`simnet report` and `simnet export`, which need only a results folder."""

from pathlib import Path
from typing import Annotated

import typer

from scenarios.printing import printable

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `simnet run` wrote.")]


def report(folder: Folder) -> None:
    """Write report.html and its figures again."""
    import analysis

    print(printable(str(analysis.write_report(folder))))


def export(folder: Folder) -> None:
    """Write every table of the results as CSV."""
    import analysis

    for path in analysis.export(folder):
        print(printable(str(path)))
