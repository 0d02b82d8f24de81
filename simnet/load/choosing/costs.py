"""The costs that links may be given.

A route changes only where a cost passes a value at which two paths tie, so those values are tried,
and one beyond each (Fortz and Thorup, "Internet Traffic Engineering by Optimizing OSPF Weights").
A whole cost stays whole, and a link that costs the same both ways still does.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from simnet.load.choosing.lack import REROUTING, Choice, Lack
from simnet.load.choosing.search import Measure, Move, drawn
from simnet.network.failures import all_up

_FEWEST_VALUES, _MOST_VALUES = 4, 24
"""Of one link in one round."""
_HIGHEST_OSPF_COST = 65_535
_DIGITS = 13
"""A tie still holds when a cost is typed with so many."""


class _Dial(NamedTuple):
    """Arcs whose cost is set together: parallel ones of one cost, and their opposites if those have
    it too."""

    arcs: Ints
    link: tuple[int, int, int]
    """The same for the two directions of a link."""
    cost: float


class Costs:
    """A move gives one link another cost."""

    reroutes = True

    def __init__(self, lack: Lack, start: Choice, most_links: int) -> None:
        self._lack, self._start, self._most = lack, start, most_links
        network, alike = lack.network, defaultdict[tuple[object, ...], list[int]](list)
        tail, head, cost = (each.tolist() for each in (network.tail, network.head, network.cost))
        for arc, back in enumerate(network.opposite.tolist()):
            ends = tail[arc], head[arc]
            if network.is_router[ends[0]]:
                is_symmetric = back >= 0 and cost[back] == cost[arc]
                alike[*(sorted(ends) if is_symmetric else ends), is_symmetric, cost[arc]].append(
                    arc
                )
        rank, self._dials = network.rank_by_name.tolist(), []
        for arcs in alike.values():
            low, high = sorted((rank[tail[arcs[0]]], rank[head[arcs[0]]]))
            link = low, high, network.member[arcs].min().item()
            self._dials.append(_Dial(np.array(arcs), link, cost[arcs[0]]))
        self._dials.sort(key=lambda dial: (dial.link, min(rank[tail[arc]] for arc in dial.arcs)))
        self._dial_of = {arc: dial for dial in self._dials for arc in dial.arcs.tolist()}
        self.rounds = 6 * min(most_links, len(self._dials))

    def own_measure(self, choice: Choice) -> tuple[float, Measure]:
        """The fewest links, and the smallest changes."""
        dials = [(self._dial_of[arc].cost, cost) for arc, cost in choice.costs]
        return 0, (
            len(self._links(choice)),
            sum(abs(new - old) / (new + old) for old, new in dials),
        )

    def moves(
        self, choice: Choice, heat: Floats, most: int, random: np.random.Generator
    ) -> list[Move]:
        network, changed = self._lack.network, self._links(choice)
        dials = [each for each in self._dials if each.link in changed or len(changed) < self._most]
        ends = (heat[end[[dial.arcs[0] for dial in dials]]] for end in (network.tail, network.head))
        dials = [
            dials[n] for n in drawn(np.sqrt(np.multiply(*ends)), most // _FEWEST_VALUES + 1, random)
        ]
        count, wanted = min(most // max(len(dials), 1), _MOST_VALUES), self._traffic(choice)
        return [
            (dial.arcs.item(0), cost)
            for dial in dials
            for cost in self._values(choice, dial, wanted, count, random)
        ]

    def after(self, move: Move, choice: Choice) -> Choice:
        return self._with(choice, self._dial_of[move[0]], move[1])

    def arcs_near(self, move: Move) -> Ints:
        return self._dial_of[move[0]].arcs

    def shaken(self, choice: Choice, random: np.random.Generator) -> Choice:
        """Some links get their usual costs back, and at times another gets any."""
        changed = sorted(self._links(choice))
        undone = [changed[n] for n in random.permutation(len(changed))[: random.integers(1, 3)]]
        choice = choice._replace(
            costs=tuple(c for c in choice.costs if self._dial_of[c[0]].link not in undone)
        )
        dial = self._dials[random.integers(len(self._dials))]
        values = self._values(choice, dial, self._traffic(choice), _MOST_VALUES, random)
        if not values or (undone and random.random() < 0.75):
            return choice
        return self._with(choice, dial, values[random.integers(len(values))])

    def everything(self) -> tuple[float, Iterator[Choice]]:
        """One whole cost need go no higher than the dearest path that there can be."""
        network, dials = self._lack.network, self._dials
        is_whole = all(dial.cost.is_integer() for dial in dials)
        if self._most > 1 or not is_whole or len({dial.link for dial in dials}) < len(dials):
            return math.inf, iter(())
        dearest = sum(sorted(dial.cost for dial in dials)[1 - len(network.nodes) :])
        costs = range(1, int(min(dearest + 1, _HIGHEST_OSPF_COST)) + 1)
        every = (self._with(self._start, dial, float(cost)) for dial in dials for cost in costs)
        return len(dials) * len(costs), every

    def _links(self, choice: Choice) -> set[tuple[int, int, int]]:
        return {self._dial_of[arc].link for arc, _ in choice.costs}

    def _with(self, choice: Choice, dial: _Dial, cost: float) -> Choice:
        costs = dict(choice.costs) | dict.fromkeys(dial.arcs.tolist(), cost)
        changed = (each for each in costs.items() if each[1] != self._dial_of[each[0]].cost)
        new = choice._replace(costs=tuple(sorted(changed)))
        return new if len(self._links(new)) <= self._most else choice

    def _traffic(self, choice: Choice) -> tuple[Floats, list[int]]:
        """The rate towards each row's node from each column's, and in a last column from the
        nearest of the nodes that serve viewers; and those nodes."""
        lack, network = self._lack, self._lack.network
        sent = lack.sent(choice)
        served = sent.sum(axis=1) * bool(len(lack.viewers))
        servers = np.flatnonzero(sent.any(axis=0)).tolist()
        for demands in (network.demands, network.estimated):
            sent += 0 if demands is None else demands.T.toarray()
        for origins, rates in lack.trees.flows():
            sent[list(origins)] += rates / len(origins)  # Joins go towards the origin.
        return np.column_stack([sent, served]), servers

    def _values(
        self,
        choice: Choice,
        dial: _Dial,
        traffic: tuple[Floats, list[int]],
        count: int,
        random: np.random.Generator,
    ) -> list[float]:
        """At most `count` costs for a link. Ties of much traffic are likeliest."""
        lack, network, (wanted, servers) = self._lack, self._lack.network, traffic
        links, nodes = all_up(network), np.arange(len(network.nodes))
        links.up[dial.arcs], lack.work = False, lack.work + REROUTING * lack.steps
        around = lack.routes(choice.costs).under(links).between(nodes, nodes[:, None]).cost
        around = np.column_stack([around, around[:, servers].min(axis=1, initial=np.inf)])
        target, source = np.nonzero(wanted)
        ways = zip(network.tail[dial.arcs], network.head[dial.arcs], strict=True)
        through = np.min(
            [around[tail, source] + around[target, head] for tail, head in ways], axis=0
        )
        is_choice = np.isfinite(through) & np.isfinite(around[target, source])
        target, source = target[is_choice], source[is_choice]
        ties = around[target, source] - through[is_choice]
        ties, which = np.unique(
            ties.round(_DIGITS - 1 - int(np.log10(ties.max(initial=1)))), return_inverse=True
        )
        weights, ties = np.bincount(which, wanted[target, source])[ties > 0], ties[ties > 0]
        # Past a tie, all of its traffic has moved. Other ties come under failures.
        now = dict(choice.costs).get(dial.arcs[0], dial.cost)
        edges = np.concatenate([[0], ties, [2 * ties.max(initial=now)]])
        between = (edges[:-1] + edges[1:]) / 2
        beyond = np.where(ties > now, between[1:], between[:-1])
        others = np.array(
            [
                dial.cost,
                now / 2,
                now * 2,
                edges[-1] + 1,
                *between[:-1][ties == now],
                *between[1:][ties == now],
            ]
        )
        values = np.concatenate([ties, beyond, others])
        weights = np.concatenate([weights, weights, 0 * others + weights.max(initial=1) / 2])
        if dial.cost.is_integer():
            values = np.where(values > now, np.ceil(values), np.floor(values))
            values = values.clip(1, _HIGHEST_OSPF_COST if dial.cost <= _HIGHEST_OSPF_COST else None)
        values, which = np.unique(values, return_inverse=True)
        is_new = (values != now) & ((values > 0) | (values == dial.cost))
        values, weights = values[is_new], np.bincount(which, weights)[is_new]
        return [_typed(values[n], dial) for n in drawn(weights, count, random)]


def _typed(cost: float, dial: _Dial) -> float:
    return dial.cost if cost == dial.cost else float(f"{cost:.{_DIGITS}g}")
