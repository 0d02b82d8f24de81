"""Small worlds written in a line or two, and their runs."""

import math
import re
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.sparse import csc_array

from simnet.events.world import World
from simnet.network.model import Network
from simnet.randomness import RandomStreams
from simnet.run import RunResult, RunSpec, simulate
from simnet.run_settings import ControlSettings, FailureSettings, LogSettings
from simnet.tables.recorder import Recorder
from simnet.workloads.interface import Context, Workload
from simnet.workloads.meetings import Attendance, Meeting
from simnet.workloads.viewings import Stream, Viewings, concatenated

NO_TIMELINE = LogSettings(intervals=2)
"""For tests that read no table over time. The usual intervals take a third of a small run."""


@dataclass
class Drawn:
    """`a-b:3:10:5` is a link of cost 3, delay 10 ms and 5 Mbit/s; `a>b:...` is one arc of one.

    An arc that follows its opposite makes a link with it.
    """

    text: str
    changes: dict = field(default_factory=dict)
    files = ()

    def build(self, streams=None):
        rows, opposite = [], []
        for link in self.text.split():
            ends, *values = link.split(":")
            tail, kind, head = re.split("([->])", ends)
            values = [*map(float, values), *[1, 0, 100][len(values) :]]
            for pair in [(tail, head), (head, tail)][: 1 + (kind == "-")]:
                paired = bool(rows) and opposite[-1] < 0 and rows[-1][:2] == pair[::-1]
                opposite.append(len(rows) - 1 if paired else -1)
                if paired:
                    opposite[-2] = len(rows)
                rows.append((*pair, *values))
        tails, heads, *columns = zip(*rows, strict=True)
        nodes = tuple(sorted({*tails, *heads}))
        numbers = ([nodes.index(name) for name in names] for names in (tails, heads))
        fields = {
            "background_mbps": np.zeros(len(rows)),
            "ports": np.ones(len(rows), int),
            "port_mbps": np.full(len(rows), np.inf),
            "address": np.zeros(len(rows)),
            "position": np.full((len(nodes), 2), np.nan),
        }
        return Network(
            "drawn",
            nodes,
            *map(np.array, (*numbers, opposite)),
            *(np.array(column, dtype=float) for column in columns),
            **fields | self.changes,
        )


def lags(links, ports, **changes):
    """`ports` has the number of ports of some links, as in `{"ab": 3}`."""
    network = Drawn(links).build()
    ends = zip(network.tail, network.head, strict=True)
    names = [network.nodes[tail] + network.nodes[head] for tail, head in ends]
    counts = np.array([ports.get(name) or ports.get(name[::-1], 1) for name in names])
    rates = np.where(counts > 1, network.capacity_mbps / counts, np.inf)
    return Drawn(links, {"ports": counts, "port_mbps": rates, **changes})


def demands_of(links, demands):
    """From rows of (from, to, Mbit/s)."""
    nodes = Drawn(links).build().nodes
    rates = np.zeros((len(nodes), len(nodes)))
    for source, target, mbps in demands:
        rates[nodes.index(source), nodes.index(target)] += mbps
    return csc_array(rates)


def shared(links, demands=(), no_transit=""):
    closed = tuple(map(Drawn(links).build().nodes.index, no_transit))
    return Drawn(links, {"demands": demands_of(links, demands), "no_transit": closed})


