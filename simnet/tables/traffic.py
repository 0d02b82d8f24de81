"""Traffic over time: interval by interval, and over the whole window."""

import math
from collections import deque

import numpy as np

from routing.arrays import Bools, Floats, Ints
from simnet.load.meter import ArcMeter, FlowQueue, Interval
from simnet.network.model import BITS_PER_MBIT, Network, in_bits
from simnet.network.routes import OtherTraffic
from simnet.tables.batches import Batches
from simnet.tables.columns import Sink
from simnet.tables.sites import SiteFigures
from simnet.tables.tally import Figures, ratio

_LOAD_ROWS_PER_BATCH = 200_000
_ROUNDING = 1e-9


def interval_ends(warmup: float, duration: float, count: int) -> list[float]:
    """`count` even intervals in the window, and ones about as wide, but no more, before it."""
    before = min(count, math.ceil(warmup / (duration - warmup) * count - 1e-9))
    ends = {*np.linspace(0, warmup, before + 1), *np.linspace(warmup, duration, count + 1)}
    return sorted(float(end) for end in ends if end > 0)


class TrafficLog:
    """Writes the tables `timeline`, `load`, `arcs` and `nodes`."""

    def __init__(
        self, network: Network, sink: Sink, warmup: float, ends: list[float], flows: FlowQueue
    ) -> None:
        self._network, self._sink, self._warmup, self._ends = network, sink, warmup, np.array(ends)
        self.arcs = ArcMeter(network, ends, flows, self._interval_ended)
        self.outage = StepIntegrals(ends, 1)
        """Viewers without data."""
        self.protected_s = 0.0
        """Viewer-seconds of the window on two disjoint paths."""
        self._served = StepIntegrals(ends, 4)
        self._load = Batches("load", sink)
        self._load_rows: list[tuple[np.ndarray, ...]] = []
        self._totals: list[tuple[float, float, float]] = []
        # Over the window: by arc, and then for the whole network.
        self._mean, self._peak, self._demands = np.zeros((3, len(network.tail)))
        self._load_peak, self.utilization_peak, self._overload_s = np.zeros((3, len(network.tail)))
        self.egress_peak = np.zeros(len(network.nodes))
        self._any_overload_s = self._excess = 0.0
        self._lost = [(0.0, 0.0)]
        """From each time on, the demands without a path."""
        self.moved = np.zeros(len(network.tail))
        """By arc, the background that failures have added, as a mean over the window."""
        self._moves = deque([(0.0, self.moved.copy())])

    @property
    def overloaded(self) -> Bools:
        """By arc, whether it has been at some time in the window."""
        return np.asarray(self._overload_s > 0)

    def links_changed(self, other: OtherTraffic, failed_ports: Floats, now: float) -> None:
        self._moves.append((now, other.moved))
        self.arcs.links_changed(now, in_bits(other.load), failed_ports)
        if other.lost != self._lost[-1][1]:
            self._lost.append((now, other.lost))

    def deliver(self, time: Floats, viewers: Floats, rate: Floats, *unicast: Floats) -> None:
        """Viewers start to get data, or stop if negative. `unicast` is their hops and cost."""
        bits = viewers * rate
        self._served.add(time, viewers, bits, *(bits * each for each in unicast))

    def finish(self, state_peak: Ints, sites: SiteFigures) -> Figures:
        """Call it once the meter has caught up with the run's end."""
        self._flush_load()
        network, mean = self._network, np.minimum(self._mean, self._peak)
        load = mean + network.background_mbps + self.moved + self._demands
        used = utilization(load, network.capacity_mbps)
        self._write_network(mean, used, state_peak, sites)

        viewers, *bits = self._served.means()
        rates = np.where(viewers > 0, bits, 0) / BITS_PER_MBIT  # Rounding may leave a remainder.
        starts, ends = np.append(0, self._ends[:-1]), self._ends
        *reserved, fullest = np.transpose(self._totals)
        columns = (*reserved, *rates[:2], viewers, *self.outage.means(), fullest)
        Batches("timeline", self._sink).send(starts, ends, *columns)
        shares = np.where(starts >= self._warmup, ends - starts, 0) / (ends[-1] - self._warmup)
        delivered, unicast, unicast_cost = (rates * shares).sum(axis=1).tolist()
        audience = float(viewers @ shares)
        protected = ratio(self.protected_s / (ends[-1] - self._warmup), audience)
        bandwidth, cost_rate = float(mean.sum()), float((mean * network.cost).sum())
        since, lost = np.transpose(self._lost)
        lost_for = np.diff(np.maximum(since, self._warmup), append=ends[-1])
        return {
            "utilization_peak": float(fullest[starts >= self._warmup].max()),
            "overloaded_arcs": int(np.count_nonzero(self._overload_s)),
            "overload_s": self._any_overload_s,
            "excess_mbps": self._excess,
            "demands_lost_mbps": float(lost @ lost_for / lost_for.sum()),
            "bandwidth_mbps": bandwidth,
            "cost_rate": cost_rate,
            "delivered_mbps": delivered,
            "unicast_mbps": unicast,
            "unicast_cost_rate": unicast_cost,
            "cost_per_delivered": ratio(cost_rate, delivered),
            "bandwidth_per_delivered": ratio(bandwidth, delivered),
            "utilization_max": float(used.max(initial=0)),
            "rate_mbps_mean": ratio(delivered, audience),
            "protected_share": 1.0 if math.isclose(protected or 0, 1) else protected,
        }

    def _interval_ended(self, interval: Interval) -> None:
        start, end = interval.start, interval.end
        rates = interval.reserved, interval.reserved_peak, interval.demands, interval.load_peak
        mean, peak, demands, load_peak = mbps = np.array(rates) / BITS_PER_MBIT
        moved = self._mean_moved(start, end)
        # The meter takes the two as one.
        demands[:] = 0 if self._network.demands is None else (demands - moved).clip(0)
        fullest = interval.utilization_peak.max(initial=0)
        self._totals.append((mean.sum(), (mean * self._network.cost).sum(), fullest))
        used = np.flatnonzero(peak + demands + interval.failed_ports + np.abs(moved))
        times = np.full(len(used), start), np.full(len(used), end)
        self._load_rows.append(
            (*times, used, *mbps[:, used], interval.failed_ports[used] / BITS_PER_MBIT, moved[used])
        )
        if len(self._load_rows) * len(peak) >= _LOAD_ROWS_PER_BATCH:
            self._flush_load()
        if start >= self._warmup:
            share = (end - start) / (self._ends[-1] - self._warmup)
            self._mean += mean * share
            self._demands += demands * share
            self.moved += moved * share
            self._excess += float(interval.excess * share / BITS_PER_MBIT)
            self._overload_s += interval.overload_s
            self._any_overload_s += interval.any_overload_s
            np.maximum(self._peak, peak, out=self._peak)
            np.maximum(self._load_peak, load_peak, out=self._load_peak)
            np.maximum(self.utilization_peak, interval.utilization_peak, out=self.utilization_peak)
            np.maximum(self.egress_peak, interval.egress_peak, out=self.egress_peak)

    def _mean_moved(self, start: float, end: float) -> Floats:
        moves, total, since = self._moves, np.zeros(len(self.moved)), start
        while len(moves) > 1 and moves[1][0] < end:
            total += moves.popleft()[1] * ((until := max(moves[0][0], start)) - since)
            since = until
        return (total + moves[0][1] * (end - since)) / (end - start)

    def _flush_load(self) -> None:
        if self._load_rows:
            self._load.send(*map(np.concatenate, zip(*self._load_rows, strict=True)))
            self._load_rows.clear()

    def _write_network(
        self, mean: Floats, used: Floats, state_peak: Ints, sites: SiteFigures
    ) -> None:
        network, names = self._network, self._network.nodes
        x, y = (
            [None if math.isnan(v) else v for v in axis] for axis in network.position.T.tolist()
        )
        Batches("nodes", self._sink).send(
            names, x, y, self.egress_peak / BITS_PER_MBIT, state_peak, *sites[:4]
        )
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
            used,
            self._demands,
            self._load_peak,
            self._overload_s,
            network.member,
            network.ports,
            self.utilization_peak,
            self.moved,
            sites.spill_onto_mbps,
            _part_of(mean, sites.unicast_mbps),
        )


