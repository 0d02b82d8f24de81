"""Cutting each visit into viewings, one for each channel that the viewer turns to.

Choosing the same channel again is no change, which keeps the channels' shares exactly as they are.
"""

from collections.abc import Iterator

import numpy as np

from routing.arrays import Floats, Ints
from routing.engine import heap, kernel
from simnet.workloads.drawing import BATCH, draw_indices
from simnet.workloads.viewings import NO_VIEWINGS, Viewings, at_least, concatenated


def with_changes(
    visits: Iterator[Viewings],
    random: np.random.Generator,
    mean_wait: float,
    popularity: Floats,
    duration: float,
) -> Iterator[Viewings]:
    rests = NO_VIEWINGS
    waits, ranks = np.empty(0), np.empty(0, np.int64)
    more = True
    while more:
        arriving = at_least(max(BATCH, rests.size // 2), visits)
        more = arriving.size > 0
        horizon = arriving.start[-1] if more else duration
        rests = concatenated([rests, arriving])
        wanted = BATCH + rests.size
        while (rests.start <= horizon).any():
            drawn = [
                (random.exponential(mean_wait, BATCH), draw_indices(random, BATCH, popularity))
                for _ in range(len(waits), wanted, BATCH)
            ]
            waits, ranks = map(np.concatenate, zip((waits, ranks), *drawn, strict=True))
            out = Viewings._make(np.empty(len(waits) + rests.size, each.dtype) for each in rests)
            cut, used = _cut(rests, horizon, duration, waits, ranks, out)
            waits, ranks = waits[used:], ranks[used:]
            rests = rests.take(rests.start < np.inf)
            wanted *= 1 if cut else 2  # One viewing may need more draws than there were.
            yield out.take(slice(cut))


@kernel
def _cut(
    rests: Viewings, horizon: float, duration: float, waits: Floats, ranks: Ints, out: Viewings
) -> tuple[int, int]:
    """Write, in order, the viewings that start by `horizon`, as far as the drawn numbers last.

    Each row of `rests` is what remains of a visit; its start becomes infinite when nothing does.
    Returns how many viewings were written, and how many waits and ranks used.
    """
    due = heap.new_heap(len(rests.start))
    for row in range(len(rests.start)):
        if rests.start[row] <= horizon:
            heap.push(due, row, rests.start[row])
    cut = used = 0
    while due.size[0]:
        row = heap.pop(due)
        last, watched = min(rests.end[row], duration), rests.stream[row]
        change, chosen, draw = max(rests.start[row], 0.0), watched, used
        while chosen == watched and change < last:
            if draw == len(waits):
                return cut, used
            change, chosen, draw = change + waits[draw], ranks[draw], draw + 1
        out.start[cut], out.stream[cut], out.node[cut] = rests.start[row], watched, rests.node[row]
        out.end[cut] = change if change < last else rests.end[row]
        cut, used = cut + 1, draw
        rests.start[row], rests.stream[row] = change if change < last else np.inf, chosen
        if rests.start[row] <= horizon:
            heap.push(due, row, change)
    return cut, used
