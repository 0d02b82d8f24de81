"""Means with their intervals, as the cells of tables."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from analysis.statistics.comparison import Comparison
from analysis.statistics.metrics import Metric
from analysis.statistics.wording import MISSING, brief, mean_and_margin


class Cell(NamedTuple):
    text: str
    margin: str = ""
    sign: int = 0
    """-1 or 1 where it is clearly below or above the baseline's."""
    more_is_better: bool = False


@dataclass(frozen=True)
class TextTable:
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)


def cell(at: Comparison, policy: str, metric: Metric) -> Cell:
    found = at.estimate(policy, metric.column)
    if found is None:
        return Cell(MISSING)
    if (bound := at.zero_bound(policy, metric.column)) is not None:
        text, margin = "0", f"(< {brief(bound * metric.scale)})"
    else:
        text, margin = mean_and_margin(found.scaled(metric.scale)) if found.mean else ("0", "")
    return Cell(text, margin, more_is_better=metric.more_is_better)


def replications(points: Collection[Comparison]) -> str:
    counts = [len(runs) for at in points for runs in at.runs.values()]
    return " to ".join(map(str, sorted({min(counts), max(counts)})))


def cell_notes(at: Comparison) -> list[str]:
    notes = [
        f"Means of {replications([at])} replications ± their 95% intervals."
        if at.replicated
        else "One replication gives no intervals."
    ]
    if any(at.zero_bound(policy, "blocking") for policy in at.policies):
        notes.append("(< x) is the 95% upper bound where nothing was blocked.")
    return notes
