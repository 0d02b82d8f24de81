"""The policies at one point of a sweep, side by side."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any, Self

import polars as pl

from analysis.folder.results import Results, swept_columns
from analysis.folder.runs import Run
from analysis.statistics.audience import admitted_mbps
from analysis.statistics.intervals import (
    Change,
    Estimate,
    bound_after_none,
    estimate,
    paired_change,
    paired_difference,
)
from analysis.statistics.overload import Targets
from routing.errors import unknown_name
from simnet.tables.columns import SUMMARY
from simnet.workloads.outcomes import BLOCKED, CAUSES

PEOPLE, NOT_SERVED, SHORTFALL, ADMITTED = "people", "not_served", "shortfall", "admitted_mbps"
_DERIVED: dict[str, Callable[[Run], float | None]] = {
    PEOPLE: lambda run: run.people,
    NOT_SERVED: lambda run: run.not_served,
    ADMITTED: admitted_mbps,
}
"""Figures that are compared as the summary's columns are."""

TRIALS = {
    "blocking": "joins",
    "participant_blocking": "participants",
    NOT_SERVED: PEOPLE,
    SHORTFALL: PEOPLE,
}
"""The columns that are shares, and what they are shares of."""


@dataclass(frozen=True)
class Comparison:
    point: int
    runs: Mapping[str, Sequence[Run]]
    """By policy, in the scenario's order; only those with a finished run."""
    baseline: str
    replayed: bool
    """A trace gives every replication the same joins, so they are no new trials."""
    targets: Targets

    @property
    def policies(self) -> list[str]:
        return list(self.runs)

    @property
    def replicated(self) -> bool:
        return any(len(runs) > 1 for runs in self.runs.values())

    @property
    def all_runs(self) -> list[Run]:
        return [run for runs in self.runs.values() for run in runs]

    def is_exact(self, *policies: str) -> bool:
        """Chance plays no part in the figures of these policies; by default, of any."""
        return all(
            run.facts.deterministic or (len(runs) > 1 and run.summary == runs[0].summary)
            for runs in (self.runs.get(policy, ()) for policy in policies or self.runs)
            for run in runs
        )

    def varies(self, *policies: str) -> bool:
        """There are several replications, and they show chance at work."""
        return self.replicated and not self.is_exact(*policies)

    @property
    def is_one_draw(self) -> bool:
        """Chance plays a part, and a single replication cannot show how large."""
        return not (self.replicated or self.is_exact())

    @property
    def cost_unit(self) -> str:
        return cost_unit(self.all_runs)

    def in_common(self) -> Self:
        """Only the replications that all policies finished, so that all met the same viewers."""
        finished = ({run.key.replication for run in runs} for runs in self.runs.values())
        common = set.intersection(*finished)
        kept = {
            p: [r for r in runs if r.key.replication in common] for p, runs in self.runs.items()
        }
        return replace(self, runs=kept) if common else self

    def values(self, policy: str, column: str) -> dict[int, float]:
        """By replication, where the figure exists."""
        derived = self.targets.shortfall if column == SHORTFALL else _DERIVED.get(column)
        figures = {
            run.key.replication: derived(run) if derived else run.summary.get(column)
            for run in self.runs.get(policy, ())
        }
        return {at: value for at, value in figures.items() if value is not None}

    def total(self, policy: str, column: str) -> float:
        return sum(self.values(policy, column).values())

    def grand_total(self, column: str) -> float:
        return sum(self.total(policy, column) for policy in self.runs)

    def occurs(self, column: str) -> bool:
        return self.grand_total(column) > 0

    def overloads(self, policy: str) -> bool:
        return self.total(policy, "overload_s") > 0

    def causes(self) -> list[str]:
        """Why people were not served, the most frequent first."""
        counts = Counter[str]()
        for fate, words in CAUSES.items():
            counts[words] += int(self.grand_total(f"blocked_{fate}" if fate in BLOCKED else fate))
        return [words for words, count in counts.most_common() if count]

    def estimate(self, policy: str, column: str) -> Estimate | None:
        return estimate(self.values(policy, column).values())

    def means(self, column: str) -> dict[str, float]:
        samples = {policy: self.values(policy, column) for policy in self.runs}
        return {policy: fmean(sample.values()) for policy, sample in samples.items() if sample}

    def paired_means(self, policy: str, other: str, column: str) -> tuple[float, float] | None:
        """Of both policies, over the replications in which both have the figure."""
        ours, theirs = self.values(policy, column), self.values(other, column)
        both = [at for at in ours if at in theirs]
        return (
            (fmean(map(ours.__getitem__, both)), fmean(map(theirs.__getitem__, both)))
            if both
            else None
        )

    def zero_bound(self, policy: str, column: str) -> float | None:
        """The upper bound of a share that was zero in every replication; otherwise None."""
        if column not in TRIALS or self.total(policy, column):
            return None
        counts = self.values(policy, TRIALS[column]).values()
        trials = int(max(counts, default=0) if self.replayed else sum(counts))
        return bound_after_none(trials) if trials else None

    def interval(self, policy: str, column: str) -> tuple[float, float] | None:
        """Kept to the values that the figure can take."""
        if (bound := self.zero_bound(policy, column)) is not None:
            return 0.0, bound
        found = self.estimate(policy, column)
        if found is None or found.low is None or found.high is None:
            return None
        return max(found.low, 0.0), min(found.high, 1.0) if column in TRIALS else found.high

    def difference(self, policy: str, column: str, other: str | None = None) -> Estimate | None:
        """The policy minus the other, by default the baseline."""
        theirs = self.values(self.baseline if other is None else other, column)
        return paired_difference(self.values(policy, column), theirs)

    def above(self, policy: str, column: str, other: str) -> bool:
        difference = self.difference(policy, column, other)
        return difference is not None and difference.sign > 0

    def change(self, policy: str, column: str) -> Change | None:
        return paired_change(self.values(policy, column), self.values(self.baseline, column))

    def ratio(self, policy: str, column: str, to: str) -> Estimate | None:
        """One of the policy's figures over another, taken in each replication."""
        below = self.values(policy, to)
        above = self.values(policy, column)
        return estimate(value / below[at] for at, value in above.items() if below.get(at))

    def gap(self, policy: str, column: str) -> float | None:
        """One of the summary's gaps: the worst of all replications, or their mean."""
        values = self.values(policy, column).values()
        return None if not values else max(values) if column.endswith("_max") else fmean(values)