def _part_of(whole: Floats, part: Floats) -> Floats:
    """The meter rounds its rates, which must not leave a trace of multicast where there is none."""
    return np.where(part >= whole * (1 - _ROUNDING), whole, part)


def utilization(load: Floats, capacity: Floats) -> Floats:
    """Infinite where an arc without capacity has a load."""
    return np.divide(load, capacity, out=np.where(load > 0, np.inf, 0), where=capacity > 0)


class StepIntegrals:
    """Exact means, by interval, of quantities that change in steps. Steps come in any order."""

    def __init__(self, ends: list[float], quantities: int) -> None:
        self._ends = np.array(ends)
        self._steps, self._areas = np.zeros((2, quantities, len(ends)))

    def add(self, time: Floats, *steps: Floats) -> None:
        """A column of steps for each quantity."""
        interval = np.searchsorted(self._ends[:-1], time, side="right")
        left = self._ends[interval] - time
        for quantity, step in enumerate(steps):
            self._steps[quantity] += np.bincount(interval, step, len(self._ends))
            self._areas[quantity] += np.bincount(interval, step * left, len(self._ends))

    def means(self) -> Floats:
        """A row for each quantity."""
        at_start = self._steps.cumsum(axis=1) - self._steps
        return np.asarray(np.maximum(at_start + self._areas / np.diff(self._ends, prepend=0), 0))
