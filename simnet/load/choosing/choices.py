"""From `{ best = K }` and `tune_costs` to lists of sites and costs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from routing.arrays import Ints
from simnet.load.choosing.costs import Costs
from simnet.load.choosing.lack import MOST_WORK_OF_A_CHOICE, ROUTING, Choice, Lack
from simnet.load.choosing.search import Search
from simnet.load.choosing.sites import Nearest, Sites, nearest_sites
from simnet.load.sites import Delivery, cached, caches_of, candidates_of
from simnet.network.changes import TunedTopology
from simnet.network.model import Network, as_planned
from simnet.network.upgrades import UpgradedTopology
from simnet.run_settings import BestSites, ControlSettings
from simnet.spec import COSTS, Choices, RunSpec
from simnet.workloads.conference import Conference
from simnet.workloads.interface import Audiences


class _Group(NamedTuple):
    """The caches, or one workload's relays."""

    key: str
    candidates: Ints
    nearest: Nearest | None = None
    """None if the scenario lists the sites, which are then the candidates."""
    by_unicast: bool = True

    @property
    def start(self) -> tuple[int, ...]:
        return self.nearest.sites if self.nearest else tuple(self.candidates.tolist())


def with_choices(spec: RunSpec, choices: Choices | None = None) -> RunSpec:
    """The run with nothing left to choose. The choices are made now, unless they are given."""
    if not spec.has_choices:
        return spec
    choices = choices or choose(spec)
    lists = iter(choices.relays)
    workloads = tuple(
        replace(each, settings=each.settings.model_copy(update={"relay": next(lists)}))
        if isinstance(each, Conference) and isinstance(each.settings.relay, BestSites)
        else each
        for each in spec.workloads
    )
    topology = TunedTopology(spec.topology, choices.costs) if choices.costs else spec.topology
    control = spec.control.model_copy(update=choices.control)
    made = replace(spec, topology=topology, workloads=workloads, control=control)
    return replace(made, tune_costs=0, proven=choices.proven)


def choose(spec: RunSpec) -> Choices:
    """The caches come first, then the relays, and then the costs. Copying nodes are the nearest."""
    topology = spec.topology.today if isinstance(spec.topology, UpgradedTopology) else spec.topology
    network = as_planned(topology.build(spec.streams))
    groups = _groups(spec, network)
    choice, proven = Choice(tuple(group.start for group in groups)), dict[str, bool]()
    lack = Lack(spec, network, [group.candidates for group in groups], choice)
    is_too_large = ROUTING * lack.steps > MOST_WORK_OF_A_CHOICE
    for number, (key, candidates, nearest, by_unicast) in enumerate(groups):
        if nearest is None:
            continue
        is_proven = nearest.is_proven and lack.is_ample and not number
        if not (is_too_large or (lack.is_ample and not number)):
            search = Search(
                lack, Sites(lack, number, candidates, choice, nearest.price, by_unicast), choice
            )
            if search.lacks_nothing and not number:
                is_proven = nearest.is_proven and lack.has_all_failures
            else:
                choice, is_proven = search.best()
        proven[key] = is_proven and proven.get(key, True)
    if spec.tune_costs:
        proven[COSTS] = lack.is_ample
    if spec.tune_costs and not (is_too_large or lack.is_ample):
        lack = Lack(spec, network, [_by_name(each, network) for each in choice.sites], choice)
        search = Search(lack, Costs(lack, choice, spec.tune_costs), choice)
        if not search.lacks_nothing:
            choice, proven[COSTS] = search.best()
        proven[COSTS] |= search.lacks_nothing and lack.has_all_failures
    caches, *relays = (tuple(sorted(network.nodes[n] for n in each)) for each in choice.sites)
    control = {"caches": caches} if isinstance(spec.control.caches, BestSites) else {}
    if isinstance(wanted := spec.control.replicate_at, BestSites):
        on_trees = [(each, own) for each, own in spec.deliveries if own.multicast_share]
        served = [(each, own) for each, own in on_trees if each.is_scheduled] or on_trees
        copying = _group("replicate_at", wanted, served, spec, network)
        control["replicate_at"] = tuple(network.nodes[node] for node in copying.start)
        proven |= {copying.key: copying.nearest.is_proven} if copying.nearest else {}
    held = (each.settings.relay for each in spec.workloads if isinstance(each, Conference))
    chosen = [own for own, asked in zip(relays, held, strict=True) if isinstance(asked, BestSites)]
    return Choices(control, chosen, choice.costs, proven)


def as_it_stands(spec: RunSpec, network: Network) -> tuple[Lack, tuple[tuple[int, ...], ...]]:
    """The measure of a run that has nothing left to choose, and its `Choice.sites`."""
    groups = _groups(spec, network)
    choice = Choice(tuple(group.start for group in groups))
    return Lack(spec, network, [group.candidates for group in groups], choice), choice.sites


def _by_name(nodes: tuple[int, ...], network: Network) -> Ints:
    return np.array(sorted(nodes, key=network.nodes.__getitem__), np.int64)


def _groups(spec: RunSpec, network: Network) -> list[_Group]:
    wanted, served = spec.control.caches, cached(spec)
    if isinstance(wanted, BestSites):
        groups = [_group("caches", wanted, served, spec, network)]
    else:
        groups = [_Group("caches", caches_of(spec.control, network)[: None if served else 0])]
    for each, own in spec.deliveries:
        if isinstance(each, Conference) and isinstance(each.settings.relay, BestSites):
            served = [(each, own)] * each.is_relayed
            groups.append(_group("relay", each.settings.relay, served, spec, network))
        elif isinstance(each, Conference):
            groups.append(_Group("relay", np.array(each.relays(network), np.int64)))
    return groups


def _group(
    key: str, wanted: BestSites, served: list[Delivery], spec: RunSpec, network: Network
) -> _Group:
    if not served:
        return _Group(key, np.empty(0, np.int64))
    audiences: Audiences = {}
    for workload, own in served:
        # Caches serve only those who take a copy each.
        control = own if key == "caches" else ControlSettings(multicast_share=0)
        for origins, people in workload.audiences(network, spec.duration_s, control).items():
            audiences[origins] = audiences.get(origins, 0) + people
    by_unicast = not any(own.multicast_share for _, own in served)
    candidates = candidates_of(wanted, network, key)
    nearest = nearest_sites(wanted.best, candidates, audiences, network, key, by_unicast)
    return _Group(key, candidates, nearest, by_unicast)
