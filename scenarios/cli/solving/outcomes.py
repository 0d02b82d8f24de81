"""Running each policy, and showing what came of it."""

import json
import time
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import routing
from routing.arrays import Ints
from scenarios.cli.exits import BAD_INPUT, FAILED
from scenarios.cli.solving.request import TreeRequest
from scenarios.printing import print_table, printable, tell, warn

_NONE = "-"


@dataclass(frozen=True)
class Outcome:
    policy: str
    seconds: float
    tree: routing.Tree | None = None
    error: Exception | None = None

    @property
    def verdict(self) -> str:
        """In a word, why there is no tree."""
        if isinstance(self.error, routing.Infeasible):
            return "infeasible" if self.error.proven else "no tree"
        return "refused" if isinstance(self.error, ValueError) else "failed"


def attempt(request: TreeRequest, policy: str, options: dict[str, Any]) -> Outcome:
    asked = request.graph, request.source, request.receivers, policy, request.max_delay
    began = time.perf_counter()
    try:
        tree = routing.solve(*asked, **options)
    except Exception as error:  # One policy must not hide the answers of the others.
        return Outcome(policy, time.perf_counter() - began, error=error)
    return Outcome(policy, time.perf_counter() - began, tree)


def exit_status(outcomes: list[Outcome]) -> int:
    """That one policy finds no tree is a result, as long as another finds one."""
    verdicts = {outcome.verdict for outcome in outcomes if outcome.error}
    if "refused" in verdicts:
        return BAD_INPUT
    return FAILED if "failed" in verdicts or all(outcome.error for outcome in outcomes) else 0


def explain_failures(outcomes: list[Outcome]) -> None:
    for outcome in outcomes:
        if outcome.error is None:
            continue
        if outcome.verdict == "failed":
            tell("".join(traceback.format_exception(outcome.error)).rstrip())
        tell(
            f"{'error' if exit_status(outcomes) else 'warning'}: {outcome.policy}: {outcome.error}"
        )


def json_line(request: TreeRequest, outcome: Outcome) -> str:
    tree = outcome.tree
    record = {
        "policy": outcome.policy,
        "cost": tree and tree.cost,
        "optimal": bool(tree and tree.optimal),
        "lower_bound": tree and tree.lower_bound,
        "seconds": outcome.seconds,
        "arcs": tree and tree.arcs,
        "delay_ms_max": tree and _worst_delay(request, tree),
        "stats": tree and tree.stats,
        "error": outcome.error and str(outcome.error),
    }
    return json.dumps(record, default=np.generic.item)


def print_comparison(request: TreeRequest, outcomes: list[Outcome]) -> None:
    graph, count = request.graph, len(request.receivers)
    sizes = f"{graph.node_count:,} nodes, {graph.arc_count:,} arcs"
    group = f"source {request.source}, {count:,} receiver{'s' * (count != 1)}"
    print(printable(f"{request.name}: {sizes}, {group}\n"))
    costs = [outcome.tree.cost for outcome in outcomes if outcome.tree]
    rows = [_row(request, outcome, costs) for outcome in outcomes]
    headers = ["policy", "cost", "gap\nto best", "proven\noptimal", "lower\nbound"]
    print_table([*headers, "worst\ndelay ms", "time\nms"], rows)
    remarks = [f"{o.policy}: {remark}" for o in outcomes if o.tree for remark in _remarks(o.tree)]
    if remarks:
        print(printable("\n".join(["", *remarks])))


def plot(request: TreeRequest, outcomes: list[Outcome], path: Path) -> None:
    if all(outcome.error for outcome in outcomes):
        warn(f"there is no tree to draw, so {path} is not written")
        return
    from analysis.figures.network import NetworkMap
    from analysis.figures.trees import Panel, plot_trees

    graph = request.graph
    names = [str(label) for label in graph.labels]
    drawn = NetworkMap.of(
        names, graph.arcs.tail, graph.arcs.head, request.position, request.geographic
    )
    panels = [
        Panel(outcome.policy, _caption(request, outcome), _arc_numbers(graph, outcome.tree))
        for outcome in outcomes
    ]
    receivers = [graph.index[label] for label in request.receivers]
    plot_trees(drawn, graph.index[request.source], receivers, panels, path)


def _row(request: TreeRequest, outcome: Outcome, costs: list[float]) -> list[str]:
    tree, milliseconds = outcome.tree, f"{outcome.seconds * 1000:,.2f}"
    if tree is None:
        return [outcome.policy, outcome.verdict, *[_NONE] * 4, milliseconds]
    worst = _worst_delay(request, tree)
    return [
        outcome.policy,
        _figure(tree.cost),
        _gap(tree.cost, min(costs)) if len(costs) > 1 else _NONE,
        "yes" if tree.optimal else "no",
        _NONE if tree.lower_bound is None else _figure(tree.lower_bound),
        _NONE if worst is None else _figure(worst, digits=4),
        milliseconds,
    ]


def _gap(cost: float, best: float) -> str:
    if cost == best:
        return "0.00%"
    return f"{cost / best - 1:.2%}" if best > 0 else "inf"


def _figure(value: float, digits: int = 6) -> str:
    """Every digit before the point, so that large costs can be told apart."""
    return f"{value:,.0f}" if value >= 10 ** (digits - 1) else f"{value:,.{digits}g}"


def _worst_delay(request: TreeRequest, tree: routing.Tree) -> float | None:
    return max(tree.delays.values(), default=0.0) if request.graph.has_delays else None


def _remarks(tree: routing.Tree) -> list[str]:
    remarks = []
    if late := tree.stats["repaired"]:
        remarks.append(f"{late} of the receivers came late, and went to faster paths")
    if not tree.stats.get("guaranteed", True):
        remarks.append("its guarantee does not hold for this tree")
    return remarks


def _caption(request: TreeRequest, outcome: Outcome) -> str:
    if outcome.tree is None:
        return outcome.verdict
    worst = _worst_delay(request, outcome.tree)
    delay = "" if worst is None else f", worst delay {_figure(worst, digits=4)} ms"
    return f"cost {_figure(outcome.tree.cost)}{' (optimal)' * outcome.tree.optimal}{delay}"


def _arc_numbers(graph: routing.Graph, tree: routing.Tree | None) -> Ints:
    used = zip(tree.arcs, tree.keys, strict=True) if tree else ()
    arcs = [arc for pair, key in used for arc in graph.parallel[pair] if graph.keys[arc] == key]
    return np.array(arcs, np.int64)
