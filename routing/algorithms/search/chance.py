"""Random numbers whose whole state is one array element, so that a search can pause and repeat."""

from routing.arrays import Ints
from routing.kernels.jit import leaf_kernel


@leaf_kernel
def uniform(state: Ints) -> float:
    """In [0, 1), by the recurrence of POSIX's drand48."""
    following = (int(state[0]) * 0x5DEECE66D + 0xB) & (2**48 - 1)
    state[0] = following
    return following / 2.0**48


@leaf_kernel
def below(state: Ints, bound: int) -> int:
    return int(uniform(state) * bound)
