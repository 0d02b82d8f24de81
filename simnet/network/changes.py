"""An entry's own network: the scenario's, with other links or costs and the same traffic."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from routing.arrays import Floats
from simnet.inputs.networks.layout import Layout
from simnet.inputs.networks.rules import LinkSettings, NetworkRules
from simnet.network.completion import Completion, kept_part
from simnet.network.loading import LoadedTopology
from simnet.network.model import CostChange, Network, Topology
from simnet.randomness import RandomStreams


@dataclass(frozen=True)
class RelinkedTopology:
    """The scenario's network with an entry's own `link` tables."""

    today: LoadedTopology
    links: Mapping[str, LinkSettings]
    """By their keys in the scenario."""

    def __post_init__(self) -> None:
        self.today.refuse_missing_links(next(iter(self.links)))
        self.build(RandomStreams(0, 0))  # A wrong link is refused now.

    @property
    def files(self) -> tuple[Path, ...]:
        return self.today.files

    def build(self, streams: RandomStreams) -> Network:
        today, (layout, streams) = self.today.build(streams), self.today.drawn(streams)
        changed = _with_own_links(today, layout, self.today.settings, self.links, streams)
        return _rerouted(changed, today)


@dataclass(frozen=True)
class TunedTopology:
    """A network with the costs that a search has chosen."""

    usual: Topology
    costs: Sequence[tuple[int, float]]

    @property
    def files(self) -> tuple[Path, ...]:
        return self.usual.files

    def build(self, streams: RandomStreams) -> Network:
        return with_costs(self.usual.build(streams), self.costs)


def _with_own_links(
    today: Network,
    layout: Layout,
    settings: NetworkRules,
    links: Mapping[str, LinkSettings],
    streams: RandomStreams,
) -> Network:
    """`today` is what `complete` made without these links. Capacities and other traffic stay as
    they are there, unless one of the links states them."""
    completion = Completion(kept_part(layout, settings), settings, streams, links)
    changed, own = completion.network(), completion.changes[len(settings.link) :]

    def unless_stated(field: str, key: str) -> Floats:
        values = np.pad(getattr(today, field), (0, len(changed.tail) - len(today.tail)))
        for link, arcs in own:
            if getattr(link, key) is not None or (link.new and key == "capacity"):
                values[arcs] = getattr(changed, field)[arcs]
        return np.asarray(values)

    return replace(
        changed,
        capacity_mbps=unless_stated("capacity_mbps", "capacity"),
        background_mbps=unless_stated("background_mbps", "background"),
        highest_background_mbps=unless_stated("highest_background_mbps", "background"),
        assumptions=tuple(dict.fromkeys((*today.assumptions, *changed.assumptions))),
        demands=today.demands,
        series=today.series,
        estimated=today.estimated,
        is_redrawn=today.is_redrawn,
    )


def with_costs(network: Network, costs: Sequence[tuple[int, float]]) -> Network:
    """Each of these arcs has that cost, in all the areas of its link."""
    cost = network.cost.copy()
    cost[[arc for arc, _ in costs]] = [value for _, value in costs]
    igps = {
        key: igp._replace(
            metric=np.where(np.isfinite(igp.metric) & (cost != network.cost), cost, igp.metric)
        )
        for key in ("igp", "multicast_igp")
        if (igp := getattr(network, key)) is not None
    }
    return _rerouted(replace(network, cost=cost, **igps), network)


def _rerouted(changed: Network, before: Network) -> Network:
    """The loads of a link table follow the routes of the changed network."""
    changed = replace(changed, unchanged=before.unchanged or before)
    if before.estimated is None:
        return changed
    from simnet.network.counters import with_moved_background  # It loads numba.

    return with_moved_background(changed, before, before.estimated)


def cost_changes(network: Network) -> list[CostChange]:
    usual, names = (network.unchanged or network).cost, network.nodes
    ends = (names[node] for node in network.tail), (names[node] for node in network.head)
    arcs = zip(*ends, network.member.tolist(), usual.tolist(), network.cost.tolist(), strict=False)
    return sorted(CostChange(*arc) for arc in arcs if arc[-2] != arc[-1])
