"""The figures that policies are judged on, and the differences that count."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from analysis.statistics import metrics
from analysis.statistics.comparison import Comparison
from analysis.statistics.metrics import Metric
from analysis.statistics.wording import brief, percent

_TRACE = 1e-4
"""Shares that differ by less are level, however many times larger one is."""


class Margin(NamedTuple):
    """A share of the lower figure, plus an amount."""

    share: float = 0.0
    amount: float = 0.0

    def separates(self, one: float, other: float) -> bool:
        return max(one, other) > min(one, other) * (1 + self.share) + self.amount

    @property
    def words(self) -> str:
        """An amount stands alone only in the margin of a share."""
        if self.share:
            return percent(self.share)
        return f"{brief(100 * self.amount)} percentage point{'s' * (self.amount != 0.01)}"


_ONE_PERCENT, _FIVE_PERCENT = Margin(0.01), Margin(0.05)
_LATENCY = Margin(0.05, 1.0)
"""Nobody notices a millisecond."""


@dataclass(frozen=True)
class Measure:
    metric: Metric
    noun: str = ""
    price: str = ""
    """The words after the amount by which a policy is worse."""
    notable: Margin = _FIVE_PERCENT
    """A difference within this gets no mark, and is no price, however sure it is."""
    decisive: Margin | None = None
    """Beyond this, a sure lead puts the other policy out. None if the figure decides nothing."""
    large: Margin | None = None
    """Beyond this, the other is out even where few replications leave the lead unproven."""
    is_topic: bool = False
    """The experiment is about it, so it is shown even where all policies are level."""
    least_overload: float | None = None
    """A policy is behind only if it overloads links for over this share of the window."""
    target: float | None = None
    """Between two policies that both keep it, the figure decides nothing."""
    price_has_unit: bool = False
    """The price's words say what is counted, so no unit stands before them."""

    @property
    def column(self) -> str:
        return self.metric.column


SERVICE = Measure(
    metrics.PEOPLE_NOT_SERVED,
    "the share not served",
    "more not served",
    notable=Margin(0.05, _TRACE),
    decisive=Margin(amount=0.01),
    large=Margin(0.25, 0.005),
)
_RATE_MARGINS = Margin(0.02), Margin(0.02), Margin(0.1)
_RATE = Measure(metrics.MEAN_RATE, "the mean rate", "less mean rate", *_RATE_MARGINS)
_ADMITTED = Measure(
    metrics.TRAFFIC_ADMITTED, "the traffic admitted", "less traffic", *_RATE_MARGINS
)
_STEPPED_DOWN = Measure(metrics.STEPPED_DOWN, "", "more stepped down", Margin(amount=0.01))
_OUTAGE = Measure(metrics.OUTAGE, "outage", "more outage", Margin(0.02), Margin(0.02), Margin(0.5))
_PROTECTED = Measure(
    metrics.PROTECTED,
    "the share protected",
    "less protection",
    notable=Margin(amount=0.01),
    decisive=Margin(amount=0.01),
    large=Margin(amount=0.1),
)
_FULLEST = Measure(
    metrics.FULLEST, "the fullest link", "more on the fullest link", Margin(0.1, 0.02)
)
_BEHIND = Measure(
    metrics.BEHIND_OVERLOAD,
    "the audience behind overloaded links",
    "more viewers behind overloaded links",
    decisive=_FIVE_PERCENT,
    is_topic=True,
    price_has_unit=True,
)
_BANDWIDTH = Measure(metrics.BANDWIDTH, "bandwidth", "more bandwidth", _ONE_PERCENT)
_SETUP = Measure(metrics.SETUP, "setup latency", "more setup latency", _LATENCY)
_DELAY = Measure(metrics.DELAY, "the worst delay", "more worst-case delay", _LATENCY)
_REROUTES = Measure(
    metrics.REROUTES, "the number of reroutes", "more reroutes per run", price_has_unit=True
)
_STATE = Measure(
    metrics.STATE, "the state in routers", "more entries in routers", price_has_unit=True
)


