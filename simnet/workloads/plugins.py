"""Users' own workloads: the decorator, the kinds that it has registered, and their keys."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ConfigDict, JsonValue, model_validator

from routing.errors import PluginError, unknown_name
from routing.registry import load_entry_points
from simnet.settings import Settings
from simnet.workloads.interface import UsersProcess, Workload

Function = TypeVar("Function", bound=Callable[..., Any])

BUILT_IN_KINDS = ("cdn", "conference", "trace")


@dataclass(frozen=True)
class WorkloadKind:
    """A user's generator function, under the name that scenarios call it by."""

    name: str
    entry: Callable[..., Any]

    @property
    def keys(self) -> dict[str, Any]:
        """With their defaults."""
        named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
        return {p.name: p.default for p in self._parameters if p.kind in named}

    @property
    def takes_any_key(self) -> bool:
        return any(p.kind is p.VAR_KEYWORD for p in self._parameters)

    @property
    def _parameters(self) -> list[inspect.Parameter]:
        return list(inspect.signature(self.entry).parameters.values())[1:]


_plugged_in: dict[str, WorkloadKind] = {}


def workload(name: str) -> Callable[[Function], Function]:
    """Register a generator function, `function(sim, **keys)`, as a kind of workload.

    The function runs as a SimPy process. `sim` has `env`, `random`, `nodes`, `session`, `join`
    and `leave`; docs/python.md describes them. Its further parameters are the workload's keys.

    Args:
        name: The `kind` by which a scenario's `[[workload]]` chooses it.

    Example:
        >>> import scenarios, simnet
        >>> @simnet.workload("one-viewer")
        ... def one_viewer(sim, stay=60):
        ...     tv = sim.session("tv", source="DE", rate_mbps=4.5)
        ...     viewer = sim.join(tv, "PT")
        ...     yield sim.env.timeout(stay)
        ...     sim.leave(viewer)
        >>> scenario = {
        ...     "duration": "1 min",
        ...     "policies": ["tm"],
        ...     "network": {"topology": "topozoo/Geant2012"},
        ...     "workload": [{"kind": "one-viewer", "stay": 30}],
        ... }
        >>> results = scenarios.run(scenario, "one-viewer", jobs=1, report=False)
        >>> results.joins.select("node", "outcome", "end_s").rows()
        [('PT', 'served', 30.0)]
    """
    if not isinstance(name, str):
        raise PluginError('give the workload a name: write @simnet.workload("name")')
    if name in BUILT_IN_KINDS:
        raise PluginError(f"{name!r} is a built-in workload; give the plug-in another name")

    def decorate(function: Function) -> Function:
        kind = WorkloadKind(name, function)
        if not inspect.signature(function).parameters:
            raise PluginError(f"workload {name!r} needs a first parameter, for the simulation")
        if "kind" in kind.keys:
            raise PluginError(f"workload {name!r} cannot have a key called 'kind'; rename it")
        register(kind)
        return function

    return decorate


def register(kind: WorkloadKind) -> None:
    """Defining a kind again replaces it, as a notebook cell needs."""
    _plugged_in[kind.name] = kind


def plugged_in() -> list[WorkloadKind]:
    _load_installed()
    return list(_plugged_in.values())


def find_kind(name: object) -> WorkloadKind:
    kinds: dict[object, WorkloadKind] = {kind.name: kind for kind in plugged_in()}
    if isinstance(name, str) and name in kinds:
        return kinds[name]
    if str(name) in _load_installed():
        raise PluginError(_load_installed()[str(name)])
    raise ValueError(unknown_name("kind", name, [*BUILT_IN_KINDS, *kinds]))


@functools.cache
def _load_installed() -> dict[str, str]:
    return load_entry_points("simnet.workloads", _plugged_in, workload)


class PluginSettings(Settings):
    """The keys of a workload of your own."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, JsonValue]

    kind: str
    """The name given to `@simnet.workload`. Further keys are its function's parameters."""

    @model_validator(mode="before")
    @classmethod
    def _has_its_keys(cls, table: dict[str, Any]) -> dict[str, Any]:
        kind = find_kind(table["kind"])
        for key in table:
            if key not in ("kind", "multicast_share", *kind.keys) and not kind.takes_any_key:
                raise ValueError(unknown_name("key", key, kind.keys))
        for key, default in kind.keys.items():
            if default is inspect.Parameter.empty and key not in table:
                raise ValueError(f"{kind.name} needs the key {key!r}")
        return table

    @property
    def multicast_share(self) -> Any:
        """As for a built-in workload, unless the function has a parameter of that name."""
        keys = self.model_extra or {}
        return (
            None if "multicast_share" in find_kind(self.kind).keys else keys.get("multicast_share")
        )

    def read(self, folder: Path) -> "PluginWorkload":
        keys = dict(self.model_extra or {})
        if self.multicast_share is not None and not find_kind(self.kind).takes_any_key:
            del keys["multicast_share"]
        return PluginWorkload(self.kind, keys)


@dataclass(frozen=True)
class PluginWorkload(Workload):
    """Its function is looked up for each run, which loads the plug-in anew."""

    kind: str
    keys: dict[str, Any]

    def process(self) -> UsersProcess:
        return UsersProcess(find_kind(self.kind).entry, self.keys)
