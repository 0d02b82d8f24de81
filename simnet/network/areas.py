"""Routes across OSPF's areas and IS-IS's levels, as each router chooses them for each loopback.

The longest prefix wins. Of equal ones, a route within an ordinary area goes before one through the
backbone, and that before one that a border announces into an ordinary area. Then metrics decide.
"""

from typing import NamedTuple

import numpy as np

from routing.arrays import Arcs, Bools, Floats, Ints
from routing.engine import kernel
from simnet.inputs.networks.areas import HOST
from simnet.network import next_hops
from simnet.network.igp import Announced, Igp
from simnet.network.next_hops import NextHops, RoutedLinks

_WITHIN, _BY_BACKBONE, _BY_BORDER, _KINDS = range(4)
_NO_ROUTE = (HOST + 1) * _KINDS


class _Choices(NamedTuple):
    """A row for each destination: each node's best route so far, and the arcs that those take."""

    rank: Ints
    metric: Floats
    is_next: Bools


class _Following(NamedTuple):
    """How the metrics of an `Announced` follow its border's own routes. Arrays are by prefix."""

    takes_highest: Bools
    """Of the routes that a range covers; otherwise the lowest."""
    offset: Floats
    """How far the stated metric is from that. A range that is off has a configured cost."""
    only_own: Bools
    """It is not passed on when the border hears of it from another."""


class _Area(NamedTuple):
    """The routes within one area, towards each of its members."""

    members: Ints
    table: NextHops


