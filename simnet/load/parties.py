"""Large audiences as parties of viewers who come, choose a server and leave together.

Who overflows depends on all who came before, so a plan has to follow the audience again under every
failure. A full server favours small streams, so all parties have the same size. They are so small
that they hardly change a load, and small audiences have none.
"""

import numpy as np

from routing.arrays import Floats, Ints
from simnet.load.paths import joined, taken
from simnet.load.service import UnicastJoins, mean_viewers

_LARGEST_SHARE = 0.0005
"""Of the slowest link, and of the smallest limit."""
_FEWEST_PARTIES = 20
"""Of one stream at one node, at a time."""
_MOST_PASSING = 0.05


def in_parties(
    viewers: UnicastJoins, window: tuple[float, float], least_capacity: float
) -> tuple[UnicastJoins, Floats]:
    """One viewer for each party, in order of their starts; and the parties' sizes. The capacity is
    in bit/s."""
    size = int(
        min(_LARGEST_SHARE * least_capacity / viewers.rate.max(initial=1), len(viewers.rate))
    )
    pairs, pair = np.unique(
        viewers.session * (viewers.node.max(initial=0) + 1) + viewers.node, False, True
    )
    mean = mean_viewers(window, viewers.start, viewers.end, pair, len(pairs))
    comes, goes = viewers.start > 0, viewers.end < window[1]
    # Those who both come and go within the run have no others with nearly the same stay. Many of
    # them would take the room that parties are too large for.
    size *= bool((comes & goes).sum() <= _MOST_PASSING * len(comes))
    is_many = (mean >= _FEWEST_PARTIES * size)[pair] & (size > 1) & ~(comes & goes)
    alone, rows = np.flatnonzero(~is_many), np.flatnonzero(is_many)
    kind = (pair * 4 + comes * 2 + goes)[rows]
    order = np.argsort(kind.astype(np.min_scalar_type(4 * len(pairs))), kind="stable")
    rows, kind = rows[order], kind[order]
    leaves = np.flatnonzero(kind % 2)
    rows[leaves] = rows[leaves[np.lexsort((viewers.end[rows[leaves]], kind[leaves]))]]
    first = np.flatnonzero(_places_in_runs(kind) % max(size, 1) == 0)
    sizes = np.diff(first, append=len(rows))
    # With regular times, a party that comes would always get the room of one from its own node.
    any_member = first + np.random.default_rng(0).integers(sizes)
    turn = viewers.turn[rows[np.searchsorted(kind, kind[first] // 4 * 4)]] + _places_in_runs(
        kind[first] // 4
    )
    parties = taken(viewers, rows[any_member])._replace(turn=turn)
    everyone, sizes = joined(taken(viewers, alone), parties), np.append(np.ones(len(alone)), sizes)
    order = np.argsort(everyone.start, kind="stable")
    return taken(everyone, order), sizes[order]


def _places_in_runs(rising: Ints) -> Ints:
    """For each value, how many equal ones come before it."""
    firsts = np.flatnonzero(np.diff(rising, prepend=-1))
    return np.arange(len(rising)) - firsts.repeat(np.diff(firsts, append=len(rising)))
