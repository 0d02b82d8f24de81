"""`simnet policies`."""

import inspect
import json
import shutil
import textwrap

from routing.registry import find_policy
from routing.registry import policies as policy_names
from routing.spec import Option
from scenarios.cli.options import Plugins
from scenarios.plugins import load_plugin_file
from scenarios.printing import printable


def policies(plugins: Plugins = None) -> None:
    """List the routing policies and their options."""
    for path in plugins or []:
        load_plugin_file(path)
    names = policy_names()
    margin = max(map(len, names)) + 2
    for policy in map(find_policy, names):
        _print_hanging(policy.name.ljust(margin), policy.summary, margin)
        for name, option in policy.options.items():
            _print_hanging(" " * (margin + 2), _described(name, option), margin + 4)


def _described(name: str, option: Option) -> str:
    if option.default is inspect.Parameter.empty:
        name += " (required)"
    elif option.default is not None:
        name += f" = {json.dumps(option.default, default=repr)}"
    choices = f" ({', '.join(option.choices)})" if option.choices else ""
    return f"{name}: {option.help}{choices}" if option.help else name


def _print_hanging(lead: str, text: str, indent: int) -> None:
    width = max(shutil.get_terminal_size().columns, indent + 30)
    lines = textwrap.fill(text, width, initial_indent=lead, subsequent_indent=" " * indent)
    print(printable(lines))
