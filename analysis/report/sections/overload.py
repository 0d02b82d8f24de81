"""The links that carry more than their capacity, and what is on them."""

from collections.abc import Sequence

import polars as pl

from analysis.folder.runs import Run
from analysis.report.content import Section, Study, Table
from analysis.report.sections.rows import LINK, cut, on_map, which_setting
from analysis.statistics.load_kinds import load_by_kind
from analysis.statistics.overload import direction, overloaded_links, peak_of
from analysis.statistics.tables import Cell
from analysis.statistics.wording import (
    MISSING,
    counted,
    joined,
    name,
    number,
    plain,
    rate,
    rate_unit,
    rough,
    span,
)

_ROWS = 20
"""A run records the causes of so many arcs."""
_OPEN_TABLES = 3
_IS_OVERLOADED = pl.col("overload_s") > 0
_KINDS = {
    "unicast": "Unicast video",
    "multicast": "Multicast",
    "video": "Video",
    "other": "Other traffic",
}
_CAUSES = {"unicast": "unicast", "multicast": "multicast", "demand": "other"}
_CAUSE_HEADINGS = ("Largest cause", "Second largest")


def overload_section(study: Study) -> Section | None:
    at, excess = study.at, study.at.means("excess_mbps")
    policies = sorted(
        filter(at.overloads, at.runs), key=lambda p: (p != at.baseline, -excess.get(p, 0))
    )
    if not policies:
        return None
    tables = [_overloaded(study, policy) for policy in policies]
    lead = (
        "These directions of links carried more than their capacity, the fullest first. The peak "
        "is that of any instant. The kinds of traffic and the causes are means over the measured "
        "window. A cause is a node that sends traffic of one kind, with its share of the load."
    )
    if others := [name(policy) for policy in at.runs if policy not in policies]:
        lead += f" No link overloads under {joined(others, 'or')}."
    shown, folded = tables[:_OPEN_TABLES], tables[_OPEN_TABLES:]
    more = f"{counted(len(folded), 'more entry', 'more entries')}, with less load above capacity"
    lead += which_setting(study)
    return Section("overload", "Overloaded links", lead, shown, folded, more)


def trees_may_explain(study: Study) -> bool:
    """Whether trees may be the largest kind of traffic on some overloaded link."""
    for policy in filter(study.at.overloads, study.at.runs):
        kinds = load_by_kind(_worst(study, policy).read("arcs").filter(_IS_OVERLOADED))
        trees = kinds["multicast" if "multicast" in kinds else "video"]
        if (trees >= kinds.max_horizontal()).any():
            return True
    return False


def _worst(study: Study, policy: str) -> Run:
    """By the number of links first, so that the table has as many as the verdict counts."""
    return max(study.at.runs[policy], key=lambda run: (overloaded_links(run), peak_of(run)))


def _overloaded(study: Study, policy: str) -> Table:
    run = _worst(study, policy)
    arcs = run.read("arcs")
    over = arcs.filter(_IS_OVERLOADED).sort("utilization_peak", "arc", descending=[True, False])
    listed = over.head(_ROWS)
    kinds = load_by_kind(listed)
    size, unit = rate_unit(kinds.sum_horizontal().to_numpy().min(initial=1e3))
    columns: dict[str, Sequence[Cell | str]] = {
        "Direction": [direction(arc, arcs) for arc in listed.iter_rows(named=True)],
        "Used (peak, %)": [_above_100(share) for share in listed["utilization_peak"]],
        "Capacity": [rate(mbps) for mbps in listed["capacity_mbps"]],
        "Overloaded for": [span(seconds) for seconds in listed["overload_s"]],
        **{
            f"{_KINDS[kind.name]} (mean, {unit})": [number(v / size) if v else "0" for v in kind]
            for kind in kinds
            if kind.sum()
        },
        **_largest_causes(run, listed["arc"]),
    }
    title = f"{counted(len(over), 'overloaded link direction')} under {name(policy)}"
    if (links := overloaded_links(run)) != len(over):
        title += f", on {counted(links, 'link')}"
    notes = [*_viewers(run), *_replication(study, run)]
    table = Table(title, list(columns), list(zip(*columns.values(), strict=True)), notes)
    return on_map(cut(table, len(over), "arcs"), listed[LINK].rows(), study, policy)


def _above_100(share: float) -> str:
    """An overloaded link must not be rounded down to 100%."""
    return "> 100" if (text := number(100 * share)) == "100" else text


def _largest_causes(run: Run, arcs: pl.Series) -> dict[str, list[Cell]]:
    """By heading. A column that no arc fills is left out, as are all in a folder without causes."""
    causes, by_arc = run.read("causes").sort("mbps", descending=True, maintain_order=True), []
    for arc in arcs:
        own = causes.filter(arc=arc)
        named = own.filter(pl.col("kind") != "other")["kind", "source", "mbps"].rows()
        total = own["mbps"].to_numpy().sum()
        by_arc.append([_cause(kind, source, mbps / total) for kind, source, mbps in named])
    return {
        heading: [texts[place] if place < len(texts) else Cell(MISSING) for texts in by_arc]
        for place, heading in enumerate(_CAUSE_HEADINGS[: max(map(len, by_arc), default=0)])
    }


def _cause(kind: str, source: str | None, share: float) -> Cell:
    part = f"{share:.0%}" if share >= 0.01 else "< 1%"
    if source is None:
        return Cell("Background", part)
    return Cell(plain(source), f"{_CAUSES[kind]}, {part}")


def _viewers(run: Run) -> list[str]:
    viewers = run.summary.get("viewers_behind_overload")
    if not viewers:
        return ["No viewer's stream crosses them."] * (viewers == 0 and bool(run.people))
    count = rough(viewers)
    return [f"The mean number of viewers whose stream crosses one or more of them is {count}."]


def _replication(study: Study, run: Run) -> list[str]:
    runs = study.at.runs[run.key.policy]
    if len(runs) < 2 or not study.at.varies(run.key.policy):
        return []
    notes = [
        f"This is the worst of {len(runs)} replications, by the links that it overloads: "
        f"number {run.key.replication}, counted from 0."
    ]
    fewest, *_, most = sorted(map(overloaded_links, runs))
    if fewest < most:
        notes.append(f"The replications overload {fewest:,} to {most:,} links.")
    if (drawn := study.shown.get(run.key.policy, run)) is not run:
        notes.append(f"The map shows number {drawn.key.replication}, so its figures differ.")
    return notes
