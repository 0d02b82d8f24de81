"""A router database's metrics and announcements, by a network's numbers for its nodes and arcs."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from simnet.errors import InputError
from simnet.inputs.networks.areas import Areas, metric_key
from simnet.inputs.networks.layout import Layout


class Announced(NamedTuple):
    """The prefixes of one length that one border router announces into one area."""

    area: int
    border: int
    length: int
    targets: Ints
    """The nodes that they cover."""
    prefix: Ints
    """By target, the number of its prefix."""
    metric: Floats
    """By prefix, as in an `Announcement`."""


class Igp(NamedTuple):
    """Arrays have a row for each area. A metric is infinite where no route may use the arc."""

    metric: Floats
    stated: Floats
    """The same without the scenario's changes."""
    loopback: Floats
    """By node, the metric with which it announces itself there, or infinity."""
    backbone: int
    """Its row, or -1."""
    announced: list[Announced]
    is_isis: bool


def igps_of(layout: Layout, cost: Floats) -> tuple[Igp | None, Igp | None]:
    """That of unicast, and that of PIM's joins if they have a topology of their own. `cost` is each
    arc's as the scenario has left it."""
    if (areas := layout.areas) is None:
        return None, None
    has_multicast = any(metric_key(area, True) in layout.values for area in areas.names)
    return _igp(layout, areas, cost, False), _igp(
        layout, areas, cost, True
    ) if has_multicast else None


def _igp(layout: Layout, areas: Areas, cost: Floats, is_multicast: bool) -> Igp:
    absent = np.full(len(cost), np.nan)
    stated = np.array([layout.values.get(metric_key(a, is_multicast), absent) for a in areas.names])
    is_in = ~np.isnan(stated)
    has_node = np.array([np.isin(np.arange(len(layout.nodes)), layout.tail[row]) for row in is_in])
    for arc in np.flatnonzero(np.isnan(layout.values["cost"])).tolist():
        is_in[:, arc] = has_node[:, layout.tail[arc]] & has_node[:, layout.head[arc]]
        if not (is_in[:, arc].any() or is_multicast):
            ends = layout.nodes[layout.tail[arc]], layout.nodes[layout.head[arc]]
            raise InputError(
                f"network.link: {ends[0]!r} and {ends[1]!r} share no area, so their new link is in "
                'none; join other routers, or set network.ignore = ["areas"]'
            )
    stated = np.where(np.isnan(stated), np.inf, stated)
    metric = np.where(is_in & (cost != layout.values["cost"]), cost, stated)
    row = {area: number for number, area in enumerate(areas.names)}
    loopback = np.full(has_node.shape, np.inf)
    for (area, name), own in areas.loopbacks.items():
        loopback[row[area], list(layout.numbers([name]))] = own
    lans = list(layout.numbers(layout.segments))
    loopback[:, lans] = np.where(has_node[:, lans], 0, np.inf)
    announced = list(_announced(layout, areas, row))
    return Igp(metric, stated, loopback, row.get(areas.backbone, -1), announced, areas.is_isis)


def _announced(layout: Layout, areas: Areas, row: dict[str, int]) -> Iterator[Announced]:
    groups = defaultdict[tuple[int, int, int], list[tuple[float, tuple[int, ...]]]](list)
    for area, name, length, metric, covers in areas.announcements:
        for border in layout.numbers([name]):
            groups[row[area], border, length].append((metric, layout.numbers(covers)))
    for key, prefixes in groups.items():
        pairs = [(node, n) for n, (_, nodes) in enumerate(prefixes) for node in nodes]
        targets, prefix = np.array(pairs, np.int64).reshape(-1, 2).T.copy()
        yield Announced(*key, targets, prefix, np.array([metric for metric, _ in prefixes]))
