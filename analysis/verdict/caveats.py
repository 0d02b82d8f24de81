"""What belongs on the first screen beside the verdict: what its figures hide, or rest on."""

from collections.abc import Iterator

import polars as pl

from analysis.folder.results import Results
from analysis.folder.runs import Run
from analysis.statistics.comparison import Comparison
from analysis.statistics.warmup import warmup_warnings
from analysis.statistics.wording import joined, name, rate, rough_percent
from analysis.verdict.judging import Judgements

_MOST_NAMED = 3
_STANDS_OUT = 1.5
"""Other refusals are told from so many times the share not served, which else stands for them."""


def caveats(judgements: Judgements) -> list[str]:
    at = judgements.main.at
    found = [f"{what}: {_by_policy(shares)}." for what, shares in _hidden_refusals(at) if shares]
    if lost := max(at.means("demands_lost_mbps").values(), default=0):
        found.append(f"On average {rate(lost)} of the demands have no path, and are lost.")
    if judgements.main.load and any(
        each.occurs("overload_s") for each in judgements.points.values()
    ):
        found.append("In the load carried, the time in overload counts as not served.")
    if unspread := [name(p) for p, runs in at.runs.items() if any(map(_lacks_ecmp, runs))]:
        found.append(
            f"Under {joined(unspread)}, all streams take the same one of several equal-cost paths; "
            "set control.ecmp to spread them."
        )
    if any(run.facts.drawn_costs for run in at.all_runs):
        found.append("The links' costs are drawn at random (network.asymmetry), not measured.")
    return found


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
    inside, earlier, joins = map(pl.col, ("not_served", "earlier_not_served", "blocked"))
    means = (
        pl.concat(tables)
        .group_by("workload", "policy", maintain_order=True)
        .agg(inside.mean().fill_null(0), earlier.mean(), joins.sum() / pl.sum("joins").clip(1))
    )
    several = means["workload"].n_unique() > 1
    for (number,), rows in means.group_by("workload", maintain_order=True):
        where = f" in workload {number}" * several
        for what, share, least in (
            (f"Not served{where}", inside, 0 if several else 1),
            (
                f"Refused, of the joins made before the window{where}",
                earlier,
                _STANDS_OUT * inside,
            ),
            (f"Streams refused{where}", joins, _STANDS_OUT * inside),
        ):
            yield what, dict(rows.filter(share > least).select("policy", share).rows())


def _by_policy(shares: dict[str, float]) -> str:
    """The worst first."""
    policies = sorted(shares, key=shares.__getitem__, reverse=True)
    told = [f"{rough_percent(shares[p])} under {name(p)}" for p in policies[:_MOST_NAMED]]
    rest = len(policies) - _MOST_NAMED
    return joined([*told, f"at most that under {rest} more"] if rest > 0 else told)
