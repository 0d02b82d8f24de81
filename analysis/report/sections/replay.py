"""One session's tree at evenly spaced moments, as data for replay.js.

A history lists, for each moment, the counts that changed since the one before: so its size follows
the number of moments and not the length of the run.
"""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from analysis.folder.runs import Run
from analysis.report.content import Section, Study, Widget
from analysis.report.sections.drawn_network import MOST_ARCS, DrawnNetwork
from analysis.statistics.wording import counted, joined, rate
from routing.arrays import Floats, Ints

_MOMENTS = (240, 60, 15, 4)
_MOST_BYTES = 2_500_000
_MOST_NAMED_ORIGINS = 4
_ON_A_TREE = ~pl.col("unicast")
_UPLINK = "/uplink"
"""Added to a session's name, it names the session that takes the stream to a meeting's relay."""

History = list[dict[int, int]]


class _Film(NamedTuple):
    """What one policy did with the session. Histories use the network's numbers."""

    copies: History
    uplink: History
    watched: History
    viewers: list[int]
    origins: list[str]
    relays: list[str]


def replay_section(study: Study) -> Section | None:
    # An entry that sends only unicast has no tree, and would seem to have no viewers.
    runs = {
        p: run
        for p, run in study.shown.items()
        if not run.scan("changes").head(1).collect().is_empty()
    }
    sides = [policy for policy in dict.fromkeys([*study.pair, *runs]) if policy in runs][:2]
    if not sides or (session := _busy_session([runs[policy] for policy in sides])) is None:
        return None
    for count in _MOMENTS:
        # The middles of equal steps: at its very start and end, a session has no tree.
        edges = np.linspace(session["start_s"], session["end_s"], count + 1)
        times = (edges[:-1] + edges[1:]) / 2
        films = {policy: _film(study, run, session, times) for policy, run in runs.items()}
        if len(json.dumps(films)) <= _MOST_BYTES:
            break
    origins = list(dict.fromkeys(name for film in films.values() for name in film.origins))
    shown = study.stream_name(session["workload"], session["session"])
    named = len(origins) <= _MOST_NAMED_ORIGINS
    lead = (
        f"The tree of “{shown}”, a {rate(session['rate_mbps'])} stream from "
        f"{joined(origins) if named else counted(len(origins), 'origin')}, "
        f"at {len(times)} evenly spaced moments.{study.one_replication}"
    )
    widget = Widget("replay.html", _data(study, films, sides, times))
    return Section("replay", "Replay", lead, widget=widget)


def _busy_session(runs: list[Run]) -> dict[str, Any] | None:
    """The session whose tree changed most inside the window, which has most to show.

    A session that one policy refused would leave a side empty, so those that all carried go first.
    """
    facts = runs[0].facts
    counts = pl.concat(
        run.scan("changes")
        .filter(pl.col("time_s") >= facts.warmup_s)
        .group_by("workload", "session")
        .agg(changes=pl.len())
        for run in runs
    )
    shared = counts.group_by("workload", "session").agg(pl.len(), pl.col("changes").min())
    order = ["len", "changes", "workload", "session"]
    busiest = shared.top_k(1, by=order).collect(engine="streaming")
    if busiest.is_empty():
        return None
    workload, changed, *_ = busiest.row(0)
    periods = pl.concat(run.scan("sessions") for run in runs).filter(_ON_A_TREE, workload=workload)
    relayed = changed.removesuffix(_UPLINK)
    session = relayed if _sources(periods, relayed, in_meeting=True) else changed
    life = periods.filter(pl.col("session").is_in([session, changed])).select(
        pl.col("workload", "rate_mbps").first(),
        pl.lit(session).alias("session"),
        pl.col("start_s").min().clip(lower_bound=facts.warmup_s),
        pl.col("end_s").fill_null(facts.duration_s).max(),
    )
    return life.collect().row(0, named=True)


def _sources(periods: pl.LazyFrame, session: str, in_meeting: bool = False) -> list[str]:
    mine = periods.filter(session=session)
    if in_meeting:
        mine = mine.filter(pl.col("group") != session)
    return mine.select("source").unique(maintain_order=True).collect()["source"].to_list()


def _film(study: Study, run: Run, session: dict[str, Any], times: Floats) -> _Film:
    network, workload, name = study.network, session["workload"], session["session"]
    periods = run.scan("sessions").filter(_ON_A_TREE, workload=workload)
    senders = _sources(periods, name + _UPLINK, in_meeting=True)
    places = study.all_arcs.places[run.key.policy]
    copies = _copies(run, workload, name, times, places)
    uplink = _copies(run, workload, name + _UPLINK, times, places) if senders else []

    # The table names only the first origin. The others are where arcs start and none ends.
    held = [arc for changes in copies for arc in changes]
    roots = np.setdiff1d(network.tail[held], network.head[held])
    sources = list(dict.fromkeys([*_sources(periods, name), *(network.names[n] for n in roots)]))
    relays = run.facts.sites.get("replicate_at", []) + (sources if senders else [])

    watching = _Tally(times)
    numbers = {node: number for number, node in enumerate(network.names)}
    columns = ["time_s", "workload", "session", "node", "outcome", "setup_ms", "end_s", "unicast"]
    for batch in run.batches("joins", columns):
        served = batch.filter(_ON_A_TREE, workload=workload, session=name, outcome="served")
        node = served["node"].replace_strict(numbers, return_dtype=pl.Int64)
        watching.add(served["time_s"] + served["setup_ms"] / 1000, node, 1)
        watching.add(served["end_s"].fill_null(np.inf), node, -1)
    return _Film(copies, uplink, watching.history(1), watching.totals(), senders or sources, relays)


