"""The counts and latencies from which a run's summary is made. All of it is inside the window."""

from contextlib import closing
from functools import partial
from statistics import fmean

import numpy as np

from routing.arrays import Bools
from simnet.log.latencies import Latencies
from simnet.log.outcomes import BLOCKED, JOINS, SERVED, WAITED, Group, Outcomes, count, not_served
from simnet.state.observer import OUTCOMES, Records

Figures = dict[str, int | float | None]


def ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _latency_figures(latencies: Latencies, prefix: str, percentiles: tuple[int, ...]) -> Figures:
    with closing(latencies):
        figures = {f"{prefix}_p{percent}": latencies.percentile(percent) for percent in percentiles}
        return {f"{prefix}_mean": ratio(latencies.total(), latencies.count), **figures}


class Tally:
    """Running counts."""

    def __init__(self, warmup: float) -> None:
        self.outcomes = Outcomes(warmup)
        self.setup, self.branch_setup = Latencies(), Latencies()
        self.participant_setup = Latencies()
        self.delay_ms_max, self.outage_s = -1.0, 0.0
        self.reroutes = self.switches = self.delay_repairs = 0
        self.gaps: list[float] = []
        self.gap_bounds: list[float] = []
        self.floors = np.zeros(3)
        """Summed over the samples: viewers, those without data, and the fewest possible."""

    def add_joins(self, joins: Records, counted: Bools) -> None:
        self.outcomes.add_joins(joins)
        served = counted & (joins["outcome"] == OUTCOMES.index("served"))
        self.setup.add(joins["setup_ms"][served])
        self.branch_setup.add(joins["setup_ms"][served & joins["branch"]])

    def figures(self, rates_adapt: bool) -> Figures:
        joins = partial(count, self.outcomes.total, JOINS)
        people = partial(count, self.outcomes.total, [Group.PARTICIPANTS, Group.BRIEF_PARTICIPANTS])
        wanting, unserved, floor = self.floors.tolist()
        return {
            "joins": joins(),
            "served": joins(SERVED),
            "blocked": joins(BLOCKED),
            **{fate: joins([fate]) for fate in WAITED},
            "blocking": ratio(joins(BLOCKED), joins()),
            "not_served": not_served(self.outcomes.total),
            **_latency_figures(self.setup, "setup_ms", (50, 95, 99)),
            "branch_joins": self.branch_setup.count,
            **_latency_figures(self.branch_setup, "branch_setup_ms", (95,)),
            "delay_ms_max": self.delay_ms_max if self.delay_ms_max >= 0 else None,
            "reroutes": self.reroutes,
            "outage_s": self.outage_s,
            **{f"blocked_{reason}": joins([reason]) for reason in BLOCKED},
            "delay_repairs": self.delay_repairs,
            "switches": self.switches,
            "participants": people(),
            "participants_served": people(SERVED),
            "participants_blocked": people(BLOCKED),
            "participant_blocking": ratio(people(BLOCKED), people()),
            **_latency_figures(self.participant_setup, "participant_setup_ms", (95,)),
            "gaps_proven": len(self.gaps),
            "gap_mean": fmean(self.gaps) if self.gaps else None,
            "gap_max": max(self.gaps, default=None),
            "gaps_unproven": len(self.gap_bounds),
            "gap_bound_mean": fmean(self.gap_bounds) if self.gap_bounds else None,
            "gap_bound_max": max(self.gap_bounds, default=None),
            "downgraded_share": ratio(joins(["stepped down"]), joins(SERVED) * rates_adapt),
            "unserved": ratio(unserved, wanting),
            "unserved_floor": ratio(floor, wanting),
        }
