"""The states of the dynamic program, and the recurrences, derived by joining partitions.

A table describes the forests in one part of the network by what they do at up to four boundary
nodes, its *slots*. A state says of each slot where its stream comes from:

- `_UNUSED`: the forest does not touch it;
- the slot itself: the stream has to enter here, from outside the part;
- another slot: it hangs below that entry;
- `_SOURCE`: it hangs below the source.

Slots with one origin form a block, so on three slots these are the paper's 14 partitions (tf, tc,
..., ddd), each with an entry per block. With no slot in use it is `st` or `none`, according to
whether the source lies inside.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routing.arrays import Bools, Ints

Bytes = NDArray[np.uint8]

_SLOTS = 4
_SOURCE, _UNUSED = 4, 5
_OWN = np.arange(_SLOTS)
_STATES = np.array(
    [
        origins
        for origins in product(range(_UNUSED, -1, -1), repeat=_SLOTS)
        if all(origin >= _SOURCE or origins[origin] == origin for origin in origins)
    ]
)
IMPOSSIBLE = len(_STATES)
_NUMBERS = np.full((_UNUSED + 1,) * _SLOTS, IMPOSSIBLE, np.uint8)
_NUMBERS[tuple(_STATES.T)] = np.arange(IMPOSSIBLE)

STAY = _SLOTS**3
"""The move that leaves a state as it is."""


def _state(origins: dict[int, int]) -> int:
    return int(_NUMBERS[tuple(origins.get(slot, _UNUSED) for slot in range(_SLOTS))])


EMPTY = _state({})
RECEIVER = _state({0: 0})
SENDER = _state({0: _SOURCE})


class Rules(NamedTuple):
    join: Bytes
    """The state of the union of two forests."""
    move: Bytes
    """By move and state. A move closes slot 0, and takes slots 1 to 3 to the slots of the next
    table that are its digits in base 4."""
    arc: Bytes
    """The state of one arc, by the slots of its tail and head."""


def _numbered(origins: Ints, possible: Bools) -> Bytes:
    numbers = _NUMBERS[tuple(np.moveaxis(origins, -1, 0))]
    return np.where(possible, numbers, IMPOSSIBLE).astype(np.uint8)


def _joins() -> Bytes:
    """Impossible where a node would be fed twice, or the stream would run in a circle."""
    is_fed = (_STATES != _OWN) & (_STATES != _UNUSED)
    one, other = _STATES[:, None], _STATES[None, :]
    feeder = np.where(is_fed[:, None] | (other == _UNUSED), one, other)

    def upstream(origin: Ints) -> Ints:
        return np.where(origin < _SLOTS, np.take_along_axis(feeder, origin % _SLOTS, 2), origin)

    origin = upstream(upstream(upstream(feeder)))
    fed_twice = is_fed[:, None] & is_fed[None, :]
    return _numbered(origin, ((upstream(origin) == origin) & ~fed_twice).all(axis=2))


def _moves() -> Bytes:
    """Impossible where slot 0 still waits for the stream."""
    moves = np.full((STAY + 1, IMPOSSIBLE + 1), IMPOSSIBLE, np.uint8)
    moves[STAY] = np.arange(IMPOSSIBLE + 1)
    for move in range(STAY):
        renamed = np.array([_UNUSED, move & 3, move >> 2 & 3, move >> 4, _SOURCE, _UNUSED])
        moved = np.full_like(_STATES, _UNUSED)
        for slot in range(_SLOTS - 1, 0, -1):  # Spare slots come last, and must not overwrite.
            moved[:, renamed[slot]] = renamed[_STATES[:, slot]]
        moves[move, :IMPOSSIBLE] = _numbered(moved, _STATES[:, 0] != 0)
    return moves


def _arcs() -> Bytes:
    slots = range(_SLOTS)
    states = [[_state({tail: tail, head: tail}) for head in slots] for tail in slots]
    return np.array(states, np.uint8)


RULES = Rules(np.ascontiguousarray(_joins()), _moves(), _arcs())
