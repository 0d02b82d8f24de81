"""What a page is made of, and what its sections draw on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl
from matplotlib.figure import Figure

from analysis.figures.all_arcs import AllArcs
from analysis.figures.network import NetworkMap
from analysis.figures.style import policy_looks
from analysis.figures.utilization import network_map
from analysis.folder.results import Results
from analysis.folder.runs import Run
from analysis.statistics.joins import JoinDigest
from analysis.statistics.tables import Cell
from analysis.verdict.judging import Judgements

_OF_A_PERSON = re.compile(r"/[^/]+(/relay-\d+)?(/uplink)?$")
_DRAWN_MEETING = re.compile(r"(earlier-)?meeting(-\d+)?")


@dataclass(frozen=True)
class Picture:
    name: str
    """Of its files in figures/."""
    title: str
    caption: str
    figure: Figure
    wide: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    """A heading's unit follows it in brackets."""
    rows: Sequence[Sequence[Cell | str]]
    notes: Sequence[str] = ()
    wide: bool = True
    bars: Sequence[Sequence[float]] = ()
    """For each cell, a length from 0 to 1."""
    arcs: Sequence[int] = ()
    """For each row, the arc to which it leads on the page's map, or -1 for none.

    An arc's number is its place among all entries' arcs, not the `arc` of one run's table: that
    becomes `study.all_arcs.places[policy][arc]`."""
    policy: str = ""
    """The label of the entry that the map then shows. Without one, the map keeps its entry."""


@dataclass(frozen=True)
class Widget:
    """An interactive part of the page."""

    template: str
    data: dict[str, Any]
    """For its script, as JSON."""
    tables: Sequence[Sequence[Table]] = ()
    """For each policy that can be chosen."""


@dataclass(frozen=True)
class Section:
    """In any text, policies' labels may be marked as `wording.name` does."""

    anchor: str
    title: str
    lead: str
    blocks: Sequence[Picture | Table] = ()
    folded: Sequence[Table] = ()
    fold_title: str = "The figures at each setting"
    widget: Widget | None = None
    """It is shown in place of the blocks, whose pictures are still saved in figures/."""


class Study:
    """Results with at least one run, and the part of them that the report shows in detail."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.manifest = results.manifest
        self.looks = policy_looks(self.manifest.policies)
        self.judgements = Judgements(results)
        self.points = self.judgements.points
        self.at = self.judgements.main.at

    @cached_property
    def shown(self) -> dict[str, Run]:
        """By policy, the runs of the first replication that most policies finished."""
        replications: dict[int, dict[str, Run]] = {}
        for policy, runs in self.at.runs.items():
            for run in runs:
                replications.setdefault(run.key.replication, {})[policy] = run
        return max((runs for _, runs in sorted(replications.items())), key=len)

    @property
    def example(self) -> Run:
        return self.shown[self.pair[0]]

    @cached_property
    def pair(self) -> list[str]:
        """One or two policies to show side by side: the baseline and its strongest rival."""
        choice = self.judgements.main.choice
        found = self.judgements.recommended
        order = [
            self.at.baseline,
            found and found.policy,
            *choice.chosen,
            choice.rival,
            *self.shown,
        ]
        return sorted(self.shown, key=order.index)[:2]

    @cached_property
    def digests(self) -> dict[str, JoinDigest]:
        return {p: JoinDigest(runs, self.shown.get(p)) for p, runs in self.at.runs.items()}

    @cached_property
    def network(self) -> NetworkMap:
        return network_map(self.example, self.all_arcs.table)

    @cached_property
    def arcs(self) -> dict[str, pl.DataFrame]:
        """Those of the runs that are shown."""
        return {policy: run.read("arcs").sort("arc") for policy, run in self.shown.items()}

    @cached_property
    def all_arcs(self) -> AllArcs:
        return AllArcs(self.arcs)

    def stream_name(self, workload: int, name: str) -> str:
        """What the page calls a session or its group. A meeting's own title or id is private, so a
        meeting from a file is numbered by its start."""
        meetings = self._meetings.get(workload, {})
        meeting = name if name in meetings else _OF_A_PERSON.sub("", name)
        if not meetings or _DRAWN_MEETING.fullmatch(meeting):
            return name
        return f"meeting {meetings[meeting]}{name.removeprefix(meeting)}"

    @cached_property
    def _meetings(self) -> dict[int, dict[str, int]]:
        """By workload, the number of each of its meetings."""
        people = pl.concat(run.scan("participants") for run in self.shown.values())
        starts = people.group_by("workload", "meeting").agg(pl.min("time_s")).collect()
        numbers: dict[int, dict[str, int]] = {}
        for workload, meeting, _ in starts.sort("time_s", "meeting").rows():
            own = numbers.setdefault(workload, {})
            own[meeting] = len(own) + 1
        return numbers

    @property
    def one_replication(self) -> str:
        """A sentence for what shows a single replication out of several."""
        if not self.at.replicated:
            return ""
        number = self.example.key.replication
        return (
            f" This shows {f'replication {number}' if number else 'the first replication'} alone."
        )
