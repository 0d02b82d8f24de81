"""What every policy's answer goes through: it is checked, pruned, repaired and priced."""

import pkgutil
from collections.abc import Mapping
from typing import Any

import numpy as np

from routing.arrays import Ints
from routing.errors import Infeasible, PluginError, Reason, listing, was_interrupted
from routing.graph import Graph
from routing.instance import Instance, Route
from routing.kernels.dijkstra import shortest_paths
from routing.kernels.nearest import grow_nearest
from routing.kernels.shaping import hasten_late, shape_tree
from routing.spec import TIME_LIMIT, Policy
from routing.undirected import solve_undirected

_compiled: set[tuple[str, bool]] = set()


def route(instance: Instance, policy: Policy, options: Mapping[str, Any]) -> Route:
    """Run a policy with options from `policy.resolve_options`."""
    try:
        return _route(instance, policy, options)
    except SystemError as error:
        if was_interrupted(error):
            raise KeyboardInterrupt from None
        raise


def compile_policy(policy: Policy, thorough: bool = True) -> None:
    """Compile a built-in policy's kernels by running it, or load them from the cache.

    Unless `thorough`, the kernels that an easy request does not reach compile at their first call,
    which must then not be timed.
    """
    if (policy.name, thorough) in _compiled:
        return
    if thorough and policy.compile_entry is not None:
        pkgutil.resolve_name(policy.compile_entry)()
    route(small_instance(bounded=thorough and policy.detours), policy, policy.resolve_options({}))
    _compiled.add((policy.name, thorough))


def small_instance(bounded: bool) -> Instance:
    """Five nodes, all linked, on which the cheapest tree is late."""
    tail, head = np.nonzero(~np.eye(5, dtype=bool))
    span = np.abs(tail - head)
    graph = Graph(range(5), tail, head, span**2, np.ones(len(tail)))
    return Instance(graph, graph.cost, 0, np.array([2, 3, 4], np.int64), 2.0 if bounded else None)


def _route(instance: Instance, policy: Policy, options: Mapping[str, Any]) -> Route:
    if not len(instance.terminals):
        return Route(np.empty(0, np.int64), 0.0, np.empty(0), 0, True, 0.0, {"repaired": 0})
    if options.get("time_limit") is not None and TIME_LIMIT in policy.options.values():
        # Otherwise the compiler would use up the time. A plug-in has no kernels to compile.
        compile_policy(policy)
    if not policy.checks_reach:
        require_feasible(instance)
    if policy.undirected:
        answer = solve_undirected(instance, policy, options)
    else:
        answer = policy.run(instance, **options)

    result, worst_delay = _priced(instance, policy, answer.arcs)
    repaired = 0
    if instance.max_delay is not None and worst_delay > instance.delay_limit:
        late = instance.terminals[result.delays > instance.delay_limit]
        if not policy.detours:
            raise instance.infeasible(late, "delay", proven=False)
        result = _repaired(instance, policy, result)
        repaired = len(late)

    result.work += int(answer.work)
    result.stats = answer.stats
    if repaired or "repaired" not in result.stats:
        result.stats["repaired"] = repaired
    if answer.optimal and not repaired:
        result.optimal, result.lower_bound = True, result.cost
    elif answer.lower_bound is not None:
        result.lower_bound = min(float(answer.lower_bound), result.cost)
    return result


def require_feasible(instance: Instance) -> None:
    """Raise `Infeasible` for the terminals that no tree can serve."""
    graph = instance.graph
    delay = np.where(instance.cost < np.inf, graph.delay, np.inf)
    least = shortest_paths(graph.arcs, delay, instance.root)[0][instance.terminals]
    worst = least.max()
    if worst == np.inf or worst > instance.delay_limit:
        reasons: dict[Any, Reason] = {
            graph.labels[node]: "unreachable" if fastest == np.inf else "delay"
            for node, fastest in zip(instance.terminals, least, strict=True)
            if fastest == np.inf or fastest > instance.delay_limit
        }
        raise Infeasible(reasons)


def _priced(instance: Instance, policy: Policy, arcs: Ints) -> tuple[Route, float]:
    graph, root, terminals = instance.graph, instance.root, instance.terminals
    tree, delays, cost, worst, paths_merge = shape_tree(
        graph.arcs, instance.cost, graph.delay, root, terminals, arcs
    )
    if worst == np.inf:
        require_feasible(instance)
        missed = listing(graph.labels[node] for node in terminals[delays == np.inf])
        raise PluginError(f"the answer of policy {policy.name!r} does not reach {missed}")
    if paths_merge:
        within = np.full_like(instance.cost, np.inf)
        within[arcs] = instance.cost[arcs]
        return _priced(instance, policy, grow_nearest(graph.arcs, within, root, terminals)[0])
    return Route(tree, cost, delays, 0, False, None, {}), worst


def _repaired(instance: Instance, policy: Policy, late: Route) -> Route:
    require_feasible(instance)
    graph = instance.graph
    delay = np.where(instance.cost < np.inf, graph.delay, np.inf)
    arcs, work = hasten_late(
        graph.arcs, delay, instance.root, instance.terminals, late.arcs, instance.delay_limit
    )
    result, _ = _priced(instance, policy, arcs)
    result.work = work
    return result
