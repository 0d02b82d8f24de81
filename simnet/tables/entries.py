"""The routers' forwarding entries: one for each session with a reserved arc or leg that starts or
ends at the router. An entry with two or more outgoing arcs is a branching one."""

import numpy as np
import polars as pl

from simnet.events.tree_arcs import TreeArcs
from simnet.network.model import Network
from simnet.tables.tally import Figures

_STEPS_PER_BATCH = 200_000


class EntryLog:
    """Gathers the sessions' arcs as they come and go, and counts the entries a batch at a time."""

    def __init__(self, network: Network, window: tuple[float, float]) -> None:
        self._segments, self._window = network.segments, window
        self.peak = np.zeros(len(network.nodes), np.int64)
        """The most entries that each router has had, for some time, in the window."""
        self._entry_s = self._branching_s = 0.0
        self._tree_arcs: TreeArcs | None = None
        self._rows: list[float] = []
        self._arcs: list[int] = []
        self._held = self._take_steps()
        """The arcs that were reserved when the batch began, as steps at that time."""
        self._batch_size = _STEPS_PER_BATCH

    def add(self, session: int, now: float, arcs: list[int], step: int, of: TreeArcs) -> None:
        self._tree_arcs = of
        self._rows += now, session, step, len(arcs)
        self._arcs += arcs
        if len(self._arcs) >= self._batch_size:
            self._count_until(now)

    def finish(self) -> Figures:
        start, end = self._window
        self._count_until(end)
        return {
            "state_mean": self._entry_s / (end - start),
            "state_max": int(self.peak.max()),
            "branching_mean": self._branching_s / (end - start),
        }

    def _take_steps(self) -> pl.DataFrame:
        time, *whole = np.array(self._rows, np.float64).reshape(-1, 4).T
        session, step, lengths = np.array(whole, np.int64)
        columns = {"time": time, "session": session, "step": step}
        steps = pl.DataFrame({name: values.repeat(lengths) for name, values in columns.items()})
        arcs = pl.Series(self._arcs, dtype=pl.Int64)
        self._rows, self._arcs = [], []
        return steps.with_columns(pl.col("time").clip(self._window[0]), arc=arcs)

    def _count_until(self, now: float) -> None:
        if (tree_arcs := self._tree_arcs) is None:
            return
        end, steps = max(now, self._window[0]), pl.concat([self._held, self._take_steps()])
        # Two of a session's trees may each reserve the same arc.
        arcs = _reaching(1, steps, "arc")
        tails, heads = (
            arcs.with_columns(node=np.array(ends, np.int64)[arcs["arc"].to_numpy()]).filter(
                ~pl.col("node").is_in(self._segments)
            )
            for ends in (tree_arcs.tail, tree_arcs.head)
        )
        entries = _reaching(1, tails.merge_sorted(heads, "time"), "node")
        self._entry_s += _integral(entries, end)
        self._branching_s += _integral(_reaching(2, tails, "node"), end)

        lasts = pl.col("time").shift(-1, fill_value=end).over("node") > pl.col("time")
        levels = entries.with_columns(level=pl.col("step").cum_sum().over("node")).filter(lasts)
        np.maximum.at(self.peak, levels["node"].to_numpy(), levels["level"].to_numpy())

        held = steps.group_by("session", "arc", maintain_order=True).agg(pl.col("step").sum())
        held = held.filter(pl.col("step") > 0)
        self._held = held.with_columns(time=float(end)).select(steps.columns)
        self._batch_size = max(_STEPS_PER_BATCH, held.height)  # Each batch counts these again.


def _reaching(level: int, steps: pl.DataFrame, key: str) -> pl.DataFrame:
    """A step of 1 where a session's running count for a key reaches the level, and of -1 where it
    drops below."""
    after = pl.col("step").cum_sum().over("session", key)
    crossing = (pl.col("after") >= level).cast(int) - (pl.col("after") - pl.col("step") >= level)
    steps = steps.with_columns(after=after).with_columns(step=crossing)
    return steps.filter(pl.col("step") != 0)


def _integral(steps: pl.DataFrame, end: float) -> float:
    return float(np.sum(steps["step"].to_numpy() * (end - steps["time"].to_numpy())))