def _copies(run: Run, workload: int, session: str, times: Floats, places: Ints) -> History:
    """On each arc: one for every unicast leg, and for each of two trees under protection."""
    tally = _Tally(times)
    for batch in run.batches("changes", ["time_s", "workload", "session", "added", "removed"]):
        changes = batch.filter(workload=workload, session=session)
        for column, step in (("added", 1), ("removed", -1)):
            each = changes.select("time_s", column).explode(column).drop_nulls()
            tally.add(each["time_s"], places[each[column].to_numpy()], step)
    return tally.history()


class _Tally:
    """Counts per item that go up and down over time, as they stand at each moment."""

    def __init__(self, times: Floats) -> None:
        self._times = times
        self._steps: list[dict[int, int]] = [{} for _ in times]

    def add(self, when: Iterable[float], items: Iterable[int], step: int) -> None:
        moment = np.searchsorted(self._times, np.asarray(when))
        events = pl.DataFrame({"moment": moment, "item": np.asarray(items)})
        counts = events.filter(pl.col("moment") < len(self._times)).group_by("moment", "item").len()
        for at, item, count in counts.iter_rows():
            self._steps[at][item] = self._steps[at].get(item, 0) + step * count

    def history(self, ceiling: float = math.inf) -> History:
        """For each moment, the items whose count has changed, and their count up to the ceiling."""
        counts: dict[int, int] = {}
        history: History = [{} for _ in self._steps]
        for steps, changes in zip(self._steps, history, strict=True):
            for item, step in sorted(steps.items()):
                before = counts.get(item, 0)
                counts[item] = before + step
                if min(before, ceiling) != min(before + step, ceiling):
                    changes[item] = int(min(before + step, ceiling))
        return history

    def totals(self) -> list[int]:
        return [int(total) for total in np.cumsum([sum(steps.values()) for steps in self._steps])]


def _failed_arcs(study: Study, times: Floats) -> History:
    failures = study.example.scan("failures").with_columns(pl.col("end_s").fill_null(np.inf))
    arcs = study.example.scan("arcs")
    ends = pl.concat(
        arcs.select("arc", node=one, far=other, own="member")
        for one, other in (("tail", "head"), ("head", "tail"))
    )
    hit = pl.col("other_node").is_null() | (pl.col("other_node") == pl.col("far"))
    is_member = pl.col("member").is_null() | (pl.col("member") == pl.col("own"))
    down = failures.join(ends, on="node").filter(hit, is_member, ~pl.col("site")).collect()
    tally = _Tally(times)
    places = study.all_arcs.places[study.example.key.policy][down["arc"].to_numpy()]
    tally.add(down["start_s"], places, 1)
    tally.add(down["end_s"], places, -1)
    return tally.history(1)


def _data(
    study: Study, films: Mapping[str, _Film], sides: list[str], times: Floats
) -> dict[str, Any]:
    """Of a huge network, only the links that the session used are drawn."""
    used = [arc for film in films.values() for arcs in film.copies + film.uplink for arc in arcs]
    is_huge = len(study.network.tail) > MOST_ARCS
    drawn = DrawnNetwork.of(study, np.unique(np.array(used, np.int64)) if is_huge else None)
    arcs, by_name = drawn.arc_numbers, drawn.node_numbers
    nodes = {node: number for number, node in enumerate(drawn.nodes.tolist())}

    def renumbered(history: History, numbers: Mapping[int, int]) -> History:
        return [{numbers[key]: n for key, n in each.items() if key in numbers} for each in history]

    return {
        "network": drawn.data(),
        "times": times.round(3).tolist(),
        "down": renumbered(_failed_arcs(study, times), arcs),
        "sides": [list(films).index(policy) for policy in sides],
        "policies": [
            {
                "label": policy,
                "colour": study.looks[policy].colour,
                "cost": drawn.column(study.all_arcs.widened(policy, study.arcs[policy])["cost"]),
                "copies": renumbered(film.copies, arcs),
                "uplink": renumbered(film.uplink, arcs),
                "watched": renumbered(film.watched, nodes),
                "viewers": film.viewers,
                "origins": [by_name[name] for name in film.origins if name in by_name],
                "relays": [by_name[name] for name in film.relays if name in by_name],
            }
            for policy, film in films.items()
        ],
    }
