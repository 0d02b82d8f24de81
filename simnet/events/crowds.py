"""Crowds: a kernel counts in bulk the joins and leaves that change no tree.

numba would miss a change to a constant from another file, so the kernels use none.
"""

import ctypes
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from routing.arrays import Ints
from routing.engine import leaf_kernel
from simnet.events.delivery import NO_WAIT, Delivery
from simnet.events.observer import EndedJoins, record_of
from simnet.events.sessions import Receiver, Reception, Viewer
from simnet.workloads.outcomes import JOIN, Records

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


_FEWEST_SLOTS = 256


class Crowds:
    """A node's `Reception` moves into the kernel's table, so the two never disagree."""

    def __init__(self, ended: EndedJoins) -> None:
        self._ended = ended
        self._table = _new_table(_FEWEST_SLOTS)
        self._receivers: dict[int, Receiver] = {}
        self.leaders: dict[int, Viewer] = {}
        """By key, one of those who were there before the run began. The others share its join."""

    def add(self, key: int, receiver: Receiver) -> None:
        previous = self._receivers.get(key)
        if previous is receiver:
            return
        if previous is not None:
            previous.reception = Reception.from_buffer_copy(previous.reception)
        self._receivers[key] = receiver
        if 2 * len(self._receivers) <= len(self._table.keys):
            self._place(key, receiver)
            return
        self._receivers = {key: each for key, each in self._receivers.items() if each.has_viewers}
        self._table = _new_table(max(_FEWEST_SLOTS, 2 << (2 * len(self._receivers)).bit_length()))
        for entry in self._receivers.items():
            self._place(*entry)

    def may_count(self, key: int) -> bool:
        """A quick test, which spares most calls of the kernel where there are no crowds."""
        return key in self._receivers and bool(self._receivers[key].reception.watching)

    def count(
        self, viewers: Records, moves: Ints, first: int, horizon: float, instant: float
    ) -> int:
        """Returns the first move that is left to do. See `count_moves`."""
        ended = self._ended
        position, filled = count_moves(
            viewers, moves, first, horizon, instant, self._table, ended.records, ended.count
        )
        ended.filled_to(filled)
        return position

    def single_out(self, key: int, start: float, delay_ms: float, outage_before: float) -> Viewer:
        """A viewer of a crowd, for a leave that needs the model."""
        if start < 0:
            return replace(self.leaders[key])
        viewer = _ordinary(self._receivers[key], start, delay_ms)
        viewer.outage_before = outage_before
        return viewer

    def finish(self, viewers: Records, delivery: Delivery) -> None:
        for receiver in self._receivers.values():
            receiver.reception.outage = delivery.outage_of(receiver.reception)
        records = np.empty_like(self._ended.records)
        for first in range(0, len(viewers), len(records)):
            filled = count_remaining(viewers[first : first + len(records)], self._table, records)
            self._ended.extend(records[:filled])

    def _place(self, key: int, receiver: Receiver) -> None:
        keys, receptions, models = self._table
        slot = slot_of(keys, key)
        keys[slot] = key
        shared = Reception.from_buffer(receptions.view(np.uint8).data, slot * receptions.itemsize)
        ctypes.pointer(shared)[0] = receiver.reception
        receiver.reception = shared
        models[slot, 0] = record_of(_ordinary(receiver, 0.0, 0.0), "served")
        if key in self.leaders:
            models[slot, 1] = record_of(self.leaders[key], "served")


def _ordinary(receiver: Receiver, start: float, delay_ms: float) -> Viewer:
    return Viewer(receiver, start, False, service=(start, *NO_WAIT, delay_ms))


def _new_table(slots: int) -> CrowdTable:
    receptions = np.zeros(slots, np.dtype(Reception))
    return CrowdTable(np.full(slots, EMPTY, np.int64), receptions, np.zeros((slots, 2), JOIN))


def compile_kernels() -> None:
    viewers, table, ended = np.empty(0, VIEWER), _new_table(1), np.empty(0, JOIN)
    count_moves(viewers, np.empty(0, np.int64), 0, 0.0, 0.0, table, ended, 0)
    count_remaining(viewers, table, ended)
    slot_of(table.keys, 0)
