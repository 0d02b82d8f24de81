"""The caches and SFUs that a run has, and their limits. It does not load numba."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from routing.errors import listing
from simnet.errors import InputError
from simnet.network.model import Network
from simnet.run_settings import BestSites, ControlSettings
from simnet.spec import RunSpec
from simnet.workloads.conference import Conference
from simnet.workloads.interface import Workload

Delivery = tuple[Workload, ControlSettings]


class Limits(NamedTuple):
    """By node, the Mbit/s that its cache or SFU can send, and that it can send as an origin."""

    of_sites: Floats
    of_origins: Floats


def limits_of(control: ControlSettings, network: Network) -> Limits:
    """A single rate holds for caches and SFUs. A table holds for whatever is at its nodes."""
    given, named = control.site_capacity, np.full(len(network.nodes), np.inf)
    if isinstance(given, float):
        return Limits(np.full(len(named), given), named)
    for name, mbps in (given or {}).items():
        named[network.node(name, "control.site_capacity")] = mbps
    return Limits(named, named)


def limits_by_node(spec: RunSpec, network: Network) -> Floats:
    """In Mbit/s. A cache and an SFU at one node each have the limit."""
    limits, servers = limits_of(spec.control, network), np.zeros(len(network.nodes))
    by_unicast = (each for each, own in spec.deliveries if each.has_unicast(own))
    sfus = {n for each in by_unicast if isinstance(each, Conference) for n in each.relays(network)}
    servers[list(sfus)] = 1
    if not cached(spec):
        return np.where(servers, limits.of_sites, np.inf)
    servers[caches_of(spec.control, network)] += 1
    return np.where(servers, limits.of_sites * servers.clip(1), limits.of_origins)


def caches_of(control: ControlSettings, network: Network) -> Ints:
    """In the order of their names."""
    assert isinstance(control.caches, tuple), "the best sites are chosen before the run"
    return np.array([network.node(n, "control.caches") for n in sorted({*control.caches})], int)


def check_sites(spec: RunSpec, network: Network) -> None:
    limits_of(spec.control, network)
    for key, sites in _asked(spec).items():
        if isinstance(sites, BestSites):
            candidates_of(sites, network, key)
        elif isinstance(sites, tuple):
            for name in sites:
                network.node(name, key)


def sites_of(spec: RunSpec, network: Network) -> dict[str, list[str]]:
    """By key, the nodes that a run has for it, once the best are chosen."""
    control, meetings = spec.control, [w for w in spec.workloads if isinstance(w, Conference)]
    sites: dict[str, list[str]] = {}
    if isinstance(control.caches, tuple) and control.caches and cached(spec):
        sites["caches"] = sorted({*control.caches})
    if control.replicate_at != "all":
        sites["replicate_at"] = sorted({*control.relays})
    if relays := {network.nodes[node] for each in meetings for node in each.relays(network)}:
        sites["relay"] = sorted(relays)
    return sites


def servers_of(spec: RunSpec, network: Network) -> list[str]:
    """The nodes with a cache or a meeting's relay: those at which a site can fail."""
    sites = sites_of(spec, network)
    return sorted({*sites.get("caches", ()), *sites.get("relay", ())})


def idle_site_failures(specs: Sequence[RunSpec], network: Network) -> Iterator[str]:
    """Warnings of site failures at nodes where none of these runs can have a site."""
    named = {n: each.site for n, each in enumerate(specs[0].failures, 1) if each.site is not None}
    possible = set[str]()
    for spec in specs if named else ():
        for key, sites in _asked(spec).items():
            if isinstance(sites, BestSites):
                possible |= {network.nodes[node] for node in candidates_of(sites, network, key)}
        possible |= {*servers_of(spec, network)}
    for number, site in named.items():
        if site not in possible:
            yield f"failure.{number} has no effect: no entry has a cache or an SFU at {site!r}."


def unlimited_candidates(spec: RunSpec, network: Network) -> Iterator[str]:
    """Warnings that a search may get round the limits, by choosing nodes that a table lacks."""
    table = spec.control.site_capacity
    for key, sites in _asked(spec).items():
        if isinstance(table, dict) and isinstance(sites, BestSites) and "replicate" not in key:
            names = [network.nodes[node] for node in candidates_of(sites, network, key)]
            if lacking := [name for name in names if name not in table]:
                yield f"{key} may choose {listing(lacking)}, where site_capacity sets no limit."


def _asked(spec: RunSpec) -> dict[str, object]:
    """By key, the sites as the scenario has them."""
    asked = {f"control.{key}": getattr(spec.control, key) for key in ("caches", "replicate_at")}
    for number, workload in enumerate(spec.workloads, 1):
        if isinstance(workload, Conference):
            asked[f"workload.{number}.relay"] = workload.settings.relay
    return asked


def cached(spec: RunSpec) -> list[Delivery]:
    """The workloads that have viewers for caches to serve."""
    return [
        (each, own) for each, own in spec.deliveries if each.is_scheduled and each.has_unicast(own)
    ]


def candidates_of(wanted: BestSites, network: Network, key: str) -> Ints:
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


def survived_kinds(spec: RunSpec, network: Network) -> list[str]:
    """By default, every way in which a single cut or crash can hit links or sites."""
    kinds = ["link", "member", "site", "risk_group"] if spec.survive is None else spec.survive
    return [k for k in kinds if k != "none" and (k != "risk_group" or network.risk_groups)]
