"""A NetworkX graph as plain data, so that it is recorded and hashed like any other setting."""

import math
import numbers
from collections import Counter
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import JsonValue

from simnet.settings import Settings


class InlineGraph(Settings):
    """A network that is written out in the scenario."""

    kind: Literal["graph"] = "graph"
    """A network written out as node-link data. A NetworkX graph given from Python becomes this."""
    name: str = "graph"
    """What reports call it."""
    directed: bool = False
    """Each edge is one direction."""
    nodes: tuple[dict[str, JsonValue], ...]
    """Each has an `id`, and any attributes."""
    edges: tuple[dict[str, JsonValue], ...]
    """Each has a `source`, a `target`, and any attributes."""


def inline_graph(graph: Any) -> InlineGraph:
    """A snapshot. The names of its nodes are their labels as text."""
    name, count = next(iter(Counter(map(str, graph)).most_common(1)), ("", 0))
    if count > 1:
        raise ValueError(f"{count} nodes of the graph are written {name!r}; relabel them")
    return InlineGraph(
        name=str(graph.name or "graph"),
        directed=graph.is_directed(),
        nodes=tuple({**_plain(data), "id": str(node)} for node, data in graph.nodes(data=True)),
        edges=tuple(
            {**_plain(data), "source": str(tail), "target": str(head)}
            for tail, head, data in graph.edges(data=True)
        ),
    )


def _plain(attributes: Mapping[Any, Any], levels: int = 3) -> dict[str, Any]:
    return {
        str(key): _plain(value, levels - 1)
        if levels and isinstance(value, dict)
        else _plain_value(value)
        for key, value in attributes.items()
    }


def _plain_value(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, numbers.Number) and not isinstance(value, complex):
        number = float(value)  # type: ignore[arg-type]
        return number if math.isfinite(number) else str(number)
    if isinstance(value, list | tuple):
        return [_plain_value(part) for part in value]
    # Any other object's text could hold its address, which would differ from run to run.
    return f"<{type(value).__name__}>"
