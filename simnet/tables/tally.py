"""The counts and latencies from which a run's summary is made. All of it is inside the window."""

import tempfile
from array import array
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from statistics import fmean
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from routing.arrays import Bools, Floats
from simnet.workloads.outcomes import (
    BLOCKED,
    JOINS,
    OUTCOMES,
    SERVED,
    WAITED,
    Group,
    Outcomes,
    Records,
    count,
    not_served,
)

VALUES_KEPT = 250_000
_DIGIT_BITS = 16


class Latencies:
    """Exact percentiles in memory that does not grow. Zeros, which are most values, are only
    counted, and the rest overflows into a temporary file."""

    def __init__(self) -> None:
        self.count = self._zeros = 0
        self._recent = array("d")
        self._overflow: IO[bytes] | None = None

    def add(self, milliseconds: ArrayLike) -> None:
        values = np.asarray(milliseconds, np.float64)
        positive = values[values > 0]
        self.count += len(values)
        self._zeros += len(values) - len(positive)
        self._recent.frombytes(positive.tobytes())
        if len(self._recent) >= VALUES_KEPT:
            self._overflow = self._overflow or tempfile.TemporaryFile()  # noqa: SIM115
            self._overflow.write(self._recent)
            del self._recent[:]

    def total(self) -> float:
        return sum(float(values.sum()) for values in self._positive())

    def percentile(self, percent: int) -> float | None:
        """Interpolated linearly."""
        if not self.count:
            return None
        rank, share = divmod((self.count - 1) * percent, 100)
        below = self._ranked(rank)
        return below + (self._ranked(rank + 1) - below) * share / 100 if share else below

    def close(self) -> None:
        if self._overflow is not None:
            self._overflow.close()

    def _positive(self) -> Iterator[Floats]:
        if self._overflow is not None:
            self._overflow.seek(0)
            while block := self._overflow.read(8 * VALUES_KEPT):
                yield np.frombuffer(block)
        yield np.array(self._recent)

    def _ranked(self, rank: int) -> float:
        """Positive floats order as their bits do, so a value on disk is found digit by digit."""
        rank -= self._zeros
        if rank < 0:
            return 0.0
        if self._overflow is None:
            return float(np.partition(self._recent, rank)[rank])
        found = 0
        for shift in range(64 - _DIGIT_BITS, -1, -_DIGIT_BITS):
            counts = np.zeros(1 << _DIGIT_BITS, dtype=np.int64)
            for values in self._positive():
                digits = (values.view(np.int64) >> shift) - (found << _DIGIT_BITS)
                in_range = digits[(digits >= 0) & (digits < len(counts))]
                counts += np.bincount(in_range, minlength=len(counts))
            digit = int(np.searchsorted(counts.cumsum(), rank, side="right"))
            rank -= int(counts[:digit].sum())
            found = (found << _DIGIT_BITS) + digit
        return float(np.int64(found).view(np.float64))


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
        self.peaks = np.zeros(3)
        """The number of samples; summed over them, the fullest arc and the least possible."""

    def add_joins(self, joins: Records, counted: Bools) -> None:
        self.outcomes.add_joins(joins)
        served = counted & (joins["outcome"] == OUTCOMES.index("served"))
        self.setup.add(joins["setup_ms"][served])
        self.branch_setup.add(joins["setup_ms"][served & joins["branch"]])

    def figures(self, rates_adapt: bool) -> Figures:
        joins = partial(count, self.outcomes.total, JOINS)
        people = partial(count, self.outcomes.total, [Group.PARTICIPANTS, Group.BRIEF_PARTICIPANTS])
        wanting, unserved, floor = self.floors.tolist()
        samples, fullest, least_full = self.peaks.tolist()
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
            "utilization_sampled": ratio(fullest, samples),
            "utilization_floor": ratio(least_full, samples),
        }
