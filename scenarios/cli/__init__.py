"""The `simnet` command. Each subcommand is a module, and imports heavy libraries as it runs."""

import io
import sys
import warnings

import typer

from scenarios.cli import policies, solve
from scenarios.cli.exits import with_exit_status
from scenarios.printing import warn

app = typer.Typer(
    help="Simulate multicast routing and compare routing policies. Start with: simnet run cdn",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.callback()(lambda: None)

app.command()(with_exit_status(solve.solve))
app.command()(with_exit_status(policies.policies))


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Any name, in any code page.
    warnings.showwarning = lambda message, *_, **__: warn(str(message))
    app(prog_name="simnet")
