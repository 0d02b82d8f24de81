"""What belongs on the first screen beside the verdict: what its figures hide, or rest on."""

from collections.abc import Iterator

import polars as pl

from analysis.folder.results import Results
from analysis.folder.runs import Run
from analysis.statistics.comparison import Comparison
from analysis.statistics.overload import overloaded_links
from analysis.statistics.sites import replicate_at
from analysis.statistics.warmup import warmup_warnings
from analysis.statistics.wording import counted, joined, name, rate, rough_percent
from analysis.verdict.delivery import chosen_sites, copies_per_node, savings
from analysis.verdict.judging import Judgements
from analysis.verdict.overload import fullest_links, overload_elsewhere

_MOST_NAMED = 3
_OTHER_REFUSALS = {
    "earlier": "Refused, of the joins made before the window",
    "streams": "Streams refused",
}
_STANDS_OUT = 1.5
"""Those are told only if they are over so many times the share not served."""


def caveats(judgements: Judgements) -> list[str]:
    at, points = judgements.main.at, judgements.points.values()
    found = [*fullest_links(at), *savings(judgements.main)]
    copying = {p: replicate_at(judgements.manifest, runs[0]) for p, runs in at.runs.items()}
    if using := [name(policy) for policy, nodes in copying.items() if nodes is not None]:
        found.append(copies_per_node(using))
    found += [f"{what}: {_by_policy(shares)}." for what, shares in _hidden_refusals(at) if shares]
    overloading = [run for run in at.all_runs if run.summary.get("overload_s")]
    if links := max(
        (overloaded_links(run, without_streams=True) for run in overloading), default=0
    ):
        found.append(f"The demands alone overload {counted(links, 'link')}, whatever the policy.")
    if lost := max(at.means("demands_lost_mbps").values(), default=0):
        found.append(f"On average {rate(lost)} of the demands have no path, and are lost.")
    counts_overload = judgements.main.load and not at.targets.utilization
    if counts_overload and any(each.occurs("overload_s") for each in points):
        found.append("In the load carried, the time in overload counts as not served.")
    if not judgements.main.load:
        found += overload_elsewhere(judgements.manifest, at, points)
    if unspread := [name(p) for p, runs in at.runs.items() if any(map(_lacks_ecmp, runs))]:
        found.append(
            f"Under {joined(unspread)}, all streams take the same one of several equal-cost paths; "
            "control.ecmp would spread them."
        )
    if any(run.facts.drawn_costs for run in at.all_runs):
        found.append("The links' costs are drawn at random (network.asymmetry), not measured.")
    return [*found, *chosen_sites(at)]


def run_warnings(results: Results) -> list[str]:
    """Those that only the runs could show."""
    told = (line for run in results.runs for line in run.facts.warnings)
    return [*dict.fromkeys(told), *warmup_warnings(results)]


def _lacks_ecmp(run: Run) -> bool:
    if not run.facts.unused_ties:
        return False
    refused = run.scan("joins").filter(reason="capacity").head(1)
    return bool(run.summary.get("overload_s")) or not refused.collect().is_empty()


def _hidden_refusals(at: Comparison) -> Iterator[tuple[str, dict[str, float]]]:
    """Those that the share not served leaves out, or dilutes.

    A meeting's person counts as served, even if they are refused a later speaker's stream.
    """
    tables = (
        run.read("workloads").with_columns(policy=pl.lit(run.key.policy)) for run in at.all_runs
    )
    by_workload = pl.concat(tables).group_by("workload", "policy", maintain_order=True)
    means = by_workload.agg(
        inside=pl.mean("not_served").fill_null(0),
        earlier=pl.mean("earlier_not_served"),
        streams=pl.sum("blocked") / pl.sum("joins").clip(1),
    )
    several = means["workload"].n_unique() > 1
    for (number,), rows in means.group_by("workload", maintain_order=True):
        where = f" in workload {number}" if several else ""
        if several:
            yield (
                f"Not served{where}",
                dict(rows.filter(pl.col("inside") > 0)["policy", "inside"].rows()),
            )
        for column, what in _OTHER_REFUSALS.items():
            standing_out = rows.filter(pl.col(column) > _STANDS_OUT * pl.col("inside"))
            yield what + where, dict(standing_out["policy", column].rows())


def _by_policy(shares: dict[str, float]) -> str:
    """The worst first."""
    policies = sorted(shares, key=shares.__getitem__, reverse=True)
    told = [f"{rough_percent(shares[p])} under {name(p)}" for p in policies[:_MOST_NAMED]]
    rest = len(policies) - _MOST_NAMED
    return joined([*told, f"at most that under {rest} more"] if rest > 0 else told)
