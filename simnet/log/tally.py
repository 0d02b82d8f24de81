"""The counts and latencies from which a run's summary is made. All of it is inside the window."""

from array import array
from collections import Counter
from statistics import fmean

import numpy as np

Figures = dict[str, int | float | None]


def ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


class Latencies:
    """Exact quantiles need every value, but the zeros, which are most, need only be counted."""

    def __init__(self) -> None:
        self.count = 0
        self._positive = array("d")

    def add(self, milliseconds: float) -> None:
        self.count += 1
        if milliseconds:
            self._positive.append(milliseconds)

    def figures(self, prefix: str, percentiles: tuple[int, ...]) -> Figures:
        values = np.frombuffer(self._positive, dtype=np.float64)
        values.sort()
        count, zeros = self.count, self.count - len(values)

        def ranked(rank: int) -> float:
            position = min(rank, count - 1) - zeros
            return float(values[position]) if position >= 0 else 0.0

        figures: Figures = {f"{prefix}_mean": ratio(float(values.sum()), count)}
        for percentile in percentiles:
            rank, share = divmod((count - 1) * percentile, 100)
            figures[f"{prefix}_p{percentile}"] = (
                ranked(rank) + (ranked(rank + 1) - ranked(rank)) * share / 100 if count else None
            )
        return figures


class Tally:
    def __init__(self) -> None:
        self.outcomes: Counter[str | None] = Counter()
        """Of joins; blocked ones also by their reason."""
        self.participants: Counter[str] = Counter()
        self.setup, self.branch_setup = Latencies(), Latencies()
        self.participant_setup = Latencies()
        self.delay_ms_max = -1.0
        self.reroutes = self.switches = self.delay_repairs = 0
        self.gaps: list[float] = []
        self.gap_bounds: list[float] = []

    def figures(self) -> Figures:
        outcomes, people = self.outcomes, self.participants
        counts = {name: outcomes[name] for name in ("served", "blocked", "abandoned", "pending")}
        joins, branches = sum(counts.values()), self.branch_setup.count
        reasons = ("capacity", "delay", "unreachable")
        return {
            "joins": joins,
            **counts,
            "blocking": ratio(counts["blocked"], joins),
            **self.setup.figures("setup_ms", (50, 95, 99)),
            "branch_joins": branches,
            **self.branch_setup.figures("branch_setup_ms", (95,)),
            "delay_ms_max": self.delay_ms_max if self.delay_ms_max >= 0 else None,
            "reroutes": self.reroutes,
            **{f"blocked_{reason}": outcomes[reason] for reason in reasons},
            "delay_repairs": self.delay_repairs,
            "switches": self.switches,
            "participants": people.total(),
            "participants_served": people["served"],
            "participants_blocked": people["blocked"],
            "participant_blocking": ratio(people["blocked"], people.total()),
            **self.participant_setup.figures("participant_setup_ms", (95,)),
            "gaps_proven": len(self.gaps),
            "gap_mean": fmean(self.gaps) if self.gaps else None,
            "gap_max": max(self.gaps, default=None),
            "gaps_unproven": len(self.gap_bounds),
            "gap_bound_mean": fmean(self.gap_bounds) if self.gap_bounds else None,
            "gap_bound_max": max(self.gap_bounds, default=None),
        }
