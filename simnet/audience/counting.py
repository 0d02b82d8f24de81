"""The crowd kernel: it counts the joins and leaves that change no tree.

numba would miss a change to a constant from another file, so this one uses none.
"""

from typing import NamedTuple

import numpy as np

from routing.arrays import Ints
from routing.engine import leaf_kernel
from simnet.state.observer import Records

VIEWER = np.dtype(
    [
        ("start", np.float64),
        ("end", np.float64),
        ("key", np.int64),  # Stands for their stream and node.
        ("delay_ms", np.float64),
        ("outage_before", np.float64),
        ("role", np.uint8),
    ],
    align=True,
)
"""A row of the timetable."""

ALONE, COUNTED, INITIAL, FOLLOWING = range(4)
"""A viewer's role: left to the model, or gone; in a crowd; in a crowd that was there before the
run began; or one of those, waiting for the first data."""

EMPTY = -1


class CrowdTable(NamedTuple):
    """A hash table of the receiver nodes that have a crowd. It is at most half full."""

    keys: Ints
    receptions: Records
    models: Records
    """Two join records for each node, from which those of COUNTED and INITIAL viewers are made."""


@leaf_kernel
def slot_of(keys: Ints, key: int) -> int:
    """Where the key is, or the empty slot where it belongs."""
    mask = len(keys) - 1
    slot = (key * 2654435761 >> 12) & mask
    while keys[slot] != key and keys[slot] != EMPTY:
        slot = (slot + 1) & mask
    return slot


@leaf_kernel
def count_moves(
    viewers: Records,
    moves: Ints,
    first: int,
    horizon: float,
    instant: float,
    table: CrowdTable,
    ended: Records,
    filled: int,
) -> tuple[int, int]:
    """Take moves from `first` on, until one needs the model or `ended` is full.

    The first move's turn has come. Others must lie before `horizon`, the next event of the model,
    or be of the first one's kind and at `instant`. Returns the next move, and the new `filled`.
    """
    position = first
    while position < len(moves) and filled < len(ended):
        viewer, joins = viewers[moves[position] >> 1], moves[position] & 1
        time = viewer["start"] if joins else viewer["end"]
        same_turn = time == instant and joins == moves[first] & 1
        if time >= horizon and not same_turn and position > first:
            break
        slot = slot_of(table.keys, viewer["key"])
        node = table.receptions[slot]
        if not (node["has_data"] and node["on_tree"]):
            break
        if joins:
            if node["watching"] == 0 or viewer["end"] <= time:
                break
            node["watching"] += 1
            node["arrivals"] += time
            viewer["delay_ms"], viewer["outage_before"] = node["delay_ms"], node["outage"]
            viewer["role"] = COUNTED
        else:
            if node["watching"] == 1 or viewer["role"] not in (COUNTED, INITIAL):
                break
            node["watching"] -= 1
            node["arrivals"] -= time
            write_record(viewer, table.models[slot], time, node["outage"], ended, filled)
            filled += 1
        position += 1
    return position, filled


@leaf_kernel
def write_record(
    viewer: np.void, models: Records, end: float, outage: float, ended: Records, row: int
) -> None:
    """The join of a viewer who leaves a crowd. `outage` is their node's, since it came to be."""
    ended[row] = models[viewer["role"] - COUNTED]
    record = ended[row]
    if viewer["role"] == COUNTED:
        record["start"] = record["served_at"] = viewer["start"]
    record["end"], record["delay_ms"] = end, viewer["delay_ms"]
    record["outage"] = outage - viewer["outage_before"]
    viewer["role"] = ALONE


@leaf_kernel
def count_remaining(viewers: Records, table: CrowdTable, ended: Records) -> int:
    """Write the joins of those in crowds when the run ends. Returns how many there are."""
    filled = 0
    for row in range(len(viewers)):
        viewer = viewers[row]
        if viewer["role"] in (COUNTED, INITIAL):
            slot = slot_of(table.keys, viewer["key"])
            outage = table.receptions[slot]["outage"]
            write_record(viewer, table.models[slot], np.nan, outage, ended, filled)
            filled += 1
    return filled
