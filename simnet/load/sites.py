"""From `{ best = K }` to a list of nodes, by the scenario's weights."""

from dataclasses import replace

import numpy as np

from routing.arrays import Ints
from simnet.errors import InputError
from simnet.network.model import Network
from simnet.run_settings import BestSites, ControlSettings
from simnet.spec import RunSpec
from simnet.workloads.conference import Conference
from simnet.workloads.interface import Audiences, Workload

_MOST_PAIRS = 150_000_000
"""Of a candidate and a client. Each takes 8 bytes."""

_Delivery = tuple[Workload, ControlSettings]


def check_sites(spec: RunSpec, network: Network) -> None:
    asked = {f"control.{key}": getattr(spec.control, key) for key in ("caches", "replicate_at")}
    for number, workload in enumerate(spec.workloads, 1):
        if isinstance(workload, Conference):
            asked[f"workload.{number}.relay"] = workload.settings.relay
    for key, sites in asked.items():
        if isinstance(sites, BestSites):
            _candidates(sites, network, key)
        elif isinstance(sites, tuple):
            for name in sites:
                network.node(name, key)


def with_best_sites(spec: RunSpec, network: Network) -> tuple[RunSpec, dict[str, bool]]:
    """The run with lists of sites; and for each key that had none, whether they are proven best."""
    proven: dict[str, bool] = {}

    def chosen(key: str, wanted: BestSites, served: list[_Delivery]) -> tuple[str, ...]:
        audiences: Audiences = {}
        for workload, own in served:
            # Caches serve only those who take a copy each.
            control = own if key == "caches" else ControlSettings(multicast_share=0)
            for origins, people in workload.audiences(network, spec.duration_s, control).items():
                audiences[origins] = audiences.get(origins, 0) + people
        by_unicast = not any(own.multicast_share for _, own in served)
        names, is_proven = _best(wanted, audiences, network, key, by_unicast)
        proven[key] = is_proven and proven.get(key, True)
        return names

    control, workloads = spec.control, list(spec.workloads)
    if isinstance(control.caches, BestSites):
        caches = chosen("caches", control.caches, cached) if (cached := _cached(spec)) else ()
        control = control.model_copy(update={"caches": caches})
    if isinstance(control.replicate_at, BestSites):
        on_trees = [(each, own) for each, own in spec.deliveries if own.multicast_share]
        channels = [(each, own) for each, own in on_trees if each.is_scheduled]
        served = channels or on_trees
        relays = chosen("replicate_at", control.replicate_at, served) if served else ()
        control = control.model_copy(update={"replicate_at": relays})
    for place, (each, own) in enumerate(spec.deliveries):
        if isinstance(each, Conference) and isinstance(each.settings.relay, BestSites):
            relays = chosen("relay", each.settings.relay, [(each, own)]) if each.is_relayed else ()
            settings = each.settings.model_copy(update={"relay": relays})
            workloads[place] = replace(each, settings=settings)
    return replace(spec, control=control, workloads=tuple(workloads)), proven


def sites_of(spec: RunSpec, network: Network) -> dict[str, list[str]]:
    """By key, the nodes that a run has for it, once the best are chosen."""
    control, meetings = spec.control, [w for w in spec.workloads if isinstance(w, Conference)]
    sites: dict[str, list[str]] = {}
    if isinstance(control.caches, tuple) and control.caches and _cached(spec):
        sites["caches"] = sorted({*control.caches})
    if control.replicate_at != "all":
        sites["replicate_at"] = sorted({*control.relays})
    if relays := {network.nodes[node] for each in meetings for node in each.relays(network)}:
        sites["relay"] = sorted(relays)
    return sites


def _cached(spec: RunSpec) -> list[_Delivery]:
    """The workloads that have viewers for caches to serve."""
    return [
        (each, own) for each, own in spec.deliveries if each.is_scheduled and each.has_unicast(own)
    ]


def _candidates(wanted: BestSites, network: Network, key: str) -> Ints:
    """By name, so that a tie goes the same way however the network's file is ordered."""
    usual = network.hosts or np.flatnonzero(network.is_router).tolist()
    names = wanted.among or [network.nodes[node] for node in usual]
    nodes = np.array([network.node(name, f"{key}.among") for name in sorted({*names})])
    if wanted.best > len(nodes):
        raise InputError(
            f"{key}.best: {wanted.best} sites are more than the {len(nodes)} nodes to choose "
            "from; ask for fewer"
        )
    return nodes


def _best(
    wanted: BestSites, audiences: Audiences, network: Network, key: str, by_unicast: bool
) -> tuple[tuple[str, ...], bool]:
    from simnet.load.medians import best_sites
    from simnet.network.routes import Routes

    candidates = _candidates(wanted, network, key)
    by_name = np.argsort(network.nodes)
    clients = {origins: by_name[people[by_name] > 0] for origins, people in audiences.items()}
    if not (count := sum(map(len, clients.values()))):
        raise InputError(f"{key}.best: no audience is known before the run; list the nodes")
    if count * len(candidates) > _MOST_PAIRS:
        raise InputError(f"{key}.best: there are too many nodes to choose from; list some in among")
    # Meetings send to their site, on the unicast route or else on a tree's fastest path.
    outward = Routes(network, backwards=True)
    inward = Routes(network, None if by_unicast else network.delay_ms)
    nodes = np.concatenate(list(clients.values()))
    people = np.concatenate([audiences[origins][own] for origins, own in clients.items()])
    sizes = [len(own) for own in clients.values()]
    fed = [outward.towards(each).cost[0] if each else np.zeros(len(by_name)) for each in clients]
    direct = (
        cost[own] if origins else np.full(len(own), np.inf)
        for cost, (origins, own) in zip(fed, clients.items(), strict=True)
    )
    price, without = np.empty((len(candidates), count)), np.concatenate(list(direct)) * people
    for row, site in zip(price, candidates.tolist(), strict=True):
        if () in clients:
            distance = inward.towards((site,)).delay_ms[0]
        else:
            distance = outward.costs_towards(site)
        is_fed = np.repeat([cost[site] < np.inf for cost in fed], sizes)
        row[:] = np.where(is_fed, distance[nodes] * people, np.inf)
    # To leave one client without a path is worse than any distance of all the others.
    dearest = price.max(axis=0, where=np.isfinite(price), initial=0)
    stranded = 1 + 2 * (dearest.sum() + without[np.isfinite(without)].sum())
    reachable = np.isfinite(np.minimum(price.min(axis=0), without))
    without = np.where(reachable, np.minimum(without, stranded), 0)
    sites, is_proven = best_sites(price, without, wanted.best)
    return tuple(network.nodes[node] for node in candidates[sites]), is_proven
