"""What the limits and failures of caches and SFUs did in a run."""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from simnet.load.audiences import unicast_audiences
from simnet.load.history import RouteHistory
from simnet.load.meter import ArcMeter, FlowQueue, Interval
from simnet.load.paths import PathBits, PathSteps
from simnet.load.service import UnicastAudience
from simnet.load.sites import limits_by_node
from simnet.network.model import BITS_PER_MBIT, Network
from simnet.spec import RunSpec

_LEAST_MBPS = 1e-6


class SiteFigures(NamedTuple):
    """The last columns of the table `nodes`, and then those of `arcs`."""

    capacity_mbps: list[float | None]
    needed_mbps: Floats
    spill_mbps: Floats
    displaced: Ints
    spill_onto_mbps: Floats
    unicast_mbps: Floats


class SiteLog:
    """What limits do is measured against the same audience without them."""

    def __init__(self, spec: RunSpec, network: Network, history: RouteHistory) -> None:
        self._spec, self._network, self._history = spec, network, history
        self.sent = PathBits(history.paths, history.warmup)
        self._displaced = np.zeros(len(network.nodes), np.int64)

    def add_displaced(self, nodes: Ints) -> None:
        np.add.at(self._displaced, nodes, 1)

    def finish(self, egress_peak: Floats) -> SiteFigures:
        """`egress_peak` is in bit/s by node."""
        network, (warmup, duration) = self._network, self._history.window
        arcs, count = len(network.tail), len(network.tail) + len(network.nodes)
        per_mbps, carried = (duration - warmup) * BITS_PER_MBIT, self.sent.by_arc(count)
        needed, added = egress_peak, np.zeros(count)
        if self._spec.has_limits:
            needed, sent = self._without_limits()
            added = (carried - sent.by_arc(count)) / per_mbps
        added[np.abs(added) < _LEAST_MBPS] = 0
        limits = [m if m < np.inf else None for m in limits_by_node(self._spec, network).tolist()]
        spill, onto = (0 - added[arcs:]).clip(0), added[:arcs].clip(0)
        by_node = limits, needed / BITS_PER_MBIT, spill, self._displaced
        return SiteFigures(*by_node, onto, carried[:arcs] / per_mbps)

    def _without_limits(self) -> tuple[Floats, PathBits]:
        """Each node's peak egress, and all that is sent."""
        history, control = (
            self._history,
            self._spec.control.model_copy(update={"site_capacity": None}),
        )
        sent, intervals = PathBits(history.paths, history.warmup), list[Interval]()

        def steps_of(audience: UnicastAudience) -> Iterator[tuple[float, PathSteps]]:
            for batch in audience.served(history):
                for flows in batch.carried:
                    sent.add(flows)
                    yield batch.since, history.steps(flows)

        audiences = unicast_audiences(replace(self._spec, control=control), self._network)
        steps = heapq.merge(*map(steps_of, audiences), key=lambda batch: batch[0])
        ends, flows = sorted({*history.window} - {0}), FlowQueue(history.paths, steps)
        ArcMeter(self._network, ends, flows, intervals.append).catch_up(history.duration)
        return intervals[-1].egress_peak, sent
