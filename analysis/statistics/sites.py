"""How much a run's caches, SFUs and origins had to send, and the costs that it changed."""

from collections.abc import Iterable, Sequence

import polars as pl

from analysis.folder.runs import Run
from analysis.statistics.overload import direction
from analysis.statistics.wording import counted, plain, rate

_FULL = 0.99
"""A site that reaches this share of its limit is full."""


def sites_table(run: Run) -> pl.DataFrame:
    """The rows of `nodes` of each cache and SFU, and of the origins that sent unicast."""
    sites = [*run.facts.sites.get("caches", ()), *run.facts.sites.get("relay", ())]
    channels = run.scan("sessions").join(run.scan("participants"), "workload", how="anti")
    origins = channels.filter("unicast").select("source").collect()["source"]
    # The table names only a stream's first origin. Without meetings, any node that sends is one.
    sends = (pl.col("egress_peak_mbps") > 0) & (not run.summary.get("participants"))
    nodes = run.read("nodes").filter(pl.col("node").is_in({*sites, *origins}) | sends)
    return nodes if run.facts.unicast else nodes.clear()


def fullest_sites_run(runs: Sequence[Run]) -> Run:
    return max(runs, key=lambda run: run.read("nodes")["spill_mbps"].sum())


def overflow_arcs(run: Run) -> list[tuple[str, float]]:
    """Each arc that carries some, with its mean Mbit/s; the most first."""
    arcs = run.read("arcs")
    loaded = arcs.filter(pl.col("spill_mbps") > 0).sort(
        "spill_mbps", descending=True, maintain_order=True
    )
    return [(direction(arc, arcs), arc["spill_mbps"]) for arc in loaded.rows(named=True)]


def full_sites_in_words(
    sites: Sequence[tuple[str, float, float, float]], onto: Sequence[tuple[str, float]]
) -> str:
    """From each site's name, limit, peak and need; and the arcs with most overflow. It is empty if
    none is full, and starts with a digit."""
    full = [each for each in sites if max(each[2:]) > _FULL * each[1]]
    if not any(need > limit for _, limit, _, need in full):
        return ""
    site, limit, _, need = max(full, key=lambda each: each[3] - each[1])
    text = f"{len(full):,} of {counted(len(sites), 'site')} {'are' if full[1:] else 'is'} full"
    if len(short := [need - limit for _, limit, _, need in full if need > limit]) > 1:
        text += f", and lack {rate(sum(short))} in all"
    text += f": {plain(site)} has {rate(limit)}, and needs {rate(need)}."
    if passed := [
        (peak / limit, site, peak) for site, limit, peak, _ in full if peak * _FULL > limit > 0
    ]:
        _, site, peak = max(passed)
        text += f" {plain(site)} passes its limit, with {rate(peak)}."
    for arc, mbps in onto[:1]:
        text += f" Of the overflow, {arc} carries most, {rate(mbps)}."
    return text


def changed_links(changes: Iterable[tuple[str, str, int, float, float]]) -> list[list[str]]:
    """Cells of a link, and its cost before and after. Directions that change alike share a row."""
    rows, alike = [], {*changes}
    for source, target, member, *costs in sorted(alike):
        is_two_way = (target, source, member, *costs) in alike
        if not is_two_way or source < target:
            link = f"{source} {'-' if is_two_way else '>'} {target}" + f", member {member}" * (
                member > 1
            )
            rows.append([plain(link), *(f"{cost:.13g}" for cost in costs)])
    return rows
