"""Traffic over time: interval by interval, and over the whole window."""

import math

import numpy as np

from simnet.log.batches import Batches
from simnet.log.meters import ArcMeter, AudienceMeter
from simnet.log.tables import Sink
from simnet.log.tally import Figures, ratio
from simnet.model.sessions import BITS_PER_MBIT
from simnet.network import Network

_LOAD_ROWS_PER_BATCH = 200_000


def interval_ends(warmup: float, duration: float, count: int) -> list[float]:
    """`count` even intervals in the window, and ones about as wide, but no more, before it."""
    before = min(count, math.ceil(warmup / (duration - warmup) * count - 1e-9))
    ends = {*np.linspace(0, warmup, before + 1), *np.linspace(warmup, duration, count + 1)}
    return sorted(float(end) for end in ends if end > 0)


class TrafficLog:
    def __init__(self, network: Network, sink: Sink, warmup: float, ends: list[float]) -> None:
        self.arcs = ArcMeter(len(network.tail))
        self.audience = AudienceMeter()
        self._network, self._sink, self._warmup = network, sink, warmup
        self._window = ends[-1] - warmup
        self._ends = iter(ends)
        self._timeline, self._load = Batches("timeline", sink), Batches("load", sink)
        self._load_rows: list[tuple[np.ndarray, ...]] = []
        self._mean, self._peak = np.zeros((2, len(network.tail)))
        self._audience_mean = np.zeros(5)
        self._end = 0.0
        self._begin_interval()

    def next_interval(self) -> None:
        self._end_interval()
        self._begin_interval()

    def finish(self) -> Figures:
        self._end_interval()
        self._timeline.flush()
        self._flush_load()
        network, mean = self._network, np.minimum(self._mean, self._peak)
        load, capacity = mean + network.background_mbps, network.capacity_mbps
        utilization = np.divide(load, capacity, out=np.zeros_like(load), where=capacity > 0)
        self._write_network(mean, utilization)
        delivered, unicast, unicast_cost = (self._audience_mean[:3] / BITS_PER_MBIT).tolist()
        bandwidth, cost_rate = float(mean.sum()), float((mean * network.cost).sum())
        return {
            "bandwidth_mbps": bandwidth,
            "cost_rate": cost_rate,
            "delivered_mbps": delivered,
            "unicast_mbps": unicast,
            "unicast_cost_rate": unicast_cost,
            "cost_per_delivered": ratio(cost_rate, delivered),
            "bandwidth_per_delivered": ratio(bandwidth, delivered),
            "utilization_max": float(utilization.max(initial=0)),
        }

    def _begin_interval(self) -> None:
        self._start, self._end = self._end, next(self._ends)
        self.arcs.begin(self._start, self._end)
        self.audience.begin(self._start, self._end)

    def _end_interval(self) -> None:
        start, end = self._start, self._end
        mean, peak = (rates / BITS_PER_MBIT for rates in self.arcs.finish())
        audience = self.audience.finish()
        delivered, unicast, _, viewers, dark = audience
        rates = (mean.sum(), (mean * self._network.cost).sum())
        served = (delivered / BITS_PER_MBIT, unicast / BITS_PER_MBIT)
        self._timeline.add((start, end, *map(float, rates), *served, viewers, dark))
        used = np.flatnonzero(peak)
        times = np.full(len(used), start), np.full(len(used), end)
        self._load_rows.append((*times, used, mean[used], peak[used]))
        if len(self._load_rows) * len(peak) >= _LOAD_ROWS_PER_BATCH:
            self._flush_load()
        if start >= self._warmup:
            share = (end - start) / self._window
            self._mean += mean * share
            self._audience_mean += np.array(audience) * share
            np.maximum(self._peak, peak, out=self._peak)

    def _flush_load(self) -> None:
        if self._load_rows:
            self._load.send(*map(np.concatenate, zip(*self._load_rows, strict=True)))
            self._load_rows.clear()

    def _write_network(self, mean: np.ndarray, utilization: np.ndarray) -> None:
        network, names = self._network, self._network.nodes
        x, y = (
            [None if math.isnan(v) else v for v in axis] for axis in network.position.T.tolist()
        )
        Batches("nodes", self._sink).send(names, x, y)
        Batches("arcs", self._sink).send(
            np.arange(len(mean)),
            [names[node] for node in network.tail.tolist()],
            [names[node] for node in network.head.tolist()],
            [None if arc < 0 else arc for arc in network.opposite.tolist()],
            network.cost,
            network.delay_ms,
            network.capacity_mbps,
            network.background_mbps,
            mean,
            self._peak,
            utilization,
        )
