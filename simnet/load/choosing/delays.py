"""The delays along the routes with all links up, by which a plan shows the price of a change."""

from typing import NamedTuple

import numpy as np

from routing.arrays import Floats
from simnet.load.choosing.choices import as_it_stands
from simnet.network.model import Network
from simnet.spec import RunSpec


class Delays(NamedTuple):
    """In ms. Means are weighted by rate, and traffic that there is none of has None."""

    video_mean: float | None
    video_worst: float | None
    demands_mean: float | None
    demands_worst: float | None


def delays_of(spec: RunSpec, network: Network) -> Delays:
    """The run has nothing left to choose. Video counts from its origin or sender."""
    lack, (caches, *sfus) = as_it_stands(spec, network)
    routes, nodes = lack.routes(()), np.arange(len(network.nodes))
    video = [lack.viewers.delays(routes, lack.is_open(caches))]
    for origins, rates in lack.trees.flows():
        trips = routes.between(np.array(origins)[:, None], nodes)
        video.append((trips.delay_ms[trips.cost.argmin(axis=0), nodes], rates))
    worst = [delay[(rate > 0) & (delay < np.inf)].max(initial=0) for delay, rate in video]
    for meetings, own in zip(lack.meetings, sfus, strict=True):
        _, slowest, mean = meetings.delays(routes, meetings.prepared(routes), lack.is_open(own))
        video.append((np.array([mean]), np.array([meetings.watched_mbps])))
        worst.append(slowest)
    mean_ms, _ = _mean_and_worst(video)
    pairs = [each.tocoo() for each in (network.demands, network.estimated) if each is not None]
    demands = [(routes.between(each.row, each.col).delay_ms, each.data) for each in pairs]
    return Delays(
        mean_ms, None if mean_ms is None else float(max(worst)), *_mean_and_worst(demands)
    )


def _mean_and_worst(flows: list[tuple[Floats, Floats]]) -> tuple[float | None, float | None]:
    delay, rate = np.hstack([np.empty((2, 0)), *map(np.array, flows)])
    if not (counts := (rate > 0) & (delay < np.inf)).any():
        return None, None
    return float(np.average(delay[counts], weights=rate[counts])), float(delay[counts].max())