class AreaRoutes:
    """What is announced is as in the database, and its metric follows the state of the links."""

    def __init__(self, igp: Igp, links: RoutedLinks) -> None:
        self._igp, self._links, self._following = igp, links, dict[int, _Following]()
        up = np.ones(len(links.cost), np.bool_)
        self._chosen(self._areas(igp.stated, up), up)  # The first choice learns `_following`.
        self._usual = self._areas(igp.metric, up)

    def table(self, links: RoutedLinks) -> NextHops:
        """A row for every node. `links` has an infinite cost where an arc is down."""
        up = links.cost < np.inf
        is_next = self._chosen(self._areas(self._igp.metric, up, self._usual), up)
        return next_hops.along(links, np.arange(len(is_next))[:, None], is_next)

    def _areas(self, metrics: Floats, up: Bools, usual: list[_Area] | None = None) -> list[_Area]:
        found, arcs = [], self._links.arcs
        for number, (metric, own) in enumerate(zip(metrics, self._igp.loopback, strict=True)):
            used = metric < np.inf
            members = np.unique([*arcs.tail[used], *arcs.head[used], *np.flatnonzero(own < np.inf)])
            members, before = members.astype(np.int64), usual[number].table if usual else None
            links = self._links._replace(cost=np.where(up, metric, np.inf))
            found.append(_Area(members, next_hops.completed(links, members[:, None], before)))
        return found

    def _chosen(self, areas: list[_Area], up: Bools) -> Bools:
        igp, links, size = self._igp, self._links, len(self._links.is_lan)
        choices = _Choices(
            np.full((size, size), _NO_ROUTE),
            np.full((size, size), np.inf),
            np.zeros((size, len(up)), np.bool_),
        )
        everyone = np.ones(size, np.bool_)
        for number, (members, table) in enumerate(areas):
            kind = _BY_BACKBONE if number == igp.backbone else _WITHIN
            own, rows = igp.loopback[number, members], np.arange(len(members))
            _offer(links.arcs, links.rounding, choices, kind, members, own, table, rows, everyone)
        # While a router has a neighbour in the backbone, it takes no other area's word (RFC 3509).
        in_backbone = up & (igp.metric[igp.backbone] < np.inf) & (igp.backbone >= 0)
        outside = ~np.isin(np.arange(size), links.arcs.tail[in_backbone])
        for kind, listens in ((_BY_BACKBONE, everyone), (_BY_BORDER, outside)):
            for number, each in enumerate(igp.announced):
                is_due = (each.area == igp.backbone) == (kind == _BY_BACKBONE)
                if is_due and links.is_transit[each.border]:
                    metric = self._metric(number, each, choices, kind)
                    self._announce(each, metric, areas[each.area], choices, kind, listens)
        return choices.is_next

    def _announce(
        self,
        what: Announced,
        metric: Floats,
        area: _Area,
        choices: _Choices,
        kind: int,
        listens: Bools,
    ) -> None:
        _, border, length, targets, *_ = what
        arcs, rank = self._links.arcs, (HOST - length) * _KINDS + kind
        if border in area.members:
            rows = np.full(len(targets), np.searchsorted(area.members, border))
            others = listens & (np.arange(len(listens)) != border)
            _offer(
                arcs, self._links.rounding, choices, rank, targets, metric, area.table, rows, others
            )
        if kind == _BY_BACKBONE and length < HOST:
            # A border discards what is in its own range, unless it has a longer prefix for that.
            dropped = targets[(metric < np.inf) & (choices.rank[targets, border] >= rank)]
            choices.rank[dropped, border], choices.metric[dropped, border] = rank, 0
            choices.is_next[np.ix_(dropped, arcs.tail == border)] = False

    def _metric(self, number: int, announced: Announced, choices: _Choices, kind: int) -> Floats:
        """By target; infinite where the prefix is withdrawn."""
        area, border, length, targets, prefix, stated = announced
        rank = choices.rank[:, border]
        has_route = (rank < _NO_ROUTE) & (rank % _KINDS < kind)
        is_within = has_route & (rank % _KINDS == _WITHIN)
        if not length:  # The attached bit lasts while the border has a route through level 2.
            is_attached = (has_route & ~is_within).any()
            return np.where(is_attached or not self._igp.is_isis, stated[prefix], np.inf)
        # A range is the border's own while it has a route to some of it within an area.
        is_own = np.bincount(prefix, is_within[targets], len(stated)) > 0
        counts = np.where(is_own[prefix], is_within[targets], has_route[targets])
        lowest, highest = np.full((2, len(stated)), np.nan)
        np.fmin.at(lowest, prefix[counts], choices.metric[targets[counts], border])
        np.fmax.at(highest, prefix[counts], choices.metric[targets[counts], border])
        if number not in self._following:
            # RFC 2328 gives a range its highest metric, and RFC 1583 and IS-IS its lowest.
            takes_highest = np.where(self._igp.is_isis, stated != lowest, stated == highest)
            offset = np.nan_to_num(stated - np.where(takes_highest, highest, lowest))
            # Into an area that gets no loopbacks, FRRouting still announces its own ranges.
            gets_all = any(each[:3] == (area, border, HOST) for each in self._igp.announced)
            self._following[number] = _Following(takes_highest, offset, is_own & (not gets_all))
        takes_highest, offset, only_own = self._following[number]
        lowest[only_own & ~is_own] = np.nan
        metric = np.where(takes_highest, highest, lowest) + offset * (length == HOST)
        is_fixed = is_own & (offset != 0) & (length < HOST)
        return np.where(np.isnan(lowest), np.inf, np.where(is_fixed, stated, metric.clip(0)))[
            prefix
        ]


@kernel
def _offer(
    arcs: Arcs,
    rounding: float,
    choices: _Choices,
    rank: int,
    targets: Ints,
    metrics: Floats,
    table: NextHops,
    rows: Ints,
    listens: Bools,
) -> None:
    """Each target is announced with its metric by the destination of its row of the table."""
    for place, target in enumerate(targets):
        row = rows[place]
        for node in table.order[row]:
            if node < 0 or metrics[place] == np.inf:
                break
            metric, best = table.cost[row, node] + metrics[place], choices.metric[target, node]
            if rank < choices.rank[target, node]:
                best = np.inf
            if (
                not listens[node]
                or rank > choices.rank[target, node]
                or metric > best * (1 + rounding)
            ):
                continue
            is_tie = best <= metric * (1 + rounding)
            choices.rank[target, node], choices.metric[target, node] = rank, min(metric, best)
            for position in range(arcs.out_start[node], arcs.out_start[node + 1]):
                arc = arcs.out_arc[position]
                kept = is_tie and choices.is_next[target, arc]
                choices.is_next[target, arc] = kept or table.is_next[row, arc]
