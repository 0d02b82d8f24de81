"""The figures that decide between policies at one setting, and the differences that count."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from statistics import fmean
from typing import NamedTuple

from analysis.statistics import metrics
from analysis.statistics.comparison import Comparison
from analysis.statistics.intervals import MOST_REPLICATIONS, Estimate, replications_to_settle
from analysis.statistics.metrics import Metric
from analysis.statistics.overload import time_overloaded
from analysis.statistics.wording import apart, rough, rough_percent

_FALL_WITH_DELIVERY = {
    metrics.COST,
    "cost_rate",
    *(
        each.column
        for each in (metrics.BANDWIDTH, metrics.STATE, metrics.STATE_MAX, metrics.BRANCHING)
    ),
}
"""A policy can lower these columns by delivering less."""


class Margin(NamedTuple):
    """A share of the lower figure, plus an amount."""

    share: float = 0.0
    amount: float = 0.0

    def separates(self, low: float, high: float) -> bool:
        return high > low * (1 + self.share) + self.amount


@dataclass(frozen=True)
class Figure:
    """One thing that policies are judged on."""

    at: Comparison
    metric: Metric
    noun: str
    notable: Margin
    """Within this, policies tie, however sure the difference is."""
    large: Margin | None = None
    """Beyond this, a policy is behind even where few replications leave that unproven."""
    is_topic: bool = False
    """The experiment is about it, so the verdict tells of it even where it decides nothing."""

    @cached_property
    def means(self) -> dict[str, float]:
        """An entry that overloads links has not delivered its streams, and so has no cost. Nor has
        one whose links have other costs than the baseline's."""
        means = self.at.means(self.metric.column)
        if self.metric.column not in (metrics.COST, "cost_rate"):
            return means
        return {
            policy: mean
            for policy, mean in means.items()
            if not self.at.overloads(policy) and _same_costs(self.at, policy, self.at.baseline)
        }

    @cached_property
    def scores(self) -> dict[str, float]:
        """By policy; lower is better."""
        return {p: -mean if self.metric.more_is_better else mean for p, mean in self.means.items()}

    def pair(self, policy: str, other: str) -> tuple[float, float] | None:
        """The means of both, if both have the figure and it is fair to compare them."""
        is_fair = is_comparable(self.at, policy, self.metric.column, other)
        return self.at.paired_means(policy, other, self.metric.column) if is_fair else None

    def is_whole(self, policy: str, other: str) -> bool:
        """Whether `pair` leaves nothing out."""
        return True

    def matters(self, policy: str, other: str) -> bool:
        """Whether the policy's mean is better by enough to choose it for that."""
        return self.exceeds(self.notable, policy, other)

    def proves(self, policy: str, other: str) -> bool:
        """Whether it is better by more than chance explains."""
        if not self.at.replicated and self.at.is_exact(policy, other):
            return self.exceeds(Margin(), policy, other)
        high, low = (policy, other) if self.metric.more_is_better else (other, policy)
        return self.at.above(high, self.metric.column, low)

    def beats(self, policy: str, other: str) -> bool:
        """Whether its lead matters and is proven. One replication proves nothing, so there it
        only has to matter, and the verdict warns of chance."""
        is_sure = not self.at.replicated or self.proves(policy, other)
        return self.matters(policy, other) and is_sure

    def leads(self, policy: str, other: str) -> bool:
        """Whether the other is out of the running."""
        is_far_ahead = self.large is not None and self.exceeds(self.large, policy, other)
        return is_far_ahead or self.beats(policy, other)

    def ties(self, policy: str, other: str) -> bool:
        are_known = policy in self.means and other in self.means
        return are_known and not self.matters(policy, other) and not self.matters(other, policy)

    def gain(self, policy: str, rival: str) -> str:
        """A clause on the policy's figure against the rival's."""
        ours, theirs = self.means[policy], self.means[rival]
        if self.metric.is_share or not (ours and theirs):
            return f"{self.noun} is {self._instead(ours, theirs)}"
        change, way = rough_percent(abs(ours / theirs - 1)), "higher" if ours > theirs else "lower"
        return f"{self.noun} is {change} {way} ({self._instead(ours, theirs)})"

    def level(self, policy: str, rival: str) -> str:
        """A clause for where the policy neither leads the rival nor trails it."""
        if self.means[policy] or self.means[rival]:
            return f"{self.noun} is about the same ({self.amount(self.means[policy])})"
        is_service = self.metric == metrics.PEOPLE_NOT_SERVED
        return "everybody is served" if is_service else f"{self.noun} stays at zero"

    def to_settle(self, policy: str, other: str) -> str:
        """A sentence on what would prove the policy's lead."""
        return settling(self.at.difference(policy, self.metric.column, other))

    def amount(self, value: float) -> str:
        if self.metric.is_share:
            return rough_percent(value)
        return f"{rough(value * self.metric.scale)} {self.metric.difference}".rstrip()

    def _instead(self, ours: float, theirs: float) -> str:
        one, other = apart(ours * self.metric.scale, theirs * self.metric.scale)
        if self.metric.is_share:
            return f"{one}% instead of {other}%"
        return f"{one} instead of {other} {self.metric.unit}".rstrip()

    def exceeds(self, margin: Margin, policy: str, other: str) -> bool:
        if policy not in self.means or other not in self.means:
            return False
        ours, theirs = self.means[policy], self.means[other]
        return margin.separates(*((theirs, ours) if self.metric.more_is_better else (ours, theirs)))


