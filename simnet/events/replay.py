"""The trees of one audience, simulated on ample capacity with all links up and under a failure."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats
from simnet.events.observer import RESERVING, Observer, TreeChange
from simnet.events.sessions import Receiver, Session
from simnet.events.world import World
from simnet.load.meter import ArcSteps
from simnet.load.service import mean_viewers
from simnet.load.trees import Spells
from simnet.network.failures import LinkState, all_up
from simnet.network.model import Network, with_capacity
from simnet.run_settings import FailureSettings
from simnet.spec import RunSpec
from simnet.workloads.interface import Context, ViewingSource, Workload
from simnet.workloads.outcomes import REASONS, Participation, Reason, Records
from simnet.workloads.viewings import Stream, Viewings

SessionName = tuple[int, str]
"""The number of a session's workload, and its name."""
SERVICE_PLACES = (*REASONS, "controller")
"""The final slot counts viewers who can reach a source but not the controller."""


class TreeLoad(NamedTuple):
    """What the trees of some sessions did in one run."""

    steps: dict[SessionName, Floats]
    service: dict[SessionName, Floats]
    """The mean viewers with data; then, by SERVICE_PLACES, how often some were refused."""


class StepLog(Observer):
    """Notes each reservation and release."""

    def __init__(self) -> None:
        self._steps = defaultdict[SessionName, list[float]](list)
        self._serials = itertools.count()

    def tree_changed(self, session: Session, now: float, change: TreeChange) -> None:
        rate = session.rate if change.kind in RESERVING else -session.rate
        steps, serial = self._steps[session.workload, session.name], next(self._serials)
        for arc, copies in change.footprint.items():
            steps += (max(now, 0.0), arc, rate, serial) * copies

    def steps(self) -> dict[SessionName, Floats]:
        """Rows of a time, an arc, the bit/s that it gains, and a number that orders one instant."""
        return {name: np.reshape(rows, (-1, 4)) for name, rows in self._steps.items()}


def arc_steps(steps: dict[SessionName, Floats]) -> ArcSteps:
    """The steps of all sessions, in order of time."""
    rows = np.concatenate([np.empty((0, 4)), *steps.values()])
    time, arc, rate, _ = rows[np.lexsort((rows[:, 3], rows[:, 0]))].T.copy()
    return ArcSteps(time, arc.astype(np.int64), rate)


