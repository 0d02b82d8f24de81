"""`simnet solve`."""

from pathlib import Path
from typing import Annotated

import typer

from scenarios.cli.options import Plugins
from scenarios.plugins import load_plugin_file
from scenarios.printing import COMPILING, tell


def solve(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A Steiner instance, a topology file, or a network's name."
        ),
    ],
    policies: Annotated[
        list[str] | None,
        typer.Option("--policy", metavar="NAME", help="Repeat it to compare. By default, tm."),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="OPTION=VALUE", help="For the policies that have it."),
    ] = None,
    source: Annotated[
        str | None, typer.Option(metavar="NODE", help="By default, the instance's own.")
    ] = None,
    receivers: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="By default, the instance's own.")
    ] = None,
    max_delay: Annotated[
        str | None,
        typer.Option(metavar="VALUE", help="Bound on each receiver's delay, such as 20ms."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the trees: .png, .pdf or .svg.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a line of JSON per policy, with its arcs.")
    ] = False,
    plugins: Plugins = None,
) -> None:
    """Compute one multicast tree with each policy, and compare them."""
    from routing.compiling import compile_policies, on_first_compile
    from scenarios.cli.solving import outcomes
    from scenarios.cli.solving.choices import choose_policies, parse_delay
    from scenarios.cli.solving.request import read_request

    for path in plugins or []:
        load_plugin_file(path)
    chosen = choose_policies(policies or ["tm"], assignments or [])
    bound = None if max_delay is None else parse_delay(max_delay, "--max-delay")
    request = read_request(file, source, receivers or [], bound)
    for assumption in request.assumptions:
        tell(f"note: {assumption}")
    with on_first_compile(lambda: tell(COMPILING)):
        compile_policies(chosen)

    done: list[outcomes.Outcome] = []
    try:
        for name, options in chosen.items():
            done.append(outcomes.attempt(request, name, options))
            if as_json:
                print(outcomes.json_line(request, done[-1]), flush=True)
    finally:  # Ctrl-C keeps the rows so far.
        if done and not as_json:
            outcomes.print_comparison(request, done)
        outcomes.explain_failures(done)
    if plot is not None:
        outcomes.plot(request, done, plot)
    raise typer.Exit(outcomes.exit_status(done))
