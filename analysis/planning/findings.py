"""A plan in sentences and tables, for the terminal and the page alike."""

import polars as pl

from analysis.planning.plan import Plan
from analysis.statistics.tables import TextTable
from analysis.statistics.wording import (
    MISSING,
    Finding,
    counted,
    joined,
    name,
    number,
    percent,
)

_CAUSES = {
    "disconnected": "no path",
    "controller": "controller cut off",
    "delay": "delay bound",
}
_MOST_NAMES = 3


def introduction(plan: Plan) -> str:
    failures = f" and with any one of {counted(plan.failure_count, 'failure')}"
    return (
        f"The capacity at which at most {percent(plan.manifest.target_blocking)} are not served, "
        f"with all links up{failures if plan.failure_count else ''}, in steps of "
        f"{_mbps(plan.step_mbps)} Mbit/s."
    )


def totals(plan: Plan) -> TextTable:
    baseline = plan.manifest.baseline
    columns = {
        "Policy": pl.col("policy").map_elements(name, pl.String),
        "Total, all links up": pl.col("total_all_up").map_elements(number, pl.String),
        "Total": pl.col("total").map_elements(number, pl.String),
        "Saving": pl.when(pl.col("policy") != baseline)
        .then("saving")
        .map_elements(percent, pl.String),
        "Arcs to upgrade": pl.col("upgrades").cast(pl.String),
        "To add": pl.col("to_add").map_elements(number, pl.String),
        "Not served": pl.col("blocking").map_elements(percent, pl.String),
    }
    if not plan.failure_count:
        del columns["Total, all links up"]
    if len(plan.manifest.policies) == 1:
        del columns["Saving"]
    cells = plan.summary.select(**columns).fill_null(MISSING)
    note = (
        "Totals, and what is to be added, are capacity in Mbit/s x cost, summed over the arcs. "
        "An arc is one direction of a link."
    )
    if "Saving" in columns:
        note += f" The saving is against {name(baseline)}."
    return TextTable("", cells.columns, list(map(list, cells.rows())), [note])


def verdicts(plan: Plan) -> list[Finding]:
    """For each policy, what the confirmation found."""
    found = []
    for policy in plan.manifest.policies:
        cases = plan.confirmations.filter(policy=policy)
        all_up = cases.row(0, named=True)
        text = (
            f"With all links up, {name(policy)} left {percent(all_up['blocking'])} not served "
            f"({_sample(all_up['runs'], all_up['joins'])})"
        )
        if all_up["protected_share"]:
            text += f" and protected {percent(all_up['protected_share'])} of its viewers"
        text += _under_failures(cases.drop_nulls("failure"))
        missed = cases.filter(~pl.col("confirmed"))["failure"].fill_null("all links up")
        if len(missed):
            text += (
                ". This plan is NOT confirmed to keep the target in these cases: "
                f"{_some(missed.unique(maintain_order=True).to_list())}"
            )
        found.append(Finding("Not confirmed" if len(missed) else "Confirmed", f"{text}."))
    return found


def _under_failures(cases: pl.DataFrame) -> str:
    tried = cases.drop_nulls("blocking").sort("blocking", descending=True, maintain_order=True)
    if tried.is_empty():
        return ""
    worst = tried.row(0, named=True)
    text = (
        f". Under the worst failure, {worst['failure']}, it left "
        f"{percent(worst['blocking'])} ({_sample(worst['runs'], worst['joins'])})"
        if worst["blocking"]
        else ", and under no failure did it lack capacity"
    )
    if len(tried) < len(cases):
        text += (
            f". Every failure was sized for; only the tightest, {tried['failure'].n_unique()} of "
            f"{cases['failure'].n_unique()}, were run again on the plan"
        )
    return text


def upgrades(plan: Plan, policy: str, most: int) -> TextTable:
    """The arcs that lack capacity, those that lack most first."""
    lack = pl.col("needed_under_failure_mbps") - pl.col("capacity_mbps")
    short = plan.links.filter(lack > 0, policy=policy)
    short = short.sort(lack, descending=True, maintain_order=True)
    header = ["Arc", "Now (Mbit/s)", "All links up (Mbit/s)", "Needed (Mbit/s)", "Decided by"]
    rows = [
        [f"{tail} > {head}", *map(_mbps, rates), failure or "all links up"]
        for _, tail, head, *rates, failure in short.head(most).rows()
    ]
    if not plan.failure_count:
        header, *rows = ([*row[:2], row[3]] for row in (header, *rows))
    notes = [f"plan.csv has {len(short) - most:,} more."] if len(short) > most else []
    title = f"{name(policy)}: {counted(len(short), 'arc') if rows else 'no arc'} to upgrade"
    return TextTable(title if rows else title + _fullest(plan, policy), header, rows, notes)


def _fullest(plan: Plan, policy: str) -> str:
    needed, present = pl.col("needed_under_failure_mbps"), pl.col("capacity_mbps")
    arcs = plan.links.filter(needed > 0, policy=policy).sort(present / needed, maintain_order=True)
    if arcs.is_empty():
        return ""
    tail, head, *rates = arcs.select("from", "to", needed, present).row(0)
    return f"; the fullest, {tail} > {head}, needs {' of its '.join(map(_mbps, rates))} Mbit/s"


def single_points(plan: Plan, most: int) -> TextTable:
    """Policies that lose viewers to a failure for the same cause share a row."""
    losses = plan.losses.group_by("failure", "cause", maintain_order=True).agg(
        "policy", pl.col("cut_off").first(), pl.col("viewers", "share").max()
    )
    losses = losses.sort("viewers", descending=True, maintain_order=True)
    rows = []
    for failure, cause, policies, cut_off, viewers, share in losses.head(most).rows():
        only = f" ({_some(policies)})" if len(policies) < len(plan.manifest.policies) else ""
        nodes = _some(cut_off) if cut_off else MISSING
        rows.append([failure, _CAUSES[cause] + only, nodes, number(viewers), percent(share)])
    header = ["Failure", "Cause", "Nodes cut off", "Viewers lost", "Share of audience"]
    notes = ["No capacity would serve these viewers, who are counted as a mean over the window."]
    if len(losses) > most:
        notes.append(f"{counted(len(losses) - most, 'more failure')} cost fewer.")
    title = "Single points of failure" if rows else "No single point of failure"
    if plan.network.demands is not None:
        title += " for viewers"
    return TextTable(title, header, rows, notes if rows else [])


def _sample(runs: int, joins: int) -> str:
    return f"{counted(joins, 'join')} in {counted(runs, 'run')}"


def _mbps(value: float) -> str:
    return f"{value:,.12g}"


def _some(names: list[str]) -> str:
    rest = len(names) - _MOST_NAMES
    return joined([*names[:_MOST_NAMES], f"{rest:,} more"] if rest > 1 else names)