@dataclass
class Listed(Workload):
    """Viewings as (start, end, session, source, node[, Mbit/s]), and `meeting`s."""

    rows: list
    max_delay: float | None = None
    other_sources: dict = field(default_factory=dict)
    """By session."""
    steps: int = 0
    """How often a viewer can step down to half the rate."""
    by_unicast: bool = False
    is_replayed = True

    @property
    def is_scheduled(self):
        return not any(map(callable, self.rows))

    def meetings(self, context):
        held = [row(context.network.nodes.index) for row in self.rows if callable(row)]
        return iter(sorted(held, key=lambda each: (each.start, each.name))) if held else None

    def viewings(self, context):
        number, duration = context.network.nodes.index, context.duration
        rows = [row for row in self.rows if not callable(row) and row[0] < duration]
        rows.sort(key=lambda row: row[0])

        def stream(session, source, rate, steps):
            others = tuple(number(n) for n in self.other_sources.get(session, ()) if n != source)
            lower = stream(session, source, rate / 2, steps - 1) if steps else None
            name, group = (f"{session}@{rate}", session) if self.steps else (session, None)
            return Stream(name, number(source), rate, self.max_delay, others, group, lower)

        carried = [stream(*row[2:4], (*row[5:], 1)[0], self.steps) for row in rows]
        start, end = (np.array([row[column] for row in rows], float) for column in (0, 1))
        numbers = np.array([carried.index(stream) for stream in carried], int)
        nodes = np.array([number(row[4]) for row in rows], int)
        return carried.__getitem__, iter(
            [Viewings(start, end, numbers, ~nodes if self.by_unicast else nodes)]
        )


class Viewing(NamedTuple):
    start: float
    stream: Stream
    node: int
    end: float


def viewings_of(workload, network, duration, streams=None):
    stream_of, batches = workload.viewings(
        Context(1, network, streams or RandomStreams(1, 0), duration)
    )
    rows = zip(*(column.tolist() for column in concatenated(batches)), strict=True)
    return [Viewing(start, stream_of(stream), node, end) for start, end, stream, node in rows]


def meeting(*people, name="m", rate=1, max_delay=None, speakers=None, turns=(), relay=""):
    """People are (node, start[, end]), and are named p0, p1, ... Each letter of `relay` is one."""

    def on(number):
        attendances = tuple(
            Attendance(f"p{index}", number(node), start, (*end, math.inf)[0])
            for index, (node, start, *end) in enumerate(people)
        )
        at = tuple(map(number, relay))
        start = min(person.start for person in attendances)
        return Meeting(start, name, attendances, rate, max_delay, speakers, tuple(turns), at)

    return on


def spec_of(
    links, workload, policy="tm", *, duration=10, max_delay=None, failures=(), run=(), **control
):
    """The controller is at `s`, nothing takes time, and even `pim` has admission control, unless
    `control` says otherwise."""
    control = {"admission": True} | control
    instant = {"compute_time": "0 s", "install_time": "0 s", "detect_time": "0 s"}
    return RunSpec(
        Drawn(links) if isinstance(links, str) else links,
        (Listed(workload, max_delay) if isinstance(workload, list) else workload,),
        policy,
        duration,
        control=ControlSettings(**{"controller": "s", "update": "graft", **instant, **control}),
        failures=tuple(FailureSettings(**failure) for failure in failures),
        **dict(run),
    )


def outage(link, at, duration=None):
    """The failure of a link ("ab") or a node ("a")."""
    what = {"link": tuple(link)} if len(link) == 2 else {"node": link}
    return {**what, "at": f"{at} s", "duration": duration and f"{duration} s"}


def outcome_of(spec, watch=None, counts_crowds=True):
    """The summary's figures and the tables as attributes. `watch(world)` runs after each event."""
    batches = {}

    def sink(table, rows):
        batches.setdefault(table, []).append(rows)

    if watch is None and counts_crowds:
        result = simulate(spec, sink)
    else:
        network = spec.topology.build(RandomStreams(spec.seed, spec.replication))
        recorder = Recorder(spec, network, sink)
        world = World(spec, network, recorder, counts_crowds)
        if watch is not None:
            step = world.state.env.step
            world.state.env.step = lambda: (step(), watch(world))
        facts = world.run()
        result = RunResult(recorder.finish(), facts)
    tables = SimpleNamespace(**{table: pl.concat(rows) for table, rows in batches.items()})
    tables.joins = tables.joins.sort("time_s", "session", "node", maintain_order=True)
    return SimpleNamespace(
        **result.summary, summary=result.summary, facts=result.facts, tables=tables
    )


def run(*arguments, **keywords):
    return outcome_of(spec_of(*arguments, **keywords))