@dataclass(frozen=True)
class Overload(Figure):
    """The load above capacity."""

    least_time: float = 0.0
    """An overload for up to this share of the window puts no policy behind."""

    def exceeds(self, margin: Margin, policy: str, other: str) -> bool:
        lasts = (
            other in self.means
            and fmean(map(time_overloaded, self.at.runs[other])) > self.least_time
        )
        return lasts and super().exceeds(margin, policy, other)

    def proves(self, policy: str, other: str) -> bool:
        """Overload comes in bursts, so the links' peaks may prove a lead where its mean cannot."""
        stays_below = self.at.overloads(other) and not self.at.overloads(policy)
        by_peaks = stays_below and self.at.above(other, metrics.FULLEST.column, policy)
        return by_peaks or super().proves(policy, other)


def settling(difference: Estimate | None, also: str = "") -> str:
    if difference is None or difference.half_width is None:
        return "Too few replications have this figure for both: run more."
    count = replications_to_settle(difference)
    if count is None:
        return f"Even {MOST_REPLICATIONS:,} replications may not settle it."
    return f"About {count} replications{also} would settle it."


def service(at: Comparison) -> Figure:
    margins = Margin(amount=0.01), Margin(0.25, 0.005)
    return Figure(at, metrics.PEOPLE_NOT_SERVED, "the share not served", *margins)


def delivery(at: Comparison) -> list[Figure]:
    """Costs can be compared only between policies of which neither leads on any of these.

    The traffic admitted shows streams that were refused before the window, such as always-on ones.
    """
    margins = Margin(0.02), Margin(0.1)
    rate = Figure(at, metrics.MEAN_RATE, "the mean rate", *margins, is_topic=True)
    return [
        service(at),
        *[rate] * metrics.rates_adapt(at),
        Figure(at, metrics.TRAFFIC_ADMITTED, "the traffic admitted", *margins),
    ]


def deliver_alike(at: Comparison, one: str, other: str) -> bool:
    differ = any(each.leads(one, other) or each.leads(other, one) for each in delivery(at))
    return not (differ or at.overloads(one) or at.overloads(other))


def is_comparable(at: Comparison, policy: str, column: str, other: str | None = None) -> bool:
    """Whether its figure may be called better or worse than the other's, or the baseline's."""
    other = at.baseline if other is None else other
    if column in (metrics.COST, "cost_rate") and not _same_costs(at, policy, other):
        return False
    return column not in _FALL_WITH_DELIVERY or deliver_alike(at, policy, other)


def _same_costs(at: Comparison, one: str, other: str) -> bool:
    ours, theirs = (
        {(*run.facts.changed_costs,) for run in at.runs.get(p, ())} for p in (one, other)
    )
    return ours == theirs or not (ours and theirs)


def can_be_drawn(at: Comparison, policy: str, column: str) -> bool:
    """As `is_comparable`. The baseline's own cost also misleads where it delivers less."""
    if policy == at.baseline and column in _FALL_WITH_DELIVERY:
        others = product(delivery(at), at.policies)
        return not (at.overloads(policy) or any(f.leads(other, policy) for f, other in others))
    return is_comparable(at, policy, column)


def cost(at: Comparison) -> Figure:
    return Figure(at, metrics.cost_metric(at), "cost", Margin(0.01))


def figures(at: Comparison) -> list[Figure]:
    """In the order in which they decide: overload, what is delivered, outage, the objective,
    the delay of meetings, then cost."""
    served, *rest = delivery(at)
    topics = []
    if at.occurs(metrics.OUTAGE.column):
        topics.append(Figure(at, metrics.OUTAGE, "outage", Margin(0.02), Margin(0.5), True))
    if (column := at.targets.objective) and column != metrics.COST:
        metric = metrics.metric_of(column, at)
        noun = column if metric.title == column else f"the {metric.title.lower()}"
        topics.append(Figure(at, metric, noun, Margin(0.01), is_topic=True))
    if at.occurs("participants"):
        served = replace(served, notable=Margin(amount=0.001), is_topic=True)
        topics.append(Figure(at, metrics.DELAY, "the worst delay", Margin(0.05), Margin(0.5), True))
    excess = metrics.overload_metric(at)
    overload = Overload(at, excess, "the load above capacity", Margin(0.05), Margin(1.0))
    if not at.occurs(excess.column):
        return [served, *rest, *topics, cost(at)]
    # A moment of overload is the lesser evil beside many who are not served.
    return [replace(overload, least_time=0.01), served, *rest, overload, *topics, cost(at)]
