"""The viewers whose stream crosses an arc that is overloaded at some time in the window.

Those arcs are known only when the run ends, so viewer-seconds are summed by the stream's whole way.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from routing.arrays import Bools, Floats, Ints
from simnet.events.sessions import Hop
from simnet.events.tree_arcs import TreeArcs
from simnet.load.paths import NO_PATH, Flows, Paths

_BRANCHES_PER_BATCH = 50_000
_MOST_PATHS = 2**31


class WayLog:
    """The window's viewer-seconds with data, on trees and by unicast."""

    def __init__(self, paths: Paths, window: tuple[float, float]) -> None:
        self._paths, (self._warmup, self._duration) = paths, window
        self._by_paths = csr_array((0, _MOST_PATHS**2))
        """A row for each path of a viewer's own copy, and a column for each feed and uplink."""
        self._tree_arcs: TreeArcs | None = None
        self._by_branch = defaultdict[tuple[int, ...], float](float)
        self._packed: list[tuple[NDArray[np.int32], NDArray[np.int32], Floats]] = []
        """Earlier batches of branches: their arcs in one array, their lengths and their seconds."""

    def add_unicast(self, copies: Flows, feed: Ints | int, uplink: Ints | int) -> None:
        seconds = copies.end.clip(self._warmup) - copies.start.clip(self._warmup)
        seconds *= copies.path != NO_PATH
        places = copies.path, np.broadcast_to(feed * _MOST_PATHS + uplink, len(seconds))
        rows = max(self._by_paths.shape[0], copies.path.max(initial=0) + 1)
        self._by_paths.resize(shape := (rows, _MOST_PATHS**2))
        self._by_paths += csr_array((seconds, places), shape)

    def add_branch(self, way: Sequence[Hop], of: TreeArcs, viewer_seconds: float) -> None:
        self._tree_arcs, arcs = of, []
        for hop in way:
            while hop.above is not None:
                arcs.append(hop.arc)
                hop = hop.above
        self._by_branch[tuple(arcs)] += viewer_seconds
        if len(self._by_branch) >= _BRANCHES_PER_BATCH:
            self._pack()

    def viewers_behind(self, arcs: Bools) -> float:
        """The window's mean number whose stream crosses any of these arcs."""
        if not arcs.any():
            return 0.0
        return (self._by_unicast(arcs) + self._on_trees(arcs)) / (self._duration - self._warmup)

    def _by_unicast(self, arcs: Bools) -> float:
        ways = self._by_paths.tocoo()
        if not ways.nnz:
            return 0.0
        clear = 1 - self._paths.shares_across(arcs)
        feed, uplink = np.divmod(ways.col, _MOST_PATHS)
        # Each of the three is a flow of its own, so routers split them independently.
        return float((ways.data * (1 - clear[ways.row] * clear[feed] * clear[uplink])).sum())

    def _on_trees(self, arcs: Bools) -> float:
        if (tree_arcs := self._tree_arcs) is None:
            return 0.0
        self._pack()
        marked, total = set(np.flatnonzero(arcs).tolist()), 0.0
        under = map(tree_arcs.path, range(len(tree_arcs.tail)))
        crosses = np.array([not marked.isdisjoint(path) for path in under], np.bool_)
        for taken, lengths, seconds in self._packed:
            branch = np.arange(len(lengths)).repeat(lengths)
            total += float(seconds[np.unique(branch[crosses[taken]])].sum())
        return total

    def _pack(self) -> None:
        branches = self._by_branch
        arcs = np.fromiter(chain.from_iterable(branches), np.int32)
        lengths = np.fromiter(map(len, branches), np.int32)
        self._packed.append((arcs, lengths, np.fromiter(branches.values(), np.float64)))
        branches.clear()
