"""A hash for choices that must look random, and yet come out the same each time."""

import numpy as np

from routing.kernels.jit import inlined_kernel


@inlined_kernel
def hashed(salt: int, key: int) -> int:
    """63 bits from two numbers, by the mixing steps of SplitMix64."""
    bits = np.uint64(salt) + np.uint64(key + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1)))
