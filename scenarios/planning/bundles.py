"""Spreading a need over the members of a bundle, and rounding it to ports.

Arrays are in Mbit/s by arc. The network's own capacities are those of today.
"""

from collections.abc import Collection
from itertools import accumulate

import numpy as np

from routing.arrays import Floats
from simnet.network.model import BITS_PER_MBIT, Network, in_bits


def spread(
    network: Network,
    need: Floats,
    fixed: Floats,
    down: Collection[int] = (),
    failed_ports: Floats | float = 0,
) -> Floats:
    """Share each bundle's total need among its members, for traffic that can take any of them.

    `fixed` is the part of an arc's need that cannot move, such as demands, and no arc gets less.
    The rest goes to the members that are not `down`: in proportion to their room, and evenly once
    that is used up.
    """
    need, fixed, present = map(in_bits, (need, fixed, network.capacity_mbps - failed_ports))
    result = np.maximum(need, fixed)
    for bundle in network.bundles:
        up = [arc for arc in bundle if arc not in down] or bundle
        moving = max(need[bundle].sum() - fixed[bundle].sum(), 0)
        room = np.clip(present[up] - fixed[up], 0, moving)
        beyond = max(moving - room.sum(), 0)
        result[bundle] = fixed[bundle]
        result[up] += _shares(moving - beyond, room) + _shares(beyond, np.ones(len(up)))
    return result / BITS_PER_MBIT


def rounded(network: Network, need: Floats, step_mbps: float) -> Floats:
    """Each link's and each bundle's need in whole steps, or what it has today if that suffices.

    In a bundle that grows, no member gives up capacity, and only those that lack some get more.
    A link that states its ports needs a whole number of those.
    """
    need, present = in_bits(need), in_bits(network.capacity_mbps)
    step = round(step_mbps * BITS_PER_MBIT)
    result = np.minimum(need + -need % step, np.where(need <= present, present, np.inf))
    for bundle in network.bundles:
        has, needs = present[bundle], need[bundle]
        if (lacks := needs > has).any():
            needs = np.maximum(needs, has)
            result[bundle] = needs + _shares(-needs.sum() % step, lacks.astype(np.float64))
        else:
            room = np.minimum(has - needs, step)
            result[bundle] = needs + _shares(min(-needs.sum() % step, room.sum()), room)
    port = in_bits(network.port_mbps)
    own = np.flatnonzero(network.has_ports)
    added = np.ceil((need[own] - present[own]) / port[own]) * port[own]
    result[own] = (present[own] + added) * (need[own] > 0)
    return result / BITS_PER_MBIT


def _shares(bits: float, weights: Floats) -> Floats:
    """Split `bits` by weight into whole numbers that add up exactly: one more could cost a port."""
    ends = list(accumulate(map(int, weights), initial=0))
    return np.diff([int(bits) * end // (ends[-1] or 1) for end in ends]).astype(np.float64)
