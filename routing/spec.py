"""How a policy is declared: enough to list it and check its options without loading it."""

import math
import numbers
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from routing.errors import unknown_name
from routing.instance import Answer


@dataclass(frozen=True)
class Option:
    """A keyword that a policy takes. `kind` is bool, int, float, str, or object for anything."""

    kind: type
    default: Any
    help: str
    minimum: float = 0
    choices: tuple[str, ...] = ()
    is_delay: bool = False
    """The value is in the unit of the graph's delays, so a scenario gives it as a duration."""

    def checked(self, name: str, value: Any) -> Any:
        if self.kind is object or (value is None and self.default is None):
            return value
        if self.kind is str:
            if value not in self.choices:
                raise ValueError(unknown_name(f"value of {name}", value, self.choices))
            return value
        if self.kind is bool:
            if not isinstance(value, bool):
                raise ValueError(f"{name} must be true or false, not {value!r}")
            return value
        if not is_number(value) or not self.minimum <= value < math.inf:
            raise ValueError(f"{name} must be a number, {self.minimum:g} or more, not {value!r}")
        if self.kind is int and value != int(value):
            raise ValueError(f"{name} must be a whole number, not {value!r}")
        return self.kind(value)


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


SYMMETRIZE = Option(
    str, "mean", "how a link's two costs become one", choices=("mean", "max", "min")
)
TIME_LIMIT = Option(float, None, "seconds after which the best tree so far is returned")


def work_limit(default: int | None) -> Option:
    return Option(int, default, "steps after which the best tree so far is returned; repeatable")


@dataclass(frozen=True)
class Policy:
    """A way to compute trees.

    `entry` is a function, or its "module:name", called as `entry(instance, **options)` with every
    option filled in. There is at least one terminal. Unless `checks_reach` is set, every terminal
    can be reached, within `max_delay` too.
    """

    name: str
    summary: str
    entry: str | Callable[..., Answer]
    options: Mapping[str, Option] = field(default_factory=dict)
    seconds_per_step: float = 1e-8
    """The price of one unit of work in modeled compute time."""
    undirected: bool = False
    """If true, the policy gets a simple graph in which `graph.opposite` pairs arcs of equal cost,
    and may answer with either arc of a pair. The shared layer consumes its option `symmetrize`."""
    checks_reach: bool = False
    """If true, the policy leaves out terminals that it cannot reach, so no search checks first."""
    detours: bool = True
    """Whether a delay repair may move a late receiver to a faster path."""
    compile_entry: str | None = None
    """A function that runs every kernel once, where solving a small instance would not."""
    open_options: bool = False
    """Whether the policy takes any keyword as an option."""
    plane: Literal["controller", "hop-by-hop"] = "controller"
    """Where a simulation builds its trees."""
    grafts: Literal["cheapest", "from-source", "own-tree"] | None = None
    """The branch that a graft adds: the cheapest path from the tree, the new receiver's path in the
    shortest-path tree, or its path in the policy's own answer. None means that the policy has no
    rule for grafts, and gets the cheapest path."""

    by_cost: bool = True
    """Whether a session switches to the policy's new tree only if that is cheaper."""

    @cached_property
    def run(self) -> Callable[..., Answer]:
        return pkgutil.resolve_name(self.entry) if isinstance(self.entry, str) else self.entry

    @cached_property
    def _defaults(self) -> dict[str, Any]:
        return {name: option.default for name, option in self.options.items()}

    def resolve_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The given options, checked, with defaults for the rest."""
        resolved = self._defaults.copy()
        for name, value in given.items():
            if name in self.options:
                resolved[name] = self.options[name].checked(name, value)
            elif self.open_options:
                resolved[name] = value
            else:
                raise ValueError(unknown_name(f"{self.name} option", name, self.options))
        return resolved
