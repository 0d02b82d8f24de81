"""A figure that decides between policies over several networks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from statistics import fmean
from typing import Self

from analysis.statistics.comparison import Comparison
from analysis.statistics.intervals import replications_to_settle
from analysis.statistics.metrics import COST
from analysis.statistics.pooling import Pooled, pool
from analysis.statistics.wording import decimals, name
from analysis.verdict.criteria import Figure, Margin


@dataclass(frozen=True)
class PooledFigure(Figure):
    """Two policies are compared on the networks where both have the figure, and it is fair to."""

    parts: Sequence[Figure] = field(kw_only=True)
    """The figure on each network."""
    networks: int = field(kw_only=True)
    """How many were judged, with those that lack the figure."""

    @classmethod
    def of(cls, at: Comparison, like: Figure, parts: Sequence[Figure], networks: int) -> Self:
        rules = like.metric, like.noun, like.notable, like.large, like.is_topic
        return cls(at, *rules, parts=parts, networks=networks)

    @cached_property
    def is_geometric(self) -> bool:
        """Shares, and figures that are zero anywhere, are pooled by their differences."""
        return not self.metric.is_share and all(
            figure > 0 for pairs in self._pairs.values() for pair in pairs for figure in pair
        )

    @cached_property
    def _pairs(self) -> dict[tuple[str, str], list[tuple[float, float]]]:
        policies = dict.fromkeys(policy for part in self.parts for policy in part.means)
        return {
            (policy, other): [pair for part in self.parts if (pair := part.pair(policy, other))]
            for policy, other in product(policies, repeat=2)
        }

    @cached_property
    def pooled(self) -> dict[tuple[str, str], Pooled]:
        """By policy and other policy."""
        found = {key: pool(pairs, self.is_geometric) for key, pairs in self._pairs.items()}
        return {key: pooled for key, pooled in found.items() if pooled}

    @cached_property
    def means(self) -> dict[str, float]:
        return {
            policy: each.ours for (policy, other), each in self.pooled.items() if policy == other
        }

    @cached_property
    def scores(self) -> dict[str, float]:
        """By the mean difference from all others: the means may be over different networks."""
        sign = -1 if self.metric.more_is_better else 1
        return {
            policy: sign
            * fmean(each.difference.mean for (one, _), each in self.pooled.items() if one == policy)
            for policy in self.means
        }

    def pair(self, policy: str, other: str) -> tuple[float, float] | None:
        found = self.pooled.get((policy, other))
        return found and (found.ours, found.theirs)

    def is_whole(self, policy: str, other: str) -> bool:
        return len(self._pairs[policy, other]) == self.networks

    def proves(self, policy: str, other: str) -> bool:
        """By the spread between the networks; or by a proven lead on one of them, if the policy is
        ahead wherever the two differ. A few networks always give a wide interval."""
        if (found := self.pooled.get((policy, other))) is None:
            return False
        if found.difference.sign == (1 if self.metric.more_is_better else -1):
            return True
        differing = [p for p in self.parts if p.pair(policy, other) and not p.ties(policy, other)]
        is_ahead = all(part.matters(policy, other) for part in differing)
        return is_ahead and any(part.proves(policy, other) for part in differing)

    def gain(self, policy: str, rival: str) -> str:
        found = self.pooled[policy, rival]
        change, interval = found.change.mean, found.change.interval
        scale = 100 if self.is_geometric else self.metric.scale
        size, *ends = (
            end * (scale if change > 0 else -scale) for end in (change, *(interval or ()))
        )
        places = decimals(size, 2)
        places += any(end and not round(end, places) for end in ends)  # Its sign must show.
        amount = f"{size:,.{places}f}" + (
            "%" if self.is_geometric else f" {self.metric.difference}"
        )
        if self.metric.column == COST:
            clause = f"{name(policy)} costs {amount} {'more' if change > 0 else 'less'}"
        else:
            clause = f"{self.noun} is {amount} {'higher' if change > 0 else 'lower'}"
        if ends:
            clause += f" ({min(ends):z,.{places}f} to {max(ends):z,.{places}f})"
        if self.is_whole(policy, rival):
            return f"{clause} over {self.networks} networks"
        count = found.difference.count
        return f"{clause} over the {count} of {self.networks} networks where that can be compared"

    def to_settle(self, policy: str, other: str) -> str:
        count = replications_to_settle(self.pooled[policy, other].difference)
        if count is None:
            return "More networks may not settle it: choose for each network."
        return f"About {count} such networks would settle it."

    def exceeds(self, margin: Margin, policy: str, other: str) -> bool:
        pair = self.pair(policy, other)
        if pair is None or not any(part.exceeds(margin, policy, other) for part in self.parts):
            return False
        return margin.separates(*(pair[::-1] if self.metric.more_is_better else pair))
