"""The figures that charts and tables show, with their titles and units."""

from typing import NamedTuple

from analysis.statistics.comparison import ADMITTED, NOT_SERVED, Comparison
from analysis.statistics.floor import FLOOR, UNSERVED
from analysis.statistics.wording import number, percent, rate_unit


class Metric(NamedTuple):
    column: str
    title: str
    unit: str
    scale: float = 1.0
    more_is_better: bool = False

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def difference(self) -> str:
        """The unit of a difference between two such figures."""
        return "percentage points" if self.is_share else self.unit.removeprefix("mean, ")

    @property
    def is_share(self) -> bool:
        return self.unit.startswith("%")

    def written(self, value: float) -> str:
        """In this unit, without it. A share is never rounded up to 100%."""
        if self.is_share and 0.9995 <= value < 1:
            return percent(value).removesuffix("%")
        return number(value * self.scale) if value else "0"


COST = "cost_per_delivered"
BLOCKING = Metric("blocking", "Blocked", "% of joins", 100)
PEOPLE_NOT_SERVED = Metric(NOT_SERVED, "Not served", "% of people", 100)
OVERLOAD = Metric("excess_mbps", "Overload", "Mbit/s")
FULLEST = Metric("utilization_peak", "Fullest link", "% at its peak", 100)
BEHIND_OVERLOAD = Metric("viewers_behind_overload", "Behind overload", "viewers")
ABANDONED = Metric("abandoned", "Abandoned", "joins per run")
BANDWIDTH = Metric("bandwidth_per_delivered", "Bandwidth", "links per viewer")
SETUP = Metric("branch_setup_ms_mean", "Branch setup", "mean, ms")
DELAY = Metric("delay_ms_max", "Worst delay", "ms")
REROUTES = Metric("reroutes", "Reroutes", "per run")
STATE = Metric("state_mean", "State", "entries")
STATE_MAX = Metric("state_max", "Most state", "entries at one router")
BRANCHING = Metric("branching_mean", "Branching", "entries")
OUTAGE = Metric("outage_s", "Outage", "viewer-seconds per run")
PROTECTED = Metric("protected_share", "Protected", "% of viewers", 100, more_is_better=True)
MEAN_RATE = Metric("rate_mbps_mean", "Mean rate", "Mbit/s", more_is_better=True)
STEPPED_DOWN = Metric("downgraded_share", "Stepped down", "% of joins", 100)
TRAFFIC_ADMITTED = Metric(ADMITTED, "Admitted", "Mbit/s", more_is_better=True)
LOAD_CARRIED = Metric("load", "Load carried", "", more_is_better=True)
FLOOR_METRICS = (
    Metric(UNSERVED, "Unserved", "% of viewers", 100),
    Metric(FLOOR, "Floor", "% of viewers", 100),
)
PEAK_METRICS = (
    Metric("utilization_sampled", "Fullest link", "% when sampled", 100),
    Metric("utilization_floor", "Least possible", "% when sampled", 100),
)
_MORE_IS_BETTER = {"served", "participants_served", "delivered_mbps"}
IN_PERCENT = {
    COST,
    *(each.column for each in (BANDWIDTH, OUTAGE, TRAFFIC_ADMITTED, STATE, LOAD_CARRIED)),
}
"""The columns whose changes a table gives in percent, and not in their own unit."""


def cost_metric(at: Comparison) -> Metric:
    """Rate times cost over the rate delivered has the unit of a link's cost."""
    return Metric(COST, "Cost", f"{at.cost_unit} per viewer")


def overload_metric(at: Comparison) -> Metric:
    """In a unit that suits the worst policy's."""
    size, unit = rate_unit(max(at.means(OVERLOAD.column).values(), default=0))
    return OVERLOAD._replace(unit=unit, scale=1 / size)


def metric_of(column: str, at: Comparison) -> Metric:
    """That of a summary column. Without a title of its own, it has the column's name."""
    titled = [
        *(cost_metric(at), overload_metric(at), FULLEST, BLOCKING, PEOPLE_NOT_SERVED, ABANDONED),
        *(BANDWIDTH, SETUP, DELAY, REROUTES, STATE, STATE_MAX, BRANCHING, OUTAGE, PROTECTED),
        *(
            MEAN_RATE,
            STEPPED_DOWN,
            TRAFFIC_ADMITTED,
            BEHIND_OVERLOAD,
            *FLOOR_METRICS,
            *PEAK_METRICS,
        ),
    ]
    untitled = Metric(column, column, "", more_is_better=column in _MORE_IS_BETTER)
    return next((each for each in titled if each.column == column), untitled)


def rates_adapt(at: Comparison) -> bool:
    return bool(at.means(STEPPED_DOWN.column))


def headline_metrics(at: Comparison) -> list[Metric]:
    """Who was served and how well, then what that took."""
    objective = [metric_of(at.targets.objective, at)] if at.targets.objective else []
    shown = [
        *[overload_metric(at), FULLEST] * at.occurs(OVERLOAD.column),
        PEOPLE_NOT_SERVED,
        BLOCKING,
        *[MEAN_RATE, STEPPED_DOWN] * rates_adapt(at),
        *(metric for metric in (OUTAGE, PROTECTED) if at.occurs(metric.column)),
        *objective,
        cost_metric(at),
        BANDWIDTH,
        SETUP,
        DELAY,
        REROUTES,
        *[STATE] * at.occurs(STATE.column),
    ]
    return list(dict.fromkeys(shown))
