"""What is on an arc, by kind of traffic and by the node that sends it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from simnet.load.meter import ArcSteps
from simnet.load.paths import PathSteps, Shares, in_order, taken
from simnet.network.routes import Routes

KINDS = ("demand", "unicast", "multicast", "background", "other")
DEMAND, UNICAST, MULTICAST, BACKGROUND, OTHER = range(len(KINDS))
NO_SOURCE = -1
_LARGEST = 10
_LEAST_MBPS = 1e-6

TreeSteps = Sequence[tuple[tuple[int, ...], ArcSteps]]
"""The steps of some trees, each with the nodes at which their streams are made."""


class _SourceSteps(NamedTuple):
    time: Floats
    kind: Ints
    source: Ints
    rate: Floats


def largest_causes(mbps: Floats, background_mbps: float) -> list[tuple[int, int, float]]:
    """Rows of a kind, a source and its Mbit/s: the largest ten, and one for the rest. `mbps` has a
    row for each of the first three kinds, and a column for each node."""
    every = np.append(mbps, background_mbps)
    order = np.argsort(-every, kind="stable")
    order = order[every[order] >= _LEAST_MBPS]
    rows = []
    for place in order[:_LARGEST].tolist():
        kind, source = divmod(place, mbps.shape[1])
        rows.append((kind, NO_SOURCE if kind == BACKGROUND else source, every.item(place)))
    if len(order) > _LARGEST:
        rows.append((OTHER, NO_SOURCE, float(every[order[_LARGEST:]].sum())))
    return rows


def shares_on(arc: int, shares: Shares, arc_count: int) -> tuple[Floats, Ints]:
    """By path, the share of its rate that is on the arc, and its source."""
    share, source = np.zeros(len(shares.first) - 1), np.zeros(len(shares.first) - 1, np.int64)
    entries = np.flatnonzero(shares.arc == arc)
    paths = np.searchsorted(shares.first, entries, side="right") - 1
    share[paths], source[paths] = shares.share[entries], shares.arc[shares.first[paths]] - arc_count
    return share, source


def origin_of(origins: tuple[int, ...], arc: int, routes: Routes) -> int:
    """Where a stream has several, an arc is put down to the nearest."""
    if len(origins) == 1:
        return origins[0]
    return origins[routes.between(np.array(origins), routes.network.tail[[arc]]).cost.argmin()]


def streams_at_peak(
    arc: int, routes: Routes, shares: Shares, unicast: PathSteps, trees: TreeSteps, since: float
) -> Floats:
    """In bit/s by kind and node, at the instant from `since` on when the arc carries most."""
    network = routes.network
    share, source = shares_on(arc, shares, len(network.tail))
    time, path, rate, copies = taken(unicast, share[unicast.path] > 0)
    kinds = np.full(len(time), UNICAST)
    parts = [_SourceSteps(time, kinds, source[path], rate * copies * share[path])]
    for origins, steps in trees:
        if len(time := steps.time[is_here := steps.arc == arc]):
            place = (np.full(len(time), n) for n in (MULTICAST, origin_of(origins, arc, routes)))
            parts.append(_SourceSteps._make((time, *place, steps.rate[is_here])))
    found, bits = in_order(*parts), np.zeros((BACKGROUND, len(network.nodes)))
    lasting = np.flatnonzero(np.diff(np.maximum(found.time, since), append=np.inf))
    if len(lasting):
        last = lasting[found.rate.cumsum()[lasting].argmax()]
        _, *places, rates = taken(found, slice(last + 1))
        np.add.at(bits, tuple(places), rates)
    return bits
