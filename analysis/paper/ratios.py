"""`analysis.pooled`: each policy's ratio to the baseline, over the values of a swept key."""

import math
from collections.abc import Sequence

import polars as pl

from analysis.folder.results import Results, swept_columns
from analysis.statistics.capacity import lines_along
from analysis.statistics.comparison import Comparison, comparisons
from analysis.statistics.pooling import pool
from analysis.verdict.findings import is_comparable
from routing.errors import unknown_name
from simnet.tables.columns import SUMMARY

_COLUMNS = {
    **dict.fromkeys(("policy", "metric"), pl.String()),
    **dict.fromkeys(("ratio", "low", "high"), pl.Float64()),
    **dict.fromkeys(("count", "left_out", "not_comparable"), pl.Int64()),
}


def pooled(
    results: Results, over: str = "network.topology", baseline: str | None = None
) -> pl.DataFrame:
    """The geometric mean of each policy's ratio to the baseline, over the values of a swept key.

    Each value, such as a network, gives one ratio: that of the two policies' means, over the
    replications in which both have the figure.

    Args:
        results: What `analysis.load` or `scenarios.run` returned.
        over: The swept key. Each setting of any other swept key has its own rows.
        baseline: The label of the policy to compare with. By default the scenario's baseline.

    Returns:
        A row for each `policy` and summary column (`metric`), with the `ratio` and its 95%
        interval from `low` to `high`, which comes from the spread between the values. `count`
        values have a ratio; the rest are `left_out`, since a figure is zero, infinite or missing
        there. At `not_comparable` of those counted, one policy overloads links or delivers less,
        so a lower cost or state is no gain. One value gives no interval, and none no ratio.

    Raises:
        ValueError: The key is not swept, or no policy has that label.

    Example:
        >>> import analysis, scenarios
        >>> seeds = {"replications": 1, "sweep.seed": [1, 2, 3]}
        >>> experiment = scenarios.load("halin", policies=["spt", "tm"], settings=seeds)
        >>> results = scenarios.run(experiment, "seeds", jobs=1, report=False)
        >>> cost = analysis.pooled(results, "seed").filter(policy="tm", metric="cost_per_delivered")
        >>> cost["ratio"].item() < 1
        True
    """
    manifest, points = results.manifest, comparisons(results)
    axis, other = manifest.axis_of(over), manifest.baseline if baseline is None else baseline
    if other not in manifest.policies:
        raise ValueError(unknown_name("policy", other, manifest.policies))
    starts, rows = [], []
    for line in lines_along(manifest, axis):
        run = [points[point].in_common() for point in line if point in points]
        for column in SUMMARY:
            if any(at.means(column) for at in run):
                for policy in manifest.policies:
                    starts.append(line[0])
                    rows.append((policy, column, *_ratio(run, len(line), policy, other, column)))
    others = [key for place, key in enumerate(swept_columns(manifest, starts)) if place != axis]
    return pl.DataFrame([*others, *pl.DataFrame(rows, schema=_COLUMNS, orient="row")])


def _ratio(
    line: Sequence[Comparison], values: int, policy: str, other: str, column: str
) -> tuple[float | None, ...]:
    means = ((at, at.paired_means(policy, other, column)) for at in line)
    kept = [(at, pair) for at, pair in means if pair and all(0 < mean < math.inf for mean in pair)]
    unfair = sum(not is_comparable(at, policy, column, other) for at, _ in kept)
    counts = len(kept), values - len(kept), unfair
    found = pool([pair for _, pair in kept], geometric=True)
    if found is None:
        return None, None, None, *counts
    logs = found.difference.mean, found.difference.low, found.difference.high
    return *(None if each is None else math.exp(each) for each in logs), *counts