class SimulatedTrees:
    """Viewers are drawn once, and each of their `Spells` is simulated as one viewer."""

    def __init__(self, spec: RunSpec, network: Network, with_viewings: bool) -> None:
        """Without `with_viewings`, only meetings and users' own workloads are simulated."""
        self._network = replace(with_capacity(network, None), demands=None)
        self._spec, self._viewers_per_spell = spec, dict[tuple[SessionName, int], float]()
        self._workloads: list[Workload] = []
        for each, context in spec.workloads_on(network):
            if each.is_scheduled:
                each = self._in_spells(each, context) if with_viewings else Workload()
            self._workloads.append(each)
        self.all_up = self._run(self._workloads, (), all_up(network))
        self._arcs = {name: set(steps[:, 1].tolist()) for name, steps in self.all_up.steps.items()}

    def under(self, failure: FailureSettings, links: LinkState) -> TreeLoad:
        """The trees under a failure. If possible, only two kinds of session are simulated again:
        those that crossed its arcs, and those with a blocked viewer, whom a detour may serve."""
        usual, down = self.all_up, np.flatnonzero(~links.up).tolist()
        moved = {name for name, used in self._arcs.items() if not used.isdisjoint(down)}
        moved |= {name for name, (_, *blocked) in usual.service.items() if any(blocked)}
        if usual.service and self._moves_other_trees(links, bool(moved)):
            return self._run(self._workloads, (failure,), links)
        if not moved:
            return usual
        some = [
            each.only(moved) if isinstance(each, _Replayed) else each for each in self._workloads
        ]
        again = self._run(some, (failure,), links)
        scheduled = {each.workload for each in some if isinstance(each, _Replayed)}
        kept = [name for name in usual.service if name[0] in scheduled and name not in moved]
        return TreeLoad._make(
            {name: before[name] for name in kept if name in before} | after
            for before, after in zip(usual, again, strict=True)
        )

    def _moves_other_trees(self, links: LinkState, moves_some: bool) -> bool:
        """Whether the failure can change a tree that does not cross it. Under ecmp it cannot: the
        highest hash wins, so the loss of an unused link changes no choice."""
        network, control = self._network, self._spec.control
        splits = network.components(True, links.up).max() > network.components(True).max()
        follow_load = control.weighs_load or (control.replicate_at != "all" and network.bundles)
        return bool(links.down_nodes or splits or (moves_some and follow_load))

    def _without_controller(self, links: LinkState) -> dict[int, int]:
        """For each node that is cut off from a placed controller, its component of the network."""
        placed = self._spec.control.controller
        if placed is None or not self._spec.has_controller:
            return {}
        parts = self._network.components(True, links.up).tolist()
        own = parts[self._network.node(placed, "control.controller")]
        return {node: part for node, part in enumerate(parts) if part != own}

    def _run(
        self, workloads: Sequence[Workload], failures: tuple[FailureSettings, ...], links: LinkState
    ) -> TreeLoad:
        spec = replace(self._spec, workloads=tuple(workloads), failures=failures)
        log = _ServiceLog(spec, self._viewers_per_spell, self._without_controller(links))
        World(spec, self._network, log).run()
        return TreeLoad(log.steps(), dict(log.service))

    def _in_spells(self, workload: Workload, context: Context) -> Workload:
        window, size = self._spec.window, len(context.network.nodes)
        stream_of, spells, viewers_of_spells = Spells.of(workload, context, window)
        keys, key = np.unique(spells.stream * size + spells.node, return_inverse=True)
        by_viewers = np.bincount(key, viewers_of_spells, len(keys))
        by_spells = mean_viewers(window, spells.start, spells.end, key, len(keys))
        for pair, viewers, in_spell in zip(keys.tolist(), by_viewers, by_spells, strict=True):
            name = context.workload, stream_of(pair // size).name
            self._viewers_per_spell[name, pair % size] = viewers / (in_spell or 1)
        return _Replayed(context.workload, stream_of, spells)


@dataclass(frozen=True)
class _Replayed(Workload):
    """A workload in which one viewer stands for each spell in which a node wants a stream."""

    workload: int
    stream_of: Callable[[int], Stream]
    spells: Viewings
    is_scheduled = is_replayed = starts_steady = True

    def viewings(self, context: Context) -> ViewingSource:
        return self.stream_of, iter([self.spells])

    def only(self, names: set[SessionName]) -> Workload:
        streams = np.unique(self.spells.stream).tolist()
        wanted = [each for each in streams if (self.workload, self.stream_of(each).name) in names]
        spells = self.spells.take(np.isin(self.spells.stream, wanted))
        return replace(self, spells=spells)


class _ServiceLog(StepLog):
    """Gathers a `TreeLoad`."""

    def __init__(
        self, spec: RunSpec, weights: dict[tuple[SessionName, int], float], parts: dict[int, int]
    ) -> None:
        """`parts` is as from `SimulatedTrees._without_controller`."""
        super().__init__()
        self._window, self._weights, self._parts = spec.window, weights, parts
        self._sessions: dict[int, tuple[SessionName, Collection[int]]] = {}
        self.service = defaultdict[SessionName, Floats](lambda: np.zeros(len(SERVICE_PLACES)))

    def session_opened(self, session: Session, now: float) -> None:
        self._sessions[session.number] = (session.workload, session.name), session.sources

    def stranded(self, receiver: Receiver, reason: Reason) -> None:
        self._refused(receiver.session.number, receiver.node, REASONS.index(reason))

    def joins_ended(self, joins: Records, participants: Sequence[str | None]) -> None:
        warmup, duration = self._window
        first, last = joins["served_at"], np.fmin(joins["end"], duration)
        seconds = np.maximum(last, warmup) - np.maximum(first, warmup) - joins["outage"]
        viewers = np.nan_to_num(seconds) / (duration - warmup)
        columns = joins["session"], joins["node"], joins["reason"], viewers
        for number, node, reason, mean in zip(*(each.tolist() for each in columns), strict=True):
            if reason:
                self._refused(number, node, reason)
            else:
                name, _ = self._sessions[number]
                self.service[name][0] += mean * self._weights.get((name, node), 1)

    def participant_resolved(self, who: Participation) -> None:
        """One who cannot reach a relay joins no stream."""
        if who.reason:
            self.service[who.workload, ""][REASONS.index(who.reason)] += 1

    def _refused(self, session: int, node: int, reason: int) -> None:
        (name, sources), parts = self._sessions[session], self._parts
        self.service[name][reason] += 1
        if node in parts:
            self.service[name][-1] += parts[node] in map(parts.get, set(sources) - {node})