def cost_unit(runs: Iterable[Run]) -> str:
    """That of a link's cost, if all the runs' networks have the same."""
    first, *others = {run.facts.cost_unit for run in runs}
    return first if first and not others else "cost units"


def comparisons(results: Results) -> dict[int, Comparison]:
    """By point, for those with a finished run."""
    points: dict[int, dict[str, list[Run]]] = {}
    for run in results.runs:
        points.setdefault(run.key.point, {}).setdefault(run.key.policy, []).append(run)
    manifest = results.manifest
    shared = manifest.baseline, may_repeat(manifest.scenario), Targets.of(manifest)
    return {point: Comparison(point, runs, *shared) for point, runs in points.items()}


def may_repeat(scenario: dict[str, Any]) -> bool:
    """Whether replications may meet the same viewers, as they do from a file."""
    swept = [values for key, values in scenario.get("sweep", {}).items() if "workload" in key]
    tables = [scenario.get("workload"), *swept]
    return any(kind not in ("cdn", "conference") for kind in _workload_kinds(tables))


def _workload_kinds(setting: object) -> Iterator[object]:
    if isinstance(setting, dict):
        yield "trace" if setting.get("file") else setting.get("kind", "cdn")
    elif isinstance(setting, list):
        for entry in setting:
            yield from _workload_kinds(entry)


_FIGURES = ("mean", "low", "high", "difference", "difference_low", "difference_high")
_COLUMNS = {
    "policy": pl.String(),
    "metric": pl.String(),
    "replications": pl.Int64(),
    **dict.fromkeys(_FIGURES, pl.Float64()),
}


def compare(results: Results, baseline: str | None = None) -> pl.DataFrame:
    """Means and paired differences from the baseline, each with its 95% interval.

    Args:
        results: What `analysis.load` or `scenarios.run` returned.
        baseline: The label of the policy to compare with. By default the scenario's baseline.

    Returns:
        A row for each point of the sweep, `policy` and summary column (`metric`). It has the
        number of `replications`, the `mean` from `low` to `high`, and the `difference` from
        `difference_low` to `difference_high`.

    Example:
        >>> import analysis, scenarios
        >>> experiment = scenarios.load("halin", policies=["spt", "tm"])
        >>> results = scenarios.run(experiment, "study", jobs=1, report=False)
        >>> cost = analysis.compare(results).filter(policy="tm", metric="cost_per_delivered")
        >>> cost["difference_high"].item() < 0  # tm is clearly cheaper than spt.
        True
    """
    if baseline is not None and baseline not in results.manifest.policies:
        raise ValueError(unknown_name("policy", baseline, results.manifest.policies))
    points, rows = [], []
    for point, at in comparisons(results).items():
        for policy in at.policies:
            for column in SUMMARY:
                if found := at.estimate(policy, column):
                    interval = at.interval(policy, column) or (None, None)
                    gap = at.difference(policy, column, baseline)
                    against = (gap.mean, gap.low, gap.high) if gap else (None, None, None)
                    points.append(point)
                    rows.append((policy, column, found.count, found.mean, *interval, *against))
    table = pl.DataFrame(rows, schema=_COLUMNS, orient="row")
    return pl.DataFrame([*swept_columns(results.manifest, points), *table])
