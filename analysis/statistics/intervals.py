"""95% confidence intervals across independent replications."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import fmean, stdev

ALPHA = 0.05
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Estimate:
    mean: float
    half_width: float | None
    """None from a single replication, or with an infinite value."""
    count: int

    @property
    def low(self) -> float | None:
        return None if self.half_width is None else self.mean - self.half_width

    @property
    def high(self) -> float | None:
        return None if self.half_width is None else self.mean + self.half_width

    @property
    def excludes_zero(self) -> bool:
        return self.half_width is not None and abs(self.mean) > self.half_width

    @property
    def sign(self) -> int:
        """0 unless the interval lies wholly on one side of zero."""
        return int(math.copysign(1, self.mean)) if self.excludes_zero else 0

    def scaled(self, factor: float) -> "Estimate":
        half_width = None if self.half_width is None else self.half_width * abs(factor)
        return Estimate(self.mean * factor, half_width, self.count)


def estimate(values: Iterable[float]) -> Estimate | None:
    """The mean with Student's t interval; None without a value."""
    from scipy.special import stdtrit

    sample = list(values)
    if len(sample) < 2:
        return Estimate(float(sample[0]), None, 1) if sample else None
    if math.inf in map(abs, sample):  # A gap above a lower bound of zero.
        return Estimate(sum(sample), None, len(sample))
    quantile = float(stdtrit(len(sample) - 1, 1 - ALPHA / 2))
    return Estimate(fmean(sample), quantile * stdev(sample) / math.sqrt(len(sample)), len(sample))


def paired_difference(ours: Mapping[int, float], theirs: Mapping[int, float]) -> Estimate | None:
    """Ours minus theirs, over the replications that both have. Rounding is no difference."""
    return estimate(
        0.0 if math.isclose(value, theirs[at], rel_tol=_ROUNDING) else value - theirs[at]
        for at, value in ours.items()
        if at in theirs
    )


def bound_after_none(trials: int) -> float:
    """The largest probability under which no event in so many independent trials has 5% chance."""
    return -math.expm1(math.log(ALPHA) / trials)
