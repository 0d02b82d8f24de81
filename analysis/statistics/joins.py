"""What the report needs of the joins table, gathered a file at a time."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from analysis.folder.runs import Run
from routing.arrays import Floats
from simnet.tables.columns import SETUP_PARTS

_MILLISECONDS = np.concatenate([[0], np.logspace(-3, 9, 12 * 200 + 1)])
_SHARES = np.linspace(0, 2, 801)
_PERIODS = 120
_ROUNDING = 1e-9
_COLUMNS = [
    *("time_s", "counted", "outcome", "branch", "setup_ms"),
    *(*SETUP_PARTS, "delay_ms", "max_delay_ms"),
]


class Histogram:
    def __init__(self, tops: Floats) -> None:
        self._tops = tops
        self._counts = np.zeros(len(tops), dtype=np.int64)

    def add(self, values: pl.Series) -> None:
        bins = np.searchsorted(self._tops[:-1], values.drop_nulls().to_numpy())
        self._counts += np.bincount(bins, minlength=len(self._tops))

    @property
    def total(self) -> int:
        return int(self._counts.sum())

    def cumulative(self) -> tuple[Floats, Floats]:
        """Values, and the share that is at most each."""
        used = self._counts > 0
        return self._tops[used], np.cumsum(self._counts[used]) / self.total


class JoinDigest:
    """The window's joins of one policy, pooled over its replications.

    Figures by period are of the `shown` replication alone, since networks and failures
    differ from one to the next.
    """

    def __init__(self, runs: Sequence[Run], shown: Run | None) -> None:
        self.branch_setup_ms = Histogram(_MILLISECONDS)
        self.setup_part_totals = np.zeros(len(SETUP_PARTS))
        self.delay_ms = Histogram(_MILLISECONDS)
        self.share_of_bound = Histogram(_SHARES)
        self.bounds_ms: set[float] = set()
        """The lowest and highest of each batch: enough to tell one bound from several."""
        self.late = 0
        facts = runs[0].facts
        self.period_edges = np.linspace(facts.warmup_s, facts.duration_s, _PERIODS + 1)
        self.joins_in = np.zeros(_PERIODS)
        self.blocked_in = np.zeros(_PERIODS)
        self.branches_in = np.zeros(_PERIODS)
        self.branch_setup_ms_in = np.zeros(_PERIODS)
        for run in runs:
            for batch in run.batches("joins", _COLUMNS):
                joins = batch.filter("counted")
                self._add_served(joins.filter(outcome="served"))
                if run is shown:
                    self._add_shown(joins)

    def _add_served(self, served: pl.DataFrame) -> None:
        branches = served.filter("branch")
        self.branch_setup_ms.add(branches["setup_ms"])
        self.setup_part_totals += branches.select(SETUP_PARTS).sum().row(0)
        self.delay_ms.add(served["delay_ms"])
        bounded = served.filter(pl.col("max_delay_ms").is_finite())
        if bounded.height:
            delay, bound = bounded["delay_ms"], bounded["max_delay_ms"]
            self.share_of_bound.add((delay / bound).fill_nan(1.0))
            self.bounds_ms.update((bound.to_numpy().min(), bound.to_numpy().max()))
            self.late += int((delay > bound * (1 + _ROUNDING)).sum())

    def _add_shown(self, joins: pl.DataFrame) -> None:
        blocked, branches = (
            joins.filter(outcome="blocked"),
            joins.filter("branch", outcome="served"),
        )
        self.joins_in += self._by_period(joins)
        self.blocked_in += self._by_period(blocked)
        self.branches_in += self._by_period(branches)
        self.branch_setup_ms_in += self._by_period(branches, branches["setup_ms"].to_numpy())

    def _by_period(self, joins: pl.DataFrame, weights: Floats | None = None) -> Floats:
        return np.histogram(joins["time_s"].to_numpy(), self.period_edges, weights=weights)[0]
