"""The failures that a plan has to survive, one at a time."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from routing.arrays import Bools, Floats, Ints
from simnet.errors import InputError
from simnet.network.failures import links_of, state_under
from simnet.network.model import Network
from simnet.run_settings import FailureSettings


@dataclass(frozen=True, eq=False)
class Contingency:
    """The loss of one link, member, node or risk group."""

    name: str
    what: dict[str, Any]
    """The key of a `[[failure]]` that names it."""
    arcs: Ints
    """Those that it takes down."""
    cut_off: tuple[str, ...]
    """The nodes that it separates from the largest part of the network."""
    failed_ports: dict[int, float] = field(default_factory=dict)
    """By arc that stays up, the Mbit/s that it loses."""
    sole_ports: tuple[int, ...] = ()
    """The arcs of a link whose one port fails. With more ports, it would be a LAG that stays up."""

    def starting(self, at: float) -> FailureSettings:
        return FailureSettings.model_validate({**self.what, "at": f"{at!r} s"})

    def is_harmless(self, used: Bools) -> bool:
        """Whether the failure hits no node and no `used` arc, and cuts no node off."""
        hit = [*self.arcs.tolist(), *self.failed_ports]
        return not (self.cut_off or "node" in self.what or used[hit].any())


class Case(NamedTuple):
    """A contingency from some time to the end of the run; without one, all links are up."""

    contingency: Contingency | None = None
    at: float = 0.0

    @property
    def failure(self) -> FailureSettings | None:
        return self.contingency.starting(self.at) if self.contingency else None


ALL_UP = Case()


def usual_kinds(network: Network) -> list[str]:
    """Every way in which a single cut can hit this network's links."""
    return ["link", "member", *["risk_group"] * bool(network.risk_groups)]


def contingencies(network: Network, kinds: Sequence[str]) -> list[Contingency]:
    if "risk_group" in kinds and not network.risk_groups:
        raise InputError("--survive risk_group: the network has none; add a [[network.risk_group]]")
    of_members = dict(_of_kind(network, "member")) if "member" in kinds else {}
    found, is_main = [], _largest_part(network, None)
    for name, what in dict(each for kind in kinds for each in _of_kind(network, kind)).items():
        settings = FailureSettings.model_validate({**what, "at": "0 s"})
        up, _, lost_mbps = state_under(settings, network, "--survive")
        cut_off = _cut_off(network, is_main, up, what.get("node"))
        ports = {arc: lost_mbps.item(arc) for arc in np.flatnonzero(lost_mbps).tolist()}
        down = np.flatnonzero(~up)
        sole = down[network.has_ports[down] & (network.ports[down] == 1) & (name in of_members)]
        found.append(Contingency(name, what, down, cut_off, ports, tuple(sole.tolist())))
    return found


def _of_kind(network: Network, kind: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each failure's name and keys. A link without parallel ones is named as a link. A LAG's
    ports are alike, so its first stands for all."""
    if kind in ("link", "member"):
        parts = links_of(network, by_member=kind == "member")
        members = Counter(part[:2] for part in parts)
        firsts = {
            *zip(network.tail.tolist(), network.head.tolist(), network.member.tolist(), strict=True)
        }
        for part in parts:
            ends = network.nodes[part.node], network.nodes[part.other or 0]
            name = f"link {ends[0]} - {ends[1]}"
            if members[part[:2]] == 1:
                yield name, {"link": ends}
            elif not firsts.isdisjoint([part, (part.other, part.node, part.member)]):
                yield f"member {part.member} of {name}", {"link": ends, "member": part.member}
    else:
        for name in network.nodes if kind == "node" else network.risk_groups:
            yield f"{kind.replace('_', ' ')} {name}", {kind: name}


def _largest_part(network: Network, up: Bools | None) -> Bools:
    labels = network.components(strong=True, up=up)
    return np.asarray(labels == np.bincount(labels).argmax())


def _cut_off(
    network: Network, was_main: Bools, up: Bools, failed_node: str | None
) -> tuple[str, ...]:
    is_main = was_main if up.all() else _largest_part(network, up)
    names = {network.nodes[node] for node in np.flatnonzero(was_main & ~is_main)}
    return tuple(sorted(names if failed_node is None else names | {failed_node}))


def failed_ports(network: Network, failure: Contingency | None) -> Floats:
    """In Mbit/s, by arc."""
    mbps, ports = np.zeros(len(network.tail)), failure.failed_ports if failure else {}
    mbps[list(ports)] = list(ports.values())
    return mbps
