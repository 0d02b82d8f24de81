"""What the sections' tables share: they say where they are cut, and lead to links on the map."""

from collections.abc import Iterable
from dataclasses import replace

from analysis.report.content import Study, Table

LINK = ("tail", "head", "member")
"""The columns of `arcs` that name the same direction of a link in every replication."""
Link = tuple[str, str, int | None]
"""Without a member, it is the first of any parallel links."""


def cut(table: Table, total: int, source: str) -> Table:
    """The table has the first of so many rows, which all come from the run's table `source`."""
    if (shown := len(table.rows)) >= total:
        return table
    note = f"The other {total - shown:,} are in {source}.csv, which simnet export writes."
    if total - shown == 1:
        note = note.replace("1 are", "one is")
    title = f"{table.title} (showing {shown:,} of {total:,})"
    return replace(table, title=title, notes=[*table.notes, note])


def on_map(table: Table, links: Iterable[Link], study: Study, policy: str = "") -> Table:
    """Each row leads to its link, if the replication that the map shows has it. With a policy, the
    map turns to that one."""
    entry = policy if policy in study.shown else study.pair[0]
    places: dict[Link, int] = {}
    own = study.arcs[entry].select(LINK).iter_rows()
    for (tail, head, member), place in zip(own, study.all_arcs.places[entry].tolist(), strict=True):
        places[tail, head, member] = place
        places.setdefault((tail, head, None), place)
    is_shown = not policy or policy == entry
    arcs = [places.get(link, -1) if is_shown else -1 for link in links]
    return replace(table, arcs=arcs, policy=policy)


def which_setting(study: Study) -> str:
    """A sentence for a section that may come before that of the sweep."""
    if len(study.points) < 2 and not study.manifest.auto:
        return ""
    return f" This is with {study.manifest.in_words(study.at.point)}."
