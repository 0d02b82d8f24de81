"""`simnet report`, `simnet plot` and `simnet export`, which need only a results folder."""

from pathlib import Path
from typing import Annotated

import typer

from scenarios.printing import printable, warn

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `simnet run` wrote.")]


def report(folder: Folder) -> None:
    """Write report.html and its figures again."""
    import analysis

    print(printable(str(analysis.write_report(folder))))


def plot(
    folder: Folder,
    y: Annotated[
        str, typer.Option("--y", metavar="METRIC", help="A summary column, such as reroutes.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .pdf, .png or .svg file.")],
    x: Annotated[
        str | None, typer.Option("--x", metavar="KEY", help="A swept key. By default, the first.")
    ] = None,
    relative: Annotated[
        bool, typer.Option("--relative", help="Plot the ratio to the baseline.")
    ] = False,
    log: Annotated[
        list[str] | None,
        typer.Option("--log", metavar="AXIS", help="Make an axis logarithmic: x, y or xy."),
    ] = None,
) -> None:
    """Plot a figure of the runs against a swept key, for a paper."""
    import analysis
    from analysis.figures.style import save_figure

    figure = analysis.plot(folder, y, x, relative, "".join(log or ()))
    save_figure(figure, out.expanduser())
    if note := figure.get_supxlabel():
        warn(" ".join(note.split()))
    print(printable(str(out)))


def export(
    folder: Folder,
    latex: Annotated[
        bool,
        typer.Option(
            "--latex", help="Write only the summary, the comparison and its booktabs table."
        ),
    ] = False,
) -> None:
    """Write every table of the results as CSV."""
    import analysis

    for path in analysis.export(folder, latex):
        print(printable(str(path)))