def delivery(at: Comparison) -> list[Measure]:
    """Costs can be compared only between policies of which neither leads on any of these.

    The traffic admitted shows streams that were refused before the window, such as always-on ones.
    """
    return [SERVICE, *[_RATE] * metrics.rates_adapt(at), _ADMITTED]


def measures(at: Comparison) -> list[Measure]:
    """Those with a decisive margin decide in this order."""
    overloads, meets = at.occurs(metrics.OVERLOAD.column), at.occurs("participants")
    overload = Measure(
        metrics.overload_metric(at),
        "the load above capacity",
        "more load above capacity",
        decisive=_FIVE_PERCENT,
        large=Margin(1.0),
        is_topic=True,
    )
    target = at.targets.utilization or (1.0 if overloads else None)
    near = Margin(0.02)
    fullest = replace(_FULLEST, notable=near, decisive=near, is_topic=True, target=target)
    # Behind an overloaded link, being served at the full rate means little.
    service = replace(SERVICE, decisive=Margin(amount=0.001), is_topic=not overloads)
    rates = [replace(_RATE, is_topic=not overloads), _STEPPED_DOWN]
    delay = replace(_DELAY, decisive=_FIVE_PERCENT, large=Margin(0.5), is_topic=True)
    first = [
        # A moment of overload is the lesser evil beside many who are not served.
        *[replace(overload, least_overload=0.01)] * overloads,
        service if meets else SERVICE,
        *rates * metrics.rates_adapt(at),
        replace(_ADMITTED, is_topic=not at.occurs("joins")),
        *[replace(overload, least_overload=0.0), _BEHIND] * overloads,
        *[fullest] * bool(target),
        *[replace(_OUTAGE, is_topic=True)] * at.occurs(_OUTAGE.column),
    ]
    last = [
        *[_PROTECTED] * at.occurs(_PROTECTED.column),
        *[delay] * meets,
        Measure(metrics.cost_metric(at), "cost", "more cost", _ONE_PERCENT, _ONE_PERCENT),
        _BANDWIDTH,
        *[_FULLEST] * (not target),
        _SETUP,
        *[_DELAY] * (not meets),
        _REROUTES,
        _STATE,
    ]
    return _around_objective(at, first, last)


def _around_objective(at: Comparison, first: list[Measure], last: list[Measure]) -> list[Measure]:
    if at.targets.objective in (None, metrics.COST):
        return [*first, *last]
    objective = _objective(metrics.metric_of(at.targets.objective, at), [*first, *last])
    return [*first, objective, *(each for each in last if each.column != objective.column)]


def _objective(metric: Metric, known: list[Measure]) -> Measure:
    noun = metric.column if metric.title == metric.column else f"the {metric.title.lower()}"
    price = f"{'less' if metric.more_is_better else 'more'} in {noun}"
    like = by_column(known).get(metric.column, Measure(metric, noun, price))
    margin = Margin(0.01, _TRACE * metric.is_share)
    return Measure(
        metric,
        like.noun or noun,
        like.price,
        notable=margin,
        decisive=margin,
        is_topic=True,
        price_has_unit=like.price_has_unit,
    )


def measures_by_load(at: Comparison) -> list[Measure]:
    """The load carried stands for all that is delivered. The others are taken at one load."""
    noun = f"the load carried at {at.targets.words}"
    margins = _ONE_PERCENT, _ONE_PERCENT
    load = Measure(metrics.LOAD_CARRIED, noun, "less load carried", *margins, is_topic=True)
    return _around_objective(at, [load, _OUTAGE], [_PROTECTED, _SETUP, _DELAY, _REROUTES])


def by_column(known: Sequence[Measure]) -> dict[str, Measure]:
    """Each figure once. Of two measures of one, the later has the finer margins."""
    return {each.column: each for each in known}


def measure_of(metric: Metric, known: Sequence[Measure]) -> Measure:
    """For any column of a table."""
    usual = _LATENCY if metric.difference.endswith("ms") else Margin(0.05, _TRACE * metric.is_share)
    return by_column(known).get(metric.column, Measure(metric, notable=usual))
