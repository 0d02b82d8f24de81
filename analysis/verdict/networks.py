"""The findings over several networks, each of which counts once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean, geometric_mean

from analysis.statistics.intervals import replications_to_settle
from analysis.statistics.pooling import Pooled, pool
from analysis.statistics.wording import rough
from analysis.verdict.findings import Finding, Lead, changes, lead_of, side
from analysis.verdict.judgement import Judgement, scaled
from analysis.verdict.measures import Measure


@dataclass(frozen=True)
class NetworksJudgement(Judgement):
    """Two policies are compared on the networks where both have the figure, and it is fair to."""

    networks: Sequence[Judgement] = field(kw_only=True)

    @property
    def parts(self) -> Sequence[Judgement]:
        return self.networks

    @property
    def by_load(self) -> bool:
        return any(network.by_load for network in self.networks)

    @property
    def policies(self) -> list[str]:
        return self.networks[0].policies

    def value(self, measure: Measure, policy: str) -> float | None:
        mean = geometric_mean if measure.column in self._geometric else fmean
        values = self._values(measure, policy)
        return mean(values) if values else None

    def is_untold(self, policy: str) -> bool:
        return self.by_load and all(n.is_untold(policy) for n in self.networks if n.by_load)

    def _find(self, measure: Measure, policy: str, rival: str) -> Finding | None:
        parts, pooled = self._on_each(measure, policy, rival), self._pool(measure, policy, rival)
        if pooled is None:
            return None
        pair = pooled.ours, pooled.theirs
        sign = side(measure, *pair)
        # A lead over all networks is no larger than on the one where it is largest.
        size = max(0, min(abs(lead_of(measure, *pair)), max(sign * each.lead for each in parts)))
        is_sure, proof = pooled.difference.excludes_zero, ""
        # A few networks always give a wide interval.
        differing = [
            each for each in parts if abs(each.lead) >= min(size, Lead.DECISIVE) and each.lead
        ]
        if size and not is_sure and all(sign * each.lead > 0 for each in differing):
            is_sure = any(e.is_sure and (e.is_tested or self._is_exact) for e in differing)
            proof = "it holds on each network where the two differ, and is clear on one" * is_sure
        return Finding(
            measure,
            policy,
            rival,
            *pair,
            lead=sign * size,
            is_sure=is_sure,
            is_tested=True,
            is_relative=pooled.is_geometric,
            proof=proof,
            is_whole=len(parts) == len(self.networks),
        )

    def interval(self, found: Finding) -> tuple[float, float] | None:
        pooled = self._pool(found.measure, found.policy, found.rival)
        scale = 100 if found.is_relative else found.measure.metric.scale
        return scaled(pooled and pooled.change.interval, scale)

    def describe(self, found: Finding) -> str:
        (change,), in_percent = changes([found])
        unit = "%" if in_percent else f" {found.measure.metric.difference}".rstrip()
        told = f"{rough(abs(change))}{unit} {'higher' if change > 0 else 'lower'}"
        if ends := scaled(self.interval(found), 1 if change > 0 else -1):
            told += f" ({rough(min(ends))} to {rough(max(ends))})"
        proof = ", with a clear lead on one and a loss on none" * bool(found.proof)
        if found.is_whole:
            return f"{told} over {len(self.networks)} networks{proof}"
        count = len(self._on_each(found.measure, found.policy, found.rival))
        where = f"the {count} of {len(self.networks)} networks where it can be compared"
        return f"{told} over {where}{proof}"

    def to_settle(self, found: Finding) -> str:
        pooled = self._pool(found.measure, found.policy, found.rival)
        if pooled and (count := replications_to_settle(pooled.difference)):
            return f"About {count} such networks would settle it."
        return "More networks may not settle it: choose for each network."

    def hidden_losses(self, policy: str, rival: str) -> list[tuple[Judgement, Finding]]:
        """Those that would put the policy out on one network, and vanish in the mean over all."""
        known = {f.measure.column for f in self.findings(policy, rival) if f.is_sure_loss}
        return [
            (network, found)
            for network in self.networks
            for found in network.findings(policy, rival)
            if found.is_sure_loss and found.decides and found.measure.column not in known
        ]

    def _on_each(self, measure: Measure, policy: str, rival: str) -> list[Finding]:
        return [f for network in self.networks if (f := network.find(measure, policy, rival))]

    def _pool(self, measure: Measure, policy: str, rival: str) -> Pooled | None:
        pairs = [(each.ours, each.theirs) for each in self._on_each(measure, policy, rival)]
        return pool(pairs, measure.column in self._geometric and all(map(all, pairs)))

    def _values(self, measure: Measure, policy: str) -> list[float]:
        values = (network.value(measure, policy) for network in self.networks)
        return [value for value in values if value is not None]

    @cached_property
    def _geometric(self) -> set[str]:
        """The columns that are pooled by ratios: all but shares, and those with a zero."""
        return {
            column
            for column, measure in self.columns.items()
            if not measure.metric.is_share
            and all(value > 0 for p in self.policies for value in self._values(measure, p))
        }

    @cached_property
    def _is_exact(self) -> bool:
        return not any(network.at.is_one_draw for network in self.networks)
