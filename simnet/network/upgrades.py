"""A network with the ports that a plan has bought."""

import itertools
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from routing.arrays import Floats, Ints
from routing.errors import listing
from simnet.errors import InputError
from simnet.inputs.columns import spelled_alike
from simnet.inputs.networks.limits import MOST_PORTS
from simnet.inputs.networks.upgrades import Purchase, read_upgrades
from simnet.network.failures import arcs_of
from simnet.network.model import Network, Part, Topology
from simnet.randomness import RandomStreams


@dataclass(frozen=True)
class UpgradedTopology:
    """The ports come last, so costs, demands and background stay as they are without them."""

    today: Topology
    path: Path
    purchases: Sequence[Purchase]

    @property
    def files(self) -> tuple[Path, ...]:
        return (*self.today.files, self.path)

    def build(self, streams: RandomStreams) -> Network:
        network = self.today.build(streams)
        ports, mbps = np.zeros(len(network.tail), np.int64), np.zeros(len(network.tail))
        for each in self.purchases:
            arcs = _link_of(network, each)
            ports[arcs] += each.ports
            mbps[arcs] += each.ports * each.port_mbps
        return with_ports(network, ports, mbps)


def upgraded_topologies(
    today: Mapping[str, Topology], path: Path, every_label: Sequence[str]
) -> tuple[dict[str, Topology], list[str]]:
    """Those of `today`'s labels, with warnings. A list has no row for an entry that needs
    nothing."""
    by_label = defaultdict[str, list[Purchase]](list)
    for purchase in read_upgrades(path):
        by_label[purchase.policy].append(purchase)
    own = {label: by_label.pop(spelled_alike(label), []) for label in every_label}
    for (stray, *_), label in itertools.product(by_label.values(), today):
        if _letters(stray.policy) == _letters(label):
            raise InputError(f"{stray.where}: no entry is {stray.policy!r}; write {label!r}")
    topologies: dict[str, Topology] = {}
    for label, topology in today.items():
        topologies[label] = UpgradedTopology(topology, path, own[label])
        topologies[label].build(RandomStreams(0, 0))  # A wrong row is refused now.
    without = [label for label in today if not own[label]]
    doubt = (
        f"network.upgrades has no ports for {listing(without)}, but has for {listing(by_label)}."
    )
    return topologies, [doubt] if without and by_label else []


def _letters(label: str) -> str:
    return unicodedata.normalize("NFKC", label).casefold().strip(" .")


def _link_of(network: Network, purchase: Purchase) -> Ints:
    where, _, source, target, member, ports, port_mbps = purchase
    arcs = arcs_of(network, Part(network.node(source, where), network.node(target, where), member))
    link = f"link {source!r} - {target!r}"
    if not len(arcs):
        raise InputError(f"{where}: this network has no {link} with a member {member}")
    if network.has_ports[arcs].any():
        if not np.isclose(rates := network.port_mbps[arcs], port_mbps).any():
            raise InputError(
                f"{where}: the ports of the {link} have {rates.min():,.12g} Mbit/s, and a LAG "
                "takes no others; correct port_mbps, or plan again"
            )
        if ports > MOST_PORTS:
            raise InputError(f"{where}: the limit is {MOST_PORTS:,} ports for a link")
    return arcs


def with_ports(network: Network, ports: Ints, mbps: Floats) -> Network:
    """By arc, a link that states its ports gains so many, and any other link so much capacity."""
    own = network.has_ports
    more = np.where(own, ports * np.where(own, network.port_mbps, 0), mbps)
    is_lag = own | (own[network.opposite] & (network.opposite >= 0))
    grown = replace(
        network, capacity_mbps=network.capacity_mbps + more, ports=network.ports + ports * is_lag
    )
    groups = network.risk_groups.items()
    return replace(grown, risk_groups={n: (*_renumbered(p, network, grown),) for n, p in groups})


def _renumbered(parts: Sequence[Part], before: Network, after: Network) -> Iterator[Part]:
    """New ports share the risks that all of their link's ports have."""
    for part in parts:
        if part.member is None:
            yield part
            continue
        arc = arcs_of(before, part)[0]
        first, old, new = before.member.item(arc), before.ports.item(arc), after.ports.item(arc)
        places = [part.member - first]
        if places == [0] and all(part._replace(member=first + n) in parts for n in range(old)):
            places += range(old, new)
        yield from (part._replace(member=after.member.item(arc) + n) for n in places)
