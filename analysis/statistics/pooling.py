"""Comparing policies over several networks, each of which counts once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, geometric_mean
from typing import NamedTuple, Self

from analysis.folder.manifest import Manifest
from analysis.statistics.comparison import Comparison
from analysis.statistics.intervals import Change, Estimate, paired_difference

_NETWORK_KEYS = ("network", "network.topology", "network.seed", "network.topology.seed")


def network_keys(manifest: Manifest) -> list[str]:
    """The swept keys whose values are different networks, with no order among them."""
    return [swept.key for swept in manifest.sweep if swept.key in _NETWORK_KEYS]


class Pooled(NamedTuple):
    """One policy's figure against another's, over several networks."""

    ours: float
    theirs: float
    difference: Estimate
    """Its interval comes from the spread between the networks."""
    is_geometric: bool
    """The means are geometric, and the difference is that of their logarithms."""

    @property
    def change(self) -> Change:
        """The change and its interval: as a share of theirs if geometric, or else as an amount."""
        found, scaled = self.difference, math.expm1 if self.is_geometric else float
        if found.low is None or found.high is None:
            return Change(scaled(found.mean), None)
        return Change(scaled(found.mean), (scaled(found.low), scaled(found.high)))


def pool(pairs: Sequence[tuple[float, float]], geometric: bool) -> Pooled | None:
    """From our figure and theirs on each network; None without any. A geometric mean keeps a
    network with long links from outweighing the others, but needs figures above zero."""
    mean, scaled = (geometric_mean, math.log) if geometric else (fmean, float)
    ours, theirs = ([pair[side] for pair in pairs] for side in (0, 1))
    difference = paired_difference(*(dict(enumerate(map(scaled, s))) for s in (ours, theirs)))
    return Pooled(mean(ours), mean(theirs), difference, geometric) if difference else None


@dataclass(frozen=True)
class PooledComparison(Comparison):
    """A comparison whose samples are settings, such as networks. Each gives its mean."""

    parts: Sequence[Comparison]

    @classmethod
    def of(cls, parts: Sequence[Comparison]) -> Self:
        first = parts[0]
        policies = dict.fromkeys(policy for at in parts for policy in at.runs)
        runs = {p: [run for at in parts for run in at.runs.get(p, ())] for p in policies}
        return cls(first.point, runs, first.baseline, first.replayed, first.targets, parts)

    def values(self, policy: str, column: str) -> dict[int, float]:
        samples = (at.values(policy, column).values() for at in self.parts)
        return {network: fmean(sample) for network, sample in enumerate(samples) if sample}

    def is_exact(self, *policies: str) -> bool:
        """Other networks would give other figures, even where nothing in a run is random."""
        return False
