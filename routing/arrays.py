"""The array form of a graph, as kernels take it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Always contiguous, writable and of these widths: anything else compiles a kernel again.
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


class Arcs(NamedTuple):
    """Arc `a` runs from `tail[a]` to `head[a]`. Loops and parallel arcs may occur.

    The arcs leaving node `v` are `out_arc[out_start[v]:out_start[v + 1]]`; those entering it are
    found likewise in `in_arc`.
    """

    tail: Ints
    head: Ints
    out_start: Ints
    out_arc: Ints
    in_start: Ints
    in_arc: Ints


def index_arcs(node_count: int, tails: ArrayLike, heads: ArrayLike) -> Arcs:
    """Index arcs by both ends, keeping their numbers."""
    tail = np.array(tails, dtype=np.int64)
    head = np.array(heads, dtype=np.int64)
    return Arcs(tail, head, *_group_by(tail, node_count), *_group_by(head, node_count))


def _group_by(node: Ints, node_count: int) -> tuple[Ints, Ints]:
    start = np.zeros(node_count + 1, dtype=np.int64)
    np.cumsum(np.bincount(node, minlength=node_count), out=start[1:])
    return start, np.argsort(node, kind="stable").astype(np.int64, copy=False)
