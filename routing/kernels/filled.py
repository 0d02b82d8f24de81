"""Filled arrays. `np.full` and `np.zeros` are compiled anew in every process, per type."""

import numpy as np

from routing.arrays import Bools, Floats, Ints
from routing.kernels.jit import kernel


@kernel
def unset(size: int) -> Ints:
    """All -1."""
    array = np.empty(size, np.int64)
    for index in range(size):
        array[index] = -1
    return array


@kernel
def floats(size: int, value: float) -> Floats:
    array = np.empty(size, np.float64)
    for index in range(size):
        array[index] = value
    return array


@kernel
def marks(size: int, marked: Ints) -> Bools:
    """True at the indices `marked`."""
    array = np.empty(size, np.bool_)
    for index in range(size):
        array[index] = False
    for index in marked:
        array[index] = True
    return array
