"""Each policy's unserved viewers and fullest link beside their floors, and the arcs to upgrade."""

from analysis.report.content import Section, Study, Table
from analysis.report.sections.rows import cut, on_map
from analysis.statistics.comparison import Comparison
from analysis.statistics.floor import UNSERVED, floor_sentences, networks_share, priced_arcs
from analysis.statistics.metrics import FLOOR_METRICS, PEAK_METRICS
from analysis.statistics.tables import Cell, cell
from analysis.statistics.wording import MISSING, name, number, percent, plain

_ROWS = 8


def floor_section(study: Study) -> Section | None:
    at = study.at
    if not any(at.means(UNSERVED).values()):
        return None
    lead = " ".join(filter(None, floor_sentences(at)))
    return Section(
        "floor", "Could any routing serve more?", lead, [_beside_floor(at), _upgrades(study)]
    )


def peak_section(study: Study) -> Section | None:
    at = study.at
    if not at.means(PEAK_METRICS[0].column):
        return None
    rows: list[list[Cell | str]] = [
        [name(policy), *(cell(at, policy, metric) for metric in PEAK_METRICS)]
        for policy in at.policies
    ]
    note = (
        "The least possible is proven for the viewers whom that policy served, with every tree "
        "free to move and every node able to copy. No routing need reach it."
    )
    table = Table(
        "The fullest link", ["Policy", *(m.heading for m in PEAK_METRICS)], rows, [note], wide=False
    )
    lead = "At sampled moments, each policy's fullest link is set beside a proven lower bound."
    return Section("peak", "Could any routing leave more room?", lead, [table])


def _beside_floor(at: Comparison) -> Table:
    rows: list[list[Cell | str]] = [
        [
            name(policy),
            *(cell(at, policy, metric) for metric in FLOOR_METRICS),
            percent(networks_share(at, policy)),
        ]
        for policy in at.policies
    ]
    header = ["Policy", *(m.heading for m in FLOOR_METRICS), "Unavoidable (at least)"]
    note = (
        "At sampled moments, everyone who wanted a stream was counted. The unserved are blocked, "
        "waiting or in outage. The floor is the proven share that any routing would leave without "
        "data. It knows all viewers at once and may move every tree, so no real policy need "
        "reach it."
    )
    return Table("Viewers without data", header, rows, [note], wide=False)


def _upgrades(study: Study) -> Table:
    priced = priced_arcs(study.at)
    rows = [
        [arc.direction, number(arc.price), percent(arc.share_of_samples)] for arc in priced[:_ROWS]
    ]
    note = (
        "A price is about how many more viewers the best routing could serve with one more Mbit/s "
        "there. It is a mean over all samples, and holds only until another link is the limit."
        if rows
        else "No link has a price: in no sample was capacity proven to be the limit."
    )
    header = ["Direction", "Price (viewers per Mbit/s)", "Priced (of the samples)"]
    table = Table("Links to upgrade", header, rows or [[MISSING] * len(header)], [note], wide=False)
    pairs = study.all_arcs.table["tail", "head"].rows()
    ends = {plain(f"{tail} → {head}"): (tail, head) for tail, head in pairs}
    links = [(*ends.get(arc.direction, ("", "")), None) for arc in priced[:_ROWS]]
    return on_map(cut(table, len(priced), "prices"), links, study)
