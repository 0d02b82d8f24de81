"""One whole run on given capacities: what each arc carried, and who went without."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from routing.arrays import Floats, Ints
from simnet.events.replay import StepLog, arc_steps
from simnet.events.sessions import Session
from simnet.events.world import World
from simnet.network.model import Network, in_bits, with_capacity
from simnet.network.routes import OtherTraffic
from simnet.spec import RunSpec
from simnet.tables.levels import Levels, levels_of
from simnet.workloads.outcomes import (
    EARLIER,
    JOINS,
    OUTCOMES,
    Group,
    Outcomes,
    Participation,
    Records,
    count,
    speaks_for_earlier,
)

_JOINS_PER_EVENT = 100
"""So many joins that change no tree take about as long to simulate as one that does."""


@dataclass(frozen=True, eq=False)
class Measurement(Levels):
    """A run's levels of load, and what became of its viewers."""

    outcomes: Ints
    """As in `simnet.workloads.outcomes`. Those who came before the window are left out where the
    window's own joins are a fair sample of them."""
    admissions: int
    """Joins in the window, with all the streams that one participant needs taken as one."""
    viewer_s: float
    """The time that served viewers spent in the window, their outages included."""
    outage_s: float
    protected_s: float
    work: int
    """What the run took, in steps of the meter."""


def protected_share(runs: Sequence[Measurement]) -> float:
    with_data = sum(run.viewer_s - run.outage_s for run in runs)
    return min(sum(run.protected_s for run in runs) / with_data, 1) if with_data else 0


def measure_run(
    spec: RunSpec, network: Network, overbooks: bool, progress: Callable[[float], None]
) -> Measurement:
    meter = _Measuring(spec)
    World(spec, network, meter, overbooks=overbooks).run(progress)
    return meter.finish(with_capacity(network, None) if overbooks else network)


class _Measuring(StepLog):
    """Gathers a `Measurement`."""

    def __init__(self, spec: RunSpec) -> None:
        super().__init__()
        self._spec, self._warmup, self._outcomes = spec, spec.warmup_s, Outcomes(spec.warmup_s)
        self._changes: list[tuple[float, Floats, Floats]] = []
        self._streams_of_participants = 0
        self._viewer_s = self._outage_s = self._protected_s = 0.0

    def links_changed(self, other: OtherTraffic, failed_ports: Floats, now: float) -> None:
        self._changes.append((now, in_bits(other.load), failed_ports))

    def protected(self, session: Session, viewer_seconds: float, now: float) -> None:
        if now > self._warmup:
            self._protected_s += viewer_seconds

    def joins_ended(self, joins: Records, participants: Sequence[str | None]) -> None:
        self._outcomes.add_joins(joins)
        served = joins[joins["outcome"] == OUTCOMES.index("served")]
        spans = np.stack([served["served_at"], np.fmin(served["end"], self._spec.duration_s)])
        self._viewer_s += float(np.diff(np.maximum(spans, self._warmup), axis=0).sum())
        self._outage_s += float(served["outage"].sum())
        self._events += int(joins["branch"].sum()) + len(joins) // _JOINS_PER_EVENT

    def participant_resolved(self, who: Participation) -> None:
        self._outcomes.add_participant(who)
        self._streams_of_participants += who.streams * (who.start >= self._warmup)

    def finish(self, network: Network) -> Measurement:
        for number, table in self._outcomes.by_workload.items():
            if speaks_for_earlier(table, self._spec.workloads[number - 1].is_replayed):
                table[EARLIER] = 0
        outcomes = self._outcomes.total
        joins, participants = count(outcomes, JOINS), count(outcomes, [Group.PARTICIPANTS])
        return Measurement(
            **vars(levels_of(self._spec, network, arc_steps(self.steps()), self._changes)),
            outcomes=outcomes,
            admissions=joins - self._streams_of_participants + participants,
            viewer_s=self._viewer_s,
            outage_s=self._outage_s,
            protected_s=self._protected_s,
            work=self.work,
        )
