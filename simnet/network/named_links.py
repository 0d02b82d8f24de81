"""The arcs that a scenario names by their ends, and the links that it adds."""

from collections.abc import Mapping

import numpy as np

from routing.arrays import Bools
from routing.errors import listing, unknown_name
from simnet.errors import InputError
from simnet.inputs.networks.layout import Layout
from simnet.inputs.networks.rules import LinkSettings


def with_new_links(
    layout: Layout, links: Mapping[str, LinkSettings]
) -> tuple[Layout, list[tuple[LinkSettings, Bools]]]:
    """The layout with the links that are new; and each of `links` with the arcs that it changes."""
    changed = []
    for where, link in links.items():
        key, before = f"{where}.between", len(layout.tail)
        if link.new:
            layout = layout.with_link(*_ends(link.between, layout, key), link.direction == "both")
            if layout.tail[-1] == layout.head[-1]:
                raise InputError(f"{key}: a link joins two nodes; name another")
            changed.append(np.arange(before, len(layout.tail)))
        else:
            changed.append(np.flatnonzero(arcs_of(link.between, layout, key, link.direction)))
    arcs = np.arange(len(layout.tail))
    return layout, [
        (link, np.isin(arcs, own)) for link, own in zip(links.values(), changed, strict=True)
    ]


def _ends(names: tuple[str, str], layout: Layout, key: str) -> tuple[int, int]:
    for name in names:
        if name not in layout.nodes:
            raise InputError(f"{key}: {unknown_name('node', name, layout.nodes)}")
    return layout.nodes.index(names[0]), layout.nodes.index(names[1])


def arcs_of(ends: tuple[str, str], layout: Layout, key: str, direction: str = "both") -> Bools:
    a, b = _ends(ends, layout, key)
    arcs: Bools = (layout.tail == a) & (layout.head == b)
    if direction == "both":
        arcs |= (layout.tail == b) & (layout.head == a)
    if not arcs.any():
        neighbours = dict.fromkeys(layout.nodes[node] for node in layout.head[layout.tail == a])
        raise InputError(
            f"{key}: no link leads from {ends[0]!r} to {ends[1]!r}; "
            f"its links lead to {listing(neighbours) or 'no node'}"
        )
    return arcs
