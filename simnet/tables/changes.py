"""The table `changes`, and the loads that follow from it."""

import numpy as np
import polars as pl

from routing.arrays import Ints
from simnet.events.ledger import Footprint
from simnet.events.observer import CHANGES, RESERVING
from simnet.load.meter import ArcMeter, ArcSteps
from simnet.network.model import Network
from simnet.tables.batches import ROWS_PER_BATCH, Batches
from simnet.tables.causes import CauseLog
from simnet.tables.columns import Sink
from simnet.tables.sessions import BANDWIDTH, COST, SessionLog

_ADDS = np.isin(CHANGES, RESERVING)


class ChangeLog:
    """Gathers changes of trees, and works through them in columns."""

    def __init__(
        self,
        network: Network,
        sink: Sink,
        window: tuple[float, float],
        sessions: SessionLog,
        meter: ArcMeter,
        causes: CauseLog,
    ) -> None:
        self._cost, self._table, self._window = network.cost, Batches("changes", sink), window
        self._sessions, self._meter, self._causes = sessions, meter, causes
        self._rows: list[float] = []
        self._arcs: list[int] = []
        self._copies: list[int] = []

    def add(self, row: tuple[float, ...], footprint: Footprint) -> None:
        """The row has the session's number, the time, the kind's place in CHANGES, the tree's cost,
        the work, the reroutes, the footprint's length and the number of the session's origins."""
        self._rows += row
        self._arcs += footprint
        self._copies += footprint.values()
        if len(self._rows) >= ROWS_PER_BATCH * len(row):
            self.flush()

    def flush(self) -> None:
        if not self._rows:
            return self._table.flush()
        number, time, kind, cost, *counts = np.array(self._rows, np.float64).reshape(-1, 8).T.copy()
        time = time.clip(0)  # The first trees are built before the run begins.
        work, reroutes, lengths, origins = np.array(counts, np.int64)
        copies, kinds = np.array(self._copies, np.int64), kind.astype(np.int64)
        arcs = np.array(self._arcs, np.int64).repeat(copies)
        rows = np.arange(len(time)).repeat(lengths).repeat(copies)
        self._rows, self._arcs, self._copies = [], [], []
        periods, adds = self._sessions.find(number.astype(np.int64)), _ADDS[kinds[rows]]
        self._table.send(
            time,
            periods.column("workload", pl.Int64),
            periods.column("name", pl.String),
            pl.Series(CHANGES).gather(kinds),
            *(_lists(rows[which], arcs[which], len(time)) for which in (adds, ~adds)),
            cost,
            work,
            reroutes,
        )
        steps = np.where(adds, 1, -1) * periods.rates()[rows]
        self._meter.add(ArcSteps(time[rows], arcs, steps))
        warmup, duration = self._window
        bits = steps * (duration - np.maximum(time[rows], warmup))
        periods.take(rows).add({BANDWIDTH: bits, COST: bits * self._cost[arcs]})
        self._causes.add_trees(origins[rows], arcs, bits)


def _lists(rows: Ints, items: Ints, count: int) -> pl.Series:
    """Given Python lists, Polars makes a series of each, which takes longer than the simulation."""
    lengths = np.bincount(rows, minlength=count)
    spans = pl.DataFrame({"start": lengths.cumsum() - lengths, "length": lengths})
    lists = pl.lit(pl.Series(items)).implode().list.slice("start", "length")
    return spans.select(lists).to_series()
