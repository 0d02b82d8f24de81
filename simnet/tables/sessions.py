"""The table `sessions`: what each period in which a session was live adds to the summary."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from routing.arrays import Floats, Ints
from simnet.network.model import BITS_PER_MBIT
from simnet.tables.batches import Batches
from simnet.tables.columns import Sink
from simnet.workloads.viewings import SessionIdentity


@dataclass(slots=True)
class Period:
    """The totals are joins, blocked joins, and bits in the window: carried, their cost, delivered,
    and carried by unicast."""

    session: SessionIdentity
    start: float
    totals: Floats = field(default_factory=lambda: np.zeros(6))
    protected_bits: float = 0.0
    """Those delivered on two disjoint paths."""


JOINS, BLOCKED, BANDWIDTH, COST, DELIVERED, UNICAST = range(6)


class Periods(NamedTuple):
    """The period of each of some rows."""

    distinct: list[Period]
    places: Ints

    def take(self, rows: Ints) -> "Periods":
        return Periods(self.distinct, self.places[rows])

    def column(self, attribute: str, dtype: type[pl.DataType]) -> pl.Series:
        values = [getattr(period.session, attribute) for period in self.distinct]
        return pl.Series(values, dtype=dtype).gather(self.places)

    def rates(self) -> Floats:
        return np.array([period.session.rate for period in self.distinct])[self.places]

    def add(self, amounts: dict[int, ArrayLike]) -> None:
        """For some of the totals, each row's amount."""
        sums = np.zeros((len(self.distinct), 6))
        for total, amount in amounts.items():
            sums[:, total] = np.bincount(self.places, amount, len(self.distinct))
        for period, row in zip(self.distinct, sums, strict=True):
            period.totals += row


class SessionLog:
    """Keeps a period until it has ended and all its joins and changes have been added."""

    def __init__(self, nodes: tuple[str, ...], sink: Sink, window: float, is_unicast: bool) -> None:
        self.is_unicast, self.rates_adapt = is_unicast, False
        self._nodes, self._window, self.rows = nodes, window, Batches("sessions", sink)
        self._periods: dict[int, Period] = {}
        self._ended: list[tuple[int, float]] = []
        self.rates_by_workload: defaultdict[int, Floats] = defaultdict(lambda: np.zeros(6))
        """The totals of the ended periods, as mean rates in Mbit/s."""

    def opened(self, session: SessionIdentity, now: float) -> None:
        self._periods[session.number] = Period(session, max(now, 0.0))
        self.rates_adapt |= session.stream.group is not None

    def closed(self, session: SessionIdentity, now: float) -> None:
        self._ended.append((session.number, max(now, 0.0)))

    def protected(self, session: SessionIdentity, viewer_seconds: float) -> None:
        self._periods[session.number].protected_bits += viewer_seconds * session.rate

    def find(self, numbers: Ints) -> Periods:
        distinct, places = np.unique(numbers, return_inverse=True)
        return Periods([self._periods[number] for number in distinct.tolist()], places)

    def write_ended(self) -> None:
        for number, end in self._ended:
            period = self._periods.pop(number)
            session, (joins, blocked, *_) = period.session, period.totals.tolist()
            what = (session.workload, session.name, session.group, self._nodes[session.sources[0]])
            when = (session.rate / BITS_PER_MBIT, period.start, end, int(joins), int(blocked))
            rates = np.maximum(period.totals, 0) / (BITS_PER_MBIT * self._window)
            self.rates_by_workload[session.workload] += rates
            protected = max(period.protected_bits, 0) / (BITS_PER_MBIT * self._window)
            self.rows.add((*what, *when, *rates[BANDWIDTH:].tolist(), self.is_unicast, protected))
        self._ended.clear()
