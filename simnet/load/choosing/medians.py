"""The p-median problem: the sites that bring clients closest to their nearest one."""

import numpy as np
from scipy.sparse import block_array, coo_array, eye_array

from routing.arrays import Floats

_MOST_PAIRS_TO_PROVE = 40_000
_MOST_BRANCHES = 200
"""Limits of work, since one of time would give other sites on another machine."""
_PAIRS_AT_ONCE = 100_000
_ROUNDING = 1e-9


def best_sites(price: Floats, without: Floats, count: int) -> tuple[list[int], bool]:
    """Each client pays the least of `price[site, client]` over the sites, or else `without`.

    Returns the sites, and whether they are proven the best. `price` is overwritten.
    """
    price = np.minimum(price, without, out=price)
    sites = _local_search(price, without, count)
    if count in (1, len(price)):
        return sorted(sites), True
    proven = _by_highs(price, without, count, _total(price, sites))
    if proven and _total(price, proven) < _total(price, sites) * (1 - _ROUNDING):
        sites = proven  # Of equally good ones, HiGHS's may change with its version.
    return sorted(sites), bool(proven)


def _total(price: Floats, sites: list[int]) -> float:
    return float(price[sites].min(axis=0).sum())


def _local_search(price: Floats, without: Floats, count: int) -> list[int]:
    """Add the best site until there are enough. Then move each in turn, while that helps."""
    parts = np.array_split(price, min(len(price), price.size // _PAIRS_AT_ONCE + 1))

    def totals_beside(sites: list[int]) -> Floats:
        paid = price[sites].min(axis=0) if sites else without
        totals: Floats = np.concatenate([np.minimum(part, paid).sum(axis=1) for part in parts])
        totals[sites] = np.inf
        return totals

    sites: list[int] = []
    for _ in range(count):
        sites.append(int(totals_beside(sites).argmin()))
    unmoved = 1
    while unmoved < count:
        oldest, *others = sites
        totals = totals_beside(others)
        moves = totals.min() < totals[oldest] * (1 - _ROUNDING)
        sites = [*others, int(totals.argmin()) if moves else oldest]
        unmoved = 1 if moves else unmoved + 1
    return sites


def _by_highs(price: Floats, without: Floats, count: int, known_total: float) -> list[int]:
    """Empty, unless they are proven. There is a column for each site, each pair of a site and a
    client that it would help, and each client who takes no site."""
    from scipy.optimize import LinearConstraint, milp  # It is slow to load.

    # No optimum has a pair that alone costs more than the known sites.
    helps = (price < without) & (price <= known_total)
    if helps.sum() > _MOST_PAIRS_TO_PROVE:
        return []
    (site, client), (sites, clients) = np.nonzero(helps), price.shape
    pairs, ones = np.arange(len(site)), np.ones(len(site))
    rows = block_array(
        [
            [coo_array(np.ones((1, sites))), None, None],
            [None, coo_array((ones, (client, pairs)), (clients, len(pairs))), eye_array(clients)],
            [coo_array((-ones, (pairs, site)), (len(pairs), sites)), eye_array(len(pairs)), None],
        ]
    )
    sizes = [1, clients, len(pairs)]
    limits = np.repeat([count, 1, -np.inf], sizes), np.repeat([count, 1, 0], sizes)
    cost = np.concatenate([np.zeros(sites), price[helps], np.minimum(without, 2 * known_total + 1)])
    found = milp(
        cost * 1e6 / (known_total or 1),  # HiGHS's tolerances are absolute.
        constraints=LinearConstraint(rows, *limits),
        integrality=np.arange(len(cost)) < sites,
        bounds=(0, 1),
        options={"mip_rel_gap": 0, "node_limit": _MOST_BRANCHES},
    )
    return np.flatnonzero(found.x[:sites] > 0.5).tolist() if found.status == 0 else []
