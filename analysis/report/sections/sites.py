"""The caches and SFUs, with how much each has to send; and the costs that entries change."""

from collections.abc import Iterator

import polars as pl

from analysis.folder.runs import Run
from analysis.report.content import Section, Study, Table
from analysis.report.sections.rows import LINK, Link, cut, on_map
from analysis.statistics.comparison import Comparison
from analysis.statistics.overload import direction
from analysis.statistics.sites import changed_links, fullest_sites_run, sites_table
from analysis.statistics.wording import MISSING, counted, joined, name, number, rate, rate_unit
from analysis.verdict.delivery import sites_in_words

_MOST_ROWS, _MOST_ARCS = 200, 10


def sites_section(study: Study) -> Section | None:
    at = study.at
    peaks: dict[str, dict[str, float]] = {}
    for run in at.all_runs:
        for site, mbps in sites_table(run)["node", "egress_peak_mbps"].rows():
            of_site = peaks.setdefault(site, {})
            of_site[run.key.policy] = max(mbps, of_site.get(run.key.policy, 0))
    choices = list(_choices(study))
    if not (peaks or choices):
        return None
    tables = [
        table for runs in at.runs.values() for table in _limits(fullest_sites_run(runs), study)
    ]
    return Section(
        "sites", "Sites", " ".join(choices), [*tables, _egress(at, peaks)] if peaks else []
    )


def costs_section(study: Study) -> Section | None:
    tables = []
    for policy, run in study.shown.items():
        if rows := changed_links(run.facts.changed_costs):
            title = f"{counted(len(rows), 'cost')} changed under {name(policy)}"
            notes = ["They come from a local search, and others may be better."] * (
                run.facts.best_costs is False
            )
            table = Table(title, ["Link", "Cost today", "New cost"], rows, notes, wide=False)
            tables.append(on_map(table, _links_with_new_costs(run), study, policy))
    lead = "These entries route on other costs, so their figures of cost are not compared."
    return Section("costs", "Changed costs", lead, tables) if tables else None


def _links_with_new_costs(run: Run) -> list[Link]:
    """One for each row of `changed_links`, in which directions that change alike share a row."""
    changes = {*run.facts.changed_costs}
    return [
        (tail, head, member)
        for tail, head, member, *costs in sorted(changes)
        if tail < head or (head, tail, member, *costs) not in changes
    ]


def _choices(study: Study) -> Iterator[str]:
    sharing: dict[str, list[str]] = {}
    for policy, run in study.shown.items():
        for key, is_proven in run.facts.best_sites.items():
            how = "proven the best" if is_proven else "by a local search, not proven the best"
            choice = f"{sites_in_words(key, run.facts.sites[key])} ({how})"
            sharing.setdefault(choice, []).append(name(policy))
    return (f"For {joined(policies)}: {choice}." for choice, policies in sharing.items())


def _limits(run: Run, study: Study) -> Iterator[Table]:
    """Nothing unless some site's limit had an effect."""
    sites, policy = sites_table(run), name(run.key.policy)
    if not (
        sites["spill_mbps"].sum()
        or (sites["egress_needed_mbps"] > sites["site_capacity_mbps"]).any()
    ):
        return
    sites = sites.sort(
        pl.col("egress_needed_mbps") - pl.col("site_capacity_mbps"),
        descending=True,
        nulls_last=True,
    )
    size, unit = rate_unit(min(max(sites["egress_needed_mbps"]), 1e3))
    titles = {
        "site_capacity_mbps": "Limit",
        "egress_peak_mbps": "Sent at peak",
        "egress_needed_mbps": "Needs",
        "spill_mbps": "Spills on average",
    }
    rows = [
        [site, *(MISSING if mbps is None else number(mbps / size) for mbps in rates)]
        for site, *rates in sites["node", *titles][:_MOST_ROWS].rows()
    ]
    notes = [
        "A site needs its peak if no site had a limit. It spills what it would then send more."
    ]
    notes += ["An SFU can pass its limit, since those who are there keep their streams."] * (
        "relay" in run.facts.sites
    )
    notes += ["This is the replication that spills most."] * study.at.replicated
    header = ["Site", *(f"{title} ({unit})" for title in titles.values())]
    table = Table(f"Sites and their limits under {policy}", header, rows, notes, wide=False)
    yield cut(table, len(sites), "nodes")
    yield from _overflow(run, study)


def _overflow(run: Run, study: Study) -> Iterator[Table]:
    arcs, policy = run.read("arcs"), run.key.policy
    loaded = arcs.filter(pl.col("spill_mbps") > 0)
    most = loaded.sort("spill_mbps", descending=True, maintain_order=True).head(_MOST_ARCS)
    if rows := [[direction(arc, arcs), rate(arc["spill_mbps"])] for arc in most.rows(named=True)]:
        title = f"Where the overflow goes under {name(policy)}"
        notes = ["What the limits add to each mean load."]
        table = Table(title, ["Direction", "Overflow"], rows, notes, wide=False)
        yield on_map(cut(table, len(loaded), "arcs"), most[LINK].rows(), study, policy)


def _egress(at: Comparison, peaks: dict[str, dict[str, float]]) -> Table:
    policies = [policy for policy in at.policies if any(policy in each for each in peaks.values())]
    highest = {site: max(each.values()) for site, each in peaks.items()}
    size, unit = rate_unit(min(filter(None, highest.values()), default=0))
    rows = [
        [site, *(number(peaks[site][p] / size) if p in peaks[site] else MISSING for p in policies)]
        for site in sorted(peaks, key=highest.__getitem__, reverse=True)[:_MOST_ROWS]
    ]
    notes = [
        "All the unicast that a cache, SFU or origin sends at once, to those at its own node too. "
        "It is the highest of all replications, under the scenario's failures and no others."
    ]
    header = ["Site", *map(name, policies)]
    table = Table(f"Peak egress, in {unit}", header, rows, notes, wide=len(policies) > 2)
    return cut(table, len(peaks), "nodes")
