"""The failures that a plan has to survive, one at a time."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from routing.arrays import Bools, Ints
from simnet.errors import InputError
from simnet.failure_schedule import arcs_of, links_of, targets_of
from simnet.network import Network
from simnet.run_settings import FailureSettings


@dataclass(frozen=True, eq=False)
class Contingency:
    """The loss of one link, member, node or risk group."""

    name: str
    what: dict[str, Any]
    """The key of a `[[failure]]` that names it."""
    arcs: Ints
    cut_off: tuple[str, ...]
    """The nodes that it separates from the largest part of the network."""

    def starting(self, at: float) -> FailureSettings:
        return FailureSettings.model_validate({**self.what, "at": f"{at!r} s"})

    def is_harmless(self, used: Bools) -> bool:
        """Whether the failure takes down no node and no `used` arc, and cuts no node off."""
        return not (self.cut_off or "node" in self.what or used[self.arcs].any())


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
    found = []
    for name, what in dict(each for kind in kinds for each in _of_kind(network, kind)).items():
        settings = FailureSettings.model_validate({**what, "at": "0 s"})
        (target,) = targets_of(settings, network, "--survive")
        arcs = np.concatenate([arcs_of(network, part) for part in target])
        found.append(Contingency(name, what, arcs, _cut_off(network, arcs, what.get("node"))))
    return found


def _of_kind(network: Network, kind: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each failure's name and keys. A link without parallel ones is named as a link."""
    if kind in ("link", "member"):
        parts = links_of(network, by_member=kind == "member")
        members = Counter(part[:2] for part in parts)
        for part in parts:
            ends = network.nodes[part.node], network.nodes[part.other or 0]
            name = f"link {ends[0]} - {ends[1]}"
            if members[part[:2]] == 1:
                yield name, {"link": ends}
            else:
                yield f"member {part.member} of {name}", {"link": ends, "member": part.member}
    else:
        for name in network.nodes if kind == "node" else network.risk_groups:
            yield f"{kind.replace('_', ' ')} {name}", {kind: name}


def _cut_off(network: Network, arcs: Ints, failed_node: str | None) -> tuple[str, ...]:
    up = np.ones(len(network.tail), np.bool_)
    up[arcs] = False
    parts = network.components(strong=True), network.components(strong=True, up=up)
    before, after = (labels == np.bincount(labels).argmax() for labels in parts)
    names = {network.nodes[node] for node in np.flatnonzero(before & ~after)}
    return tuple(sorted(names if failed_node is None else names | {failed_node}))
