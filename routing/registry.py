"""The policies by name: built in, installed through entry points, or registered by a plug-in."""

import functools
import importlib
import pkgutil
import warnings
from collections.abc import Callable, Container
from typing import Any, TypeVar

from routing import algorithms
from routing.errors import PluginError, unknown_name
from routing.plugins import as_policy
from routing.spec import Policy

Function = TypeVar("Function", bound=Callable[..., Any])

_plugged_in: dict[str, Policy] = {}


@functools.cache
def built_in() -> dict[str, Policy]:
    """Each sub-package of `routing.algorithms` lists its policies in `POLICIES`."""
    packages = pkgutil.iter_modules(algorithms.__path__, f"{algorithms.__name__}.")
    modules = [importlib.import_module(package.name) for package in packages]
    return {policy.name: policy for module in modules for policy in module.POLICIES}


def register(policy: Policy) -> None:
    """Add a plug-in's policy. Defining it again replaces it, as a notebook cell needs."""
    if policy.name in built_in():
        raise PluginError(f"{policy.name!r} is a built-in policy; give the plug-in another name")
    _plugged_in[policy.name] = policy


def policy(
    name: str, *, seconds_per_step: float = 1e-7, by_cost: bool = True
) -> Callable[[Function], Function]:
    """Register `function(problem, **options)` as a policy.

    The function gets a `Problem`, and returns (tail, head) or (tail, head, key) arcs that reach
    every receiver. Arcs that lead to no receiver are dropped, and late receivers are moved to
    faster paths. The function's further parameters are the policy's options.

    Parameters
    ----------
    name : str
        What `solve` and scenarios call it. It must not be a built-in policy's name.
    seconds_per_step : float
        In a simulation, the compute time of each step reported to `problem.count_work`.
    by_cost : bool
        In a simulation, whether a session keeps its tree unless the new one is cheaper. If false,
        the function's tree is installed whenever it differs.

    Examples
    --------
    >>> import networkx as nx
    >>> import routing
    >>> @routing.policy("shortest")
    ... def shortest(problem, by="weight"):
    ...     paths = nx.shortest_path(problem.to_networkx(), problem.source, weight=by)
    ...     return [arc for node in problem.receivers for arc in nx.utils.pairwise(paths[node])]
    >>> routing.solve(nx.cycle_graph(5), 0, [3], policy="shortest").arcs
    [(0, 4), (4, 3)]
    """
    if not isinstance(name, str):
        raise PluginError('give the policy a name: write @routing.policy("name")')

    def decorate(function: Function) -> Function:
        register(as_policy(name, function, seconds_per_step, by_cost))
        return function

    return decorate


def policies() -> list[str]:
    """The names that `solve` accepts as `policy`: the built-in ones, then the plug-ins.

    Examples
    --------
    >>> import routing
    >>> {"pim", "tm", "exact"} <= set(routing.policies())
    True
    """
    _load_installed()
    return sorted(built_in()) + sorted(_plugged_in)


def find_policy(name: str) -> Policy:
    found = built_in().get(name) or _plugged_in.get(name)
    if found is not None:
        return found
    valid = policies()
    if name in _plugged_in:
        return _plugged_in[name]
    if name in _load_installed():
        raise PluginError(_load_installed()[name])
    raise ValueError(unknown_name("policy", name, valid))


def load_entry_points(
    group: str, known: Container[str], decorator: Callable[[str], Callable[[Any], Any]]
) -> dict[str, str]:
    """Register the functions that installed packages offer. Returns why any failed, by name."""
    from importlib.metadata import entry_points

    broken = {}
    for entry in entry_points(group=group):
        try:
            loaded = entry.load()
            if callable(loaded) and entry.name not in known:
                decorator(entry.name)(loaded)
        except Exception as error:  # One broken package must not take the others down.
            broken[entry.name] = f"plug-in {entry.name!r} ({entry.value}) failed to load: {error}"
            warnings.warn(broken[entry.name], stacklevel=2)
    return broken


@functools.cache
def _load_installed() -> dict[str, str]:
    return load_entry_points("simnet.policies", _plugged_in, policy)
