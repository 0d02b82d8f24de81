"""A binary min-heap of the items 0 .. capacity - 1, whose keys can be lowered."""

from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from routing.kernels.filled import unset
from routing.kernels.jit import constructor, inlined_kernel, leaf_kernel


class Heap(NamedTuple):
    key: Floats
    """By slot, so the least key is `key[0]`."""
    item: Ints
    slot: Ints
    """By item; -1 when it is not in the heap."""
    size: Ints
    """One element, since a kernel cannot assign to a field."""


@constructor
def new_heap(capacity: int) -> Heap:
    slot, size = unset(capacity), np.empty(1, np.int64)
    size[0] = 0
    return Heap(np.empty(capacity, np.float64), np.empty(capacity, np.int64), slot, size)


@inlined_kernel
def push(heap: Heap, item: int, key: float) -> None:
    """Add an item, or give one that is present a key that is no higher."""
    keys, items, slots, size = heap
    slot = slots[item]
    if slot < 0:
        slot = size[0]
        size[0] += 1
    while slot > 0:
        parent = (slot - 1) >> 1
        if keys[parent] <= key:
            break
        keys[slot], items[slot] = keys[parent], items[parent]
        slots[items[slot]] = slot
        slot = parent
    keys[slot], items[slot], slots[item] = key, item, slot


@inlined_kernel
def pop(heap: Heap) -> int:
    """Remove and return an item of least key."""
    keys, items, slots, size = heap
    least: int = items[0]
    size[0] -= 1
    count = size[0]
    key, item = keys[count], items[count]
    slot, child = 0, 1
    while child < count:
        child += keys[child + 1] < keys[child]  # Slot `count` still holds the key being placed.
        if key <= keys[child]:
            break
        keys[slot], items[slot] = keys[child], items[child]
        slots[items[slot]] = slot
        slot, child = child, 2 * child + 1
    keys[slot], items[slot], slots[item] = key, item, slot
    slots[least] = -1
    return least


@leaf_kernel
def clear(heap: Heap) -> None:
    for slot in range(heap.size[0]):
        heap.slot[heap.item[slot]] = -1
    heap.size[0] = 0
