"""Sentences on how the streams were delivered: the savings, the sites and the costs."""

from collections.abc import Iterator, Sequence

import polars as pl

from analysis.folder.runs import Run
from analysis.statistics.comparison import Comparison
from analysis.statistics.sites import (
    changed_links,
    full_sites_in_words,
    fullest_sites_run,
    overflow_arcs,
    sites_table,
)
from analysis.statistics.wording import counted, joined, name, rate, rough, rough_percent, some
from analysis.verdict.findings import delivers_more
from analysis.verdict.judgement import Judgement

_SITE_KINDS = {"caches": "cache", "relay": "relay", "replicate_at": "copying node"}
_LARGE_FACTOR = 2
_MOST_ENTRIES, _MOST_SITES, _MOST_COSTS = 4, 6, 2


def savings(judged: Judgement, best: str) -> Iterator[str]:
    """An entry that overloads links, or delivers less, saves nothing."""
    at, baseline = judged.at, judged.baseline
    carried = at.means("bandwidth_mbps")
    if any(run.facts.unicast for run in at.runs[baseline]):
        saving = [
            policy
            for policy in sorted(carried, key=carried.__getitem__)
            if carried[policy] < carried[baseline]
            and not (at.overloads(policy) or delivers_more(at, baseline, policy))
        ]
        clauses = [
            f"{name(policy)} saves {rough_percent(1 - carried[policy] / carried[baseline])}"
            for policy in saving[:_MOST_ENTRIES]
        ]
        if clauses:
            whole = f"the {rate(carried[baseline])} that {name(baseline)} puts on the links"
            yield f"Of {whole}, {joined(clauses)}."
            return
    ours, theirs = carried.get(best), at.means("unicast_mbps").get(best, 0)
    if ours and theirs >= _LARGE_FACTOR * ours and not at.overloads(best):
        yield (
            f"{name(best)} puts {rate(ours)} on the links; a copy for each viewer from the source "
            f"would take {rate(theirs)}, {rough(theirs / ours)} times as much."
        )


def copies_per_node(names: list[str]) -> str:
    return (
        f"Under {some(names, _MOST_ENTRIES)}, replicate_at counts a copy for each node, not for "
        "each viewer; for that, set control.multicast_share = 0."
    )


def chosen_sites(points: Sequence[Comparison]) -> Iterator[str]:
    """Each choice once, however many entries share it. The report has the longer lists."""
    choices = dict.fromkeys(
        (key, (*first.facts.sites[key],), is_proven)
        for at in points
        for first, *_ in at.runs.values()
        for key, is_proven in first.facts.best_sites.items()
    )
    for key, sites, is_proven in choices:
        what = f"The best place for {counted(len(sites), _SITE_KINDS[key])}"
        if not is_proven:
            yield f"{what} was found by a local search, which may have missed a better one."
        elif len(sites) <= _MOST_SITES and len(points) == 1:
            yield f"{what} is {joined(sites)}."


def full_sites(at: Comparison) -> Iterator[str]:
    """The first entry that has any, in its worst replication; and the names of the others."""
    told = {}
    for policy, runs in at.runs.items():
        sites = sites_table(run := fullest_sites_run(runs)).drop_nulls("site_capacity_mbps")
        figures = sites[
            "node", "site_capacity_mbps", "egress_peak_mbps", "egress_needed_mbps"
        ].rows()
        if figures and (text := full_sites_in_words(figures, overflow_arcs(run))):
            told[name(policy)] = text
    for policy, text in list(told.items())[:1]:
        yield f"Under {policy}, {text}"
    if len(told) > 1:
        yield f"Sites fill under {some(list(told)[1:])} too."


def failed_sites(at: Comparison) -> Iterator[str]:
    """The people who lose a cache or an SFU, for each entry in its worst replication."""
    lost, idle = {}, dict[str, None]()
    for policy, runs in at.runs.items():
        counts = (_displaced(run) for run in runs)
        if len(sites := max(counts, key=lambda each: each["displaced"].sum())):
            lost[name(policy)] = sites
        down = runs[0].scan("failures").filter("site", start_s=0).collect()["node"]
        idle |= dict.fromkeys(node for node in down if node in _servers(runs[0]))
    if idle:
        yield f"The site is down from the start at {some(list(idle))}."
    if lost:
        nodes = pl.concat(lost.values()).sort("displaced", descending=True, maintain_order=True)[
            "node"
        ]
        names = nodes.unique(maintain_order=True).to_list()
        people = [
            f"{counted(sum(each['displaced']), 'person', 'people')} under {policy}"
            for policy, each in lost.items()
        ]
        what = f"{'sites' if names[1:] else 'site'} at {some(names)}"
        yield f"The failure of the {what} displaces {some(people)}."


def _servers(run: Run) -> list[str]:
    return [*run.facts.sites.get("caches", ()), *run.facts.sites.get("relay", ())]


def _displaced(run: Run) -> pl.DataFrame:
    is_site = pl.col("node").is_in(_servers(run))
    return run.read("nodes").filter(pl.col("displaced") > 0, is_site)["node", "displaced"]


def tuned_costs(points: Sequence[Comparison]) -> Iterator[str]:
    """The report lists the costs, if there are more than fit here."""
    for policy, (run, *_) in points[0].runs.items():
        if run.facts.best_costs is None:
            continue
        rows = changed_links(run.facts.changed_costs)
        what = f"changes {counted(len(rows), 'cost')}" if rows else "changes no cost"
        if 0 < len(rows) <= _MOST_COSTS:
            what = "sets the cost of " + joined([f"{link} to {after}" for link, _, after in rows])
        who = "the search" if run.facts.best_costs else "a local search"
        if len(points) == 1 or not run.facts.best_costs:
            yield f"Under {name(policy)}, {who} {what if len(points) == 1 else 'tunes costs'}."


def sites_in_words(key: str, sites: list[str]) -> str:
    return f"{counted(len(sites), _SITE_KINDS[key])} at {joined(sites)}"
