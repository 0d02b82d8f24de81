"""The `simnet` command. Each subcommand is a module, and imports heavy libraries as it runs."""

import gc
import io
import sys

import typer

from scenarios.cli import init, plan, policies, results, run, solve, topology
from scenarios.cli.exits import with_exit_status

app = typer.Typer(
    help="Simulate multicast routing and compare routing policies. Start with: simnet run cdn",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.callback()(lambda: None)

app.command()(with_exit_status(run.run))
app.command()(with_exit_status(plan.plan))
app.command()(with_exit_status(init.init))
app.command()(with_exit_status(solve.solve))
app.command()(with_exit_status(topology.topology))
app.command()(with_exit_status(policies.policies))
app.command()(with_exit_status(results.report))
app.command()(with_exit_status(results.plot))
app.command()(with_exit_status(results.export))


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Any name, in any code page.
    gc.set_threshold(50_000)  # Loading numba and Polars would set off many searches for cycles.
    app(arguments, prog_name="simnet")
