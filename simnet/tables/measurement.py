"""One whole run on given capacities: what each arc carried, and who went without."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from routing.arrays import Floats, Ints
from simnet.events.replay import StepLog, arc_steps
from simnet.events.sessions import Session
from simnet.events.world import World
from simnet.network.model import BITS_PER_MBIT, Network, with_capacity
from simnet.run_settings import FailureSettings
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

_JOINS_PER_REQUEST = 100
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
    requests: float
    """About how many branches the window had, old or new: the size of the sample, and its cost."""
    top_rate_mbps: float


def measure_run(
    spec: RunSpec,
    capacity_mbps: Floats | None,
    failure: FailureSettings | None,
    progress: Callable[[float], None],
) -> Measurement:
    network = with_capacity(spec.topology.build(spec.streams), capacity_mbps)
    spec = replace(spec, failures=(failure,) if failure else ())
    meter = _Measuring(spec)
    World(spec, network, meter).run(progress)
    return meter.finish(network)


class _Measuring(StepLog):
    """Gathers a `Measurement`."""

    def __init__(self, spec: RunSpec) -> None:
        super().__init__()
        self._spec, self._warmup, self._outcomes = spec, spec.warmup_s, Outcomes(spec.warmup_s)
        self._changes: list[tuple[float, Floats, Floats]] = []
        self._streams_of_participants = 0
        self._first_receivers: set[int] = set()
        """Each session and node that has viewers when the window opens."""
        self._viewer_s = self._outage_s = self._protected_s = self._requests = self._top_rate = 0.0

    def session_opened(self, session: Session, now: float) -> None:
        self._top_rate = max(self._top_rate, session.rate)

    def links_changed(
        self, demands: Floats, failed_ports: Floats, lost_mbps: float, now: float
    ) -> None:
        self._changes.append((now, demands, failed_ports))

    def protected(self, viewer_seconds: float, now: float) -> None:
        if now > self._warmup:
            self._protected_s += viewer_seconds

    def joins_ended(self, joins: Records, participants: Sequence[str | None]) -> None:
        inside = joins["counted"] & (joins["start"] >= self._warmup)
        self._outcomes.add_joins(joins)
        served = joins[joins["outcome"] == OUTCOMES.index("served")]
        spans = np.stack([served["served_at"], np.fmin(served["end"], self._spec.duration_s)])
        self._viewer_s += float(np.diff(np.maximum(spans, self._warmup), axis=0).sum())
        self._outage_s += float(served["outage"].sum())
        self._requests += np.sum(inside & joins["branch"]) + inside.sum() / _JOINS_PER_REQUEST
        first = served[(served["start"] <= self._warmup) & ~(served["end"] <= self._warmup)]
        self._first_receivers.update(np.unique(first["session"] << 32 | first["node"]).tolist())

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
            requests=float(min(self._requests + len(self._first_receivers), joins)),
            top_rate_mbps=self._top_rate / BITS_PER_MBIT,
        )
