"""Disjoint sets in one array: a member holds its parent, a set's leader minus the set's size.

`routing.kernels.filled.unset(n)` makes n sets of one.
"""

from routing.arrays import Ints
from routing.kernels.jit import leaf_kernel


@leaf_kernel
def find(sets: Ints, member: int) -> int:
    leader = member
    while sets[leader] >= 0:
        leader = sets[leader]
    while member != leader:
        parent = sets[member]
        sets[member] = leader
        member = parent
    return leader


@leaf_kernel
def union(sets: Ints, first: int, second: int) -> bool:
    """Merge two members' sets. False when they were one already."""
    larger, smaller = find(sets, first), find(sets, second)
    if larger == smaller:
        return False
    if sets[larger] > sets[smaller]:
        larger, smaller = smaller, larger
    sets[larger] += sets[smaller]
    sets[smaller] = larger
    return True
