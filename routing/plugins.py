"""Users' own policies: wrapping their functions, and loading them from a file."""

import hashlib
import inspect
import linecache
import sys
import types
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from routing.errors import Infeasible, PluginError, in_users_file
from routing.instance import Answer, Instance
from routing.problem import Problem, cheapest
from routing.spec import Option, Policy


def as_policy(
    name: str, function: Callable[..., Any], seconds_per_step: float, by_cost: bool
) -> Policy:
    """Wrap `function(problem, **options)`, which works in labels, as a policy in numbers."""
    parameters = list(inspect.signature(function).parameters.values())[1:]
    named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]

    def run(instance: Instance, **options: Any) -> Answer:
        for option, value in options.items():
            if value is inspect.Parameter.empty:
                raise PluginError(f"plug-in {name!r} needs the option {option!r}")
        problem = Problem(instance)
        try:
            arcs = _arc_numbers(name, instance, function(problem, **options))
        except Infeasible as refusal:  # A plug-in is only called when a tree exists.
            raise Infeasible(refusal.reasons, proven=False) from refusal
        stats = {} if problem.work else {"counts_no_work": True}
        return Answer(np.array(arcs, dtype=np.int64), problem.work, stats=stats)

    return Policy(
        name,
        (inspect.getdoc(function) or "A plug-in.").splitlines()[0],
        run,
        {p.name: Option(object, p.default, "") for p in named},
        seconds_per_step,
        open_options=any(p.kind is p.VAR_KEYWORD for p in parameters),
        grafts="own-tree",
        by_cost=by_cost,
    )


def load_plugin(source: bytes, filename: str) -> None:
    """Run a plug-in file's text, under a module name that cannot shadow an installed package."""
    module = types.ModuleType(f"_simnet_plugin_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__ = filename
    sys.modules[module.__name__] = module
    lines = source.decode(errors="replace").splitlines(keepends=True)
    linecache.cache[filename] = (len(source), None, lines, filename)  # Tracebacks on any machine.
    try:
        exec(compile(source, filename, "exec"), module.__dict__)
    except Exception as error:
        raise in_users_file(error, filename) or PluginError(
            f"{filename}: {type(error).__name__}: {error}"
        ) from error


def _arc_numbers(name: str, instance: Instance, answer: Any) -> list[int]:
    if not isinstance(answer, Iterable):
        raise PluginError(f"plug-in {name!r} returned {answer!r}, not a list of (tail, head) arcs")
    graph = instance.graph
    numbers = []
    for item in answer:
        try:
            tail, head, *key = item
            arcs = graph.parallel.get((tail, head), [])
        except (TypeError, ValueError):
            raise PluginError(
                f"plug-in {name!r} returned {item!r} where a (tail, head) arc belongs"
            ) from None
        usable = [a for a in arcs if instance.cost[a] < np.inf and key in ([], [graph.keys[a]])]
        if not usable:
            raise PluginError(f"plug-in {name!r} used the arc {item!r}, which is not available")
        numbers.append(cheapest(instance.cost, usable))
    return numbers
