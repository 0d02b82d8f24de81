"""What belongs on the first screen beside the verdict: what its figures hide, or rest on."""

from collections.abc import Callable, Iterator

import polars as pl

from analysis.folder.results import Results
from analysis.folder.runs import Run
from analysis.statistics.capacity import load_lines
from analysis.statistics.comparison import Comparison
from analysis.statistics.overload import overloaded_links
from analysis.statistics.pooling import PooledComparison
from analysis.statistics.warmup import warmup_warnings
from analysis.statistics.wording import counted, joined, name, rate, rough_percent, some
from analysis.verdict.delivery import (
    chosen_sites,
    copies_per_node,
    failed_sites,
    full_sites,
    savings,
    tuned_costs,
)
from analysis.verdict.judging import Judgements
from analysis.verdict.overload import fullest_links, overloaded_settings

_MOST_NAMED = 3
_OTHER_REFUSALS = {
    "earlier": "Refused, of the joins made before the window",
    "streams": "Streams refused",
}
_STANDS_OUT = 1.5
"""Other refusals are told only if they are over this many times the share not served."""


def caveats(judgements: Judgements) -> list[str]:
    manifest, settings = judgements.manifest, judgements.settings
    points, is_single = [each.at for each in settings], len(settings) == 1
    at = PooledComparison.of(points)
    found = [*left_out(judgements), *fullest_links(at, name_links=is_single)]
    found += [*full_sites(at), *failed_sites(at)]
    if is_single and judgements.recommended:
        found += savings(settings[0], judgements.recommended.policy)
    if using := _policies(at, lambda run: "replicate_at" in run.facts.sites):
        found.append(copies_per_node(using))
    for what, shares in _hidden_refusals(at):
        if shares:
            found.append(
                f"{what}{', at the worst setting' * (not is_single)}: {_by_policy(shares)}."
            )
    up_to = "up to " * (not is_single)
    overloading = [run for run in at.all_runs if run.summary.get("overload_s")]
    links = max((overloaded_links(run, without_streams=True) for run in overloading), default=0)
    if links and manifest.has_workload:
        overloaded = up_to * (links > 1) + counted(links, "link")
        found.append(f"Other traffic alone overloads {overloaded}, whatever the policy.")
    if lost := max(max(each.means("demands_lost_mbps").values(), default=0) for each in points):
        found.append(f"On average {up_to}{rate(lost)} of the demands have no path, and are lost.")
    judged = {each.point for each in points}
    others = [each for point, each in judgements.points.items() if point not in judged]
    if not any(each.by_load for each in settings):
        found.append(overloaded_settings(manifest, others, "other setting"))
    elif not at.targets.utilization and any(each.occurs("overload_s") for each in [at, *others]):
        found.append("In the load carried, the time in overload counts as not served.")
    if unspread := _policies(at, _lacks_ecmp):
        found.append(
            f"Under {joined(unspread)}, all streams take the same one of several equal-cost paths; "
            "control.ecmp would spread them."
        )
    if any(run.facts.drawn_costs for run in at.all_runs):
        found.append("The links' costs are drawn at random (network.asymmetry), not measured.")
    return list(dict.fromkeys(filter(None, [*found, *chosen_sites(points), *tuned_costs(points)])))


def _policies(at: Comparison, holds: Callable[[Run], bool]) -> list[str]:
    """The names of those with such a run."""
    return [name(policy) for policy, runs in at.runs.items() if any(map(holds, runs))]


def left_out(judgements: Judgements) -> Iterator[str]:
    """The policies and settings that the verdict does not cover, or covers only in part."""
    manifest, settings, every = judgements.manifest, judgements.settings, judgements.every
    policies = settings[0].policies
    if absent := [name(policy) for policy in manifest.policies if policy not in policies]:
        yield f"The verdict leaves out {some(absent)}, for lack of finished runs."
    planned = len(load_lines(manifest) if judgements.by_line else manifest.points)
    complete = [each for each in every if each.policies == policies]
    if unfinished := planned - len(complete):
        yield f"At {unfinished} of the {planned} settings runs are missing: these are left out."
    if settings[0].delivers and (idle := len(complete) - len(settings)):
        yield f"At {idle} of the {planned} settings nobody got a stream: these are left out."
    loads = [each for each in settings if each.by_load]
    if len(settings) > 1 and loads:
        if unknown := len(settings) - len(loads):
            yield f"At {counted(unknown, 'setting')} the loads that were run tell no load carried."
        if beyond := sum(any(map(each.is_untold, policies)) for each in loads):
            yield (
                f"At {counted(beyond, 'setting')} a load carried lies beyond those that were run, "
                "and counts as the nearest of them."
            )


def run_warnings(results: Results) -> list[str]:
    """The warnings that only the runs could show, and not a check of the scenario."""
    told = (line for run in results.runs for line in run.facts.warnings)
    return [*dict.fromkeys(told), *warmup_warnings(results)]


def _lacks_ecmp(run: Run) -> bool:
    if not run.facts.unused_ties:
        return False
    refused = run.scan("joins").filter(reason="capacity").head(1)
    return bool(run.summary.get("overload_s")) or not refused.collect().is_empty()


def _hidden_refusals(at: Comparison) -> Iterator[tuple[str, dict[str, float]]]:
    """Refusals that the share not served leaves out, or dilutes.

    A meeting's person counts as served, even if they are refused a later speaker's stream.
    """
    tables = (
        run.read("workloads").with_columns(policy=pl.lit(run.key.policy), point=run.key.point)
        for run in at.all_runs
    )
    by_workload = pl.concat(tables).group_by("workload", "policy", "point", maintain_order=True)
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
                _worst(rows.filter(pl.col("inside") > 0), "inside"),
            )
        for column, what in _OTHER_REFUSALS.items():
            standing_out = rows.filter(pl.col(column) > _STANDS_OUT * pl.col("inside"))
            yield what + where, _worst(standing_out, column)


def _worst(rows: pl.DataFrame, column: str) -> dict[str, float]:
    return dict(rows.group_by("policy", maintain_order=True).agg(pl.max(column)).rows())


def _by_policy(shares: dict[str, float]) -> str:
    """The worst first."""
    policies = sorted(shares, key=shares.__getitem__, reverse=True)
    told = [f"{rough_percent(shares[p])} under {name(p)}" for p in policies[:_MOST_NAMED]]
    rest = len(policies) - _MOST_NAMED
    return joined([*told, f"at most that under {rest} more"] if rest > 0 else told)
