"""The findings at one setting of an experiment, and the choice that they make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from analysis.statistics.comparison import Comparison
from analysis.statistics.intervals import MOST_REPLICATIONS, Estimate, replications_to_settle
from analysis.statistics.wording import apart, rough_percent
from analysis.verdict.choice import Choice, choose
from analysis.verdict.findings import Finding, find
from analysis.verdict.measures import Measure, by_column


@dataclass(frozen=True)
class Judgement:
    """Its evidence is replications. Subclasses have other evidence, and give the same findings."""

    setting: Mapping[str, str]
    """By swept key, its value as text. A key that was judged as a whole is not here."""
    at: Comparison
    """Along a sweep of the load, the comparison at one load that all policies were run at."""
    measures: Sequence[Measure]
    advice: str = ""
    """Why a sweep of the load was not judged by the load carried."""
    _found: dict[tuple[Measure, str, str], Finding | None] = field(default_factory=dict, init=False)

    @property
    def parts(self) -> Sequence["Judgement"]:
        """The judgements of single networks that this one rests on."""
        return [self]

    @property
    def by_load(self) -> bool:
        return False

    @property
    def policies(self) -> list[str]:
        return self.at.policies

    def value(self, measure: Measure, policy: str) -> float | None:
        """The policy's own figure."""
        return self.at.means(measure.column).get(policy)

    def is_untold(self, policy: str) -> bool:
        """It carries more, or less, than any load that was run, and nobody knows by how much."""
        return False

    def _find(self, measure: Measure, policy: str, rival: str) -> Finding | None:
        return find(self.at, measure, policy, rival)

    def interval(self, found: Finding) -> tuple[float, float] | None:
        """That of the change, at 95%: in percent if it is relative, or else in the figure's
        unit."""
        metric = found.measure.metric
        if found.is_relative:
            change = replace(self.at, baseline=found.rival).change(found.policy, metric.column)
            return scaled(change.interval, 100) if change else None
        difference = self.at.difference(found.policy, metric.column, found.rival)
        if difference is None or difference.low is None or difference.high is None:
            return None
        return scaled((difference.low, difference.high), metric.scale)

    def describe(self, found: Finding) -> str:
        """What the policy's figure is, against the rival's. It follows the word "is"."""
        metric, ours, theirs = found.measure.metric, found.ours, found.theirs
        one, other = apart(ours * metric.scale, theirs * metric.scale)
        if metric.is_share:
            return f"{one}% instead of {other}%"
        instead = f"{one} instead of {other} {metric.difference}".rstrip()
        if not (ours and theirs):
            return instead
        way = "higher" if ours > theirs else "lower"
        return f"{rough_percent(abs(ours / theirs - 1))} {way} ({instead})"

    def to_settle(self, found: Finding) -> str:
        """A sentence on what would prove the lead."""
        return settling(self.at.difference(found.policy, found.measure.column, found.rival))

    def find(self, measure: Measure, policy: str, rival: str) -> Finding | None:
        """None if one lacks the figure, or it is unfair to compare them."""
        if (key := (measure, policy, rival)) not in self._found:
            self._found[key] = self._find(*key)
        return self._found[key]

    @cached_property
    def columns(self) -> dict[str, Measure]:
        return by_column(self.measures)

    def findings(self, policy: str, rival: str) -> list[Finding]:
        """One for each figure on which the two can be compared."""
        return [f for measure in self.columns.values() if (f := self.find(measure, policy, rival))]

    @cached_property
    def criteria(self) -> list[Measure]:
        """In the order in which they decide."""
        return [measure for measure in self.measures if measure.decisive]

    def between(self, policy: str, rival: str) -> Finding | None:
        """What would decide if there were only these two, or else might; None if they tie."""
        found = [f for each in self.criteria if (f := self.find(each, policy, rival))]
        leads = [each for each in found if each.is_decisive]
        return next((each for each in leads if each.decides), leads[0] if leads else None)

    @cached_property
    def choice(self) -> Choice:
        return choose(self.policies, self.baseline, self.criteria, self.find)

    @cached_property
    def best_or_tied(self) -> list[str]:
        """A noisy policy is seldom clearly behind, so its means must be as good, too."""
        best = self.choice.chosen[0]
        return [
            policy
            for policy in self.choice.tied
            if not any(f.is_decisive and f.is_better for f in self.findings(best, policy))
        ]

    @property
    def is_too_early(self) -> bool:
        """There are replications, and they leave the choice open."""
        ground, rival = self.choice.ground, self.choice.rival
        if ground is None or rival is None:
            return False
        found = (self.find(ground, policy, rival) for policy in self.choice.chosen)
        return not all(each and each.puts_rival_out and each.is_sure for each in found)

    @property
    def deciding(self) -> Measure:
        """The figure that decided, or else that which the experiment is about, or else the last."""
        topics = [each for each in self.criteria if each.is_topic][: 1 if self.by_load else None]
        return self.choice.ground or (topics or self.criteria)[-1]

    @property
    def delivers(self) -> bool:
        return self.by_load or self.at.occurs("delivered_mbps")

    @property
    def baseline(self) -> str:
        """In an unfinished experiment, the first policy may have to stand in."""
        return self.at.baseline if self.at.baseline in self.policies else self.policies[0]


def scaled(ends: tuple[float, float] | None, scale: float) -> tuple[float, float] | None:
    return ends and (ends[0] * scale, ends[1] * scale)


def settling(difference: Estimate | None, also: str = "") -> str:
    if difference is None or difference.half_width is None:
        return "Too few replications have this figure for both: run more."
    count = replications_to_settle(difference)
    if count is None:
        return f"Even {MOST_REPLICATIONS:,} replications may not settle it."
    return f"About {count} replications{also} would settle it."
