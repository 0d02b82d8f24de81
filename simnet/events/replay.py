"""The trees of one audience, simulated under each failure with nothing refused."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from routing.arrays import Floats
from routing.registry import built_in
from simnet.errors import InputError
from simnet.events.observer import RESERVING, Observer, TreeChange
from simnet.events.sessions import Receiver, Session
from simnet.events.world import World
from simnet.load.causes import TreeSteps
from simnet.load.meter import ArcSteps
from simnet.load.service import mean_viewers
from simnet.load.trees import Spells
from simnet.network.failures import LinkState, all_up
from simnet.network.model import Network
from simnet.run_settings import FailureSettings
from simnet.spec import RunSpec
from simnet.workloads.interface import Context, ViewingSource, Workload
from simnet.workloads.outcomes import REASONS, Participation, Reason, Records
from simnet.workloads.viewings import Stream, Viewings

SessionName = tuple[int, str]
"""The number of a session's workload, and its name."""
SERVICE_PLACES = (*REASONS, "controller")
"""The final slot counts viewers who can reach a source but not the controller."""
FOR_CAPACITY = SERVICE_PLACES.index("capacity")
_WORK_OF_AN_EVENT, _EVENTS_OF_ANY_RUN = 300, 30
"""A join or a change of a tree takes about as long as so many steps of the meter."""
_MUCH_WORK = 1_000_000


class TreeLoad(NamedTuple):
    """What the trees of some sessions did in one run."""

    steps: dict[SessionName, Floats]
    service: dict[SessionName, Floats]
    """The mean number of people with data; then, by SERVICE_PLACES, how often some were refused."""
    origins: dict[SessionName, tuple[int, ...]]
    work: int
    """What the simulation took, in steps of the meter."""
    is_rough: bool = False

    def by_origins(self) -> TreeSteps:
        groups = defaultdict[tuple[int, ...], dict[SessionName, Floats]](dict)
        for name, steps in self.steps.items():
            groups[self.origins[name]][name] = steps
        return [(origins, arc_steps(steps)) for origins, steps in groups.items()]


_NO_TREES = TreeLoad({}, {}, {}, 0)


class StepLog(Observer):
    """Notes each reservation and release."""

    def __init__(self) -> None:
        self._steps = defaultdict[SessionName, list[float]](list)
        self._events = _EVENTS_OF_ANY_RUN

    @property
    def work(self) -> int:
        """What the run has taken, in steps of the meter."""
        return _WORK_OF_AN_EVENT * self._events

    def tree_changed(self, session: Session, now: float, change: TreeChange) -> None:
        rate = session.rate if change.kind in RESERVING else -session.rate
        steps, serial = self._steps[session.workload, session.name], self._events
        self._events += 1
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


def too_fast(link: str) -> InputError:
    return InputError(
        f"a stream is faster than a port of {link}, so no number of those ports carries it; give "
        "the link faster ones, with ports and capacity in a [[network.link]]"
    )


class SimulatedTrees:
    """Viewers are drawn once, and each of their `Spells` is simulated as one viewer."""

    def __init__(
        self, spec: RunSpec, network: Network, with_viewings: bool, overbooks: bool
    ) -> None:
        """Without `with_viewings`, only meetings and users' own workloads are simulated."""
        control, is_plugged_in = spec.control, spec.policy not in built_in()
        on_bundles = control.replicate_at != "all" and bool(network.bundles)
        self._follows_load = spec.has_controller and (
            control.weighs_load
            or bool(control.rebalance)
            or on_bundles
            or is_plugged_in
            or not overbooks
        )
        self._overbooks = overbooks
        idle = replace(
            network, demands=None, series={}, background_mbps=0 * network.background_mbps
        )
        self._network = network if self._follows_load else idle
        self._spec, self._viewers_per_spell = spec, dict[tuple[SessionName, int], float]()
        self._workloads: list[Workload] = []
        self._has_trees = False
        for each, context in spec.workloads_on(network):
            is_wanted = with_viewings or not each.is_scheduled
            self._has_trees |= is_wanted and bool(context.control.multicast_share)
            if each.is_scheduled:
                each = self._in_spells(each, context) if with_viewings else Workload()
            self._workloads.append(each)

    def under(
        self, failures: Sequence[FailureSettings], links: LinkState, roughly: bool = False
    ) -> TreeLoad:
        """Where that is enough, only two kinds of session are simulated again: those that crossed
        the failed arcs, and those with a blocked viewer, whom a detour may serve.

        It is not enough for trees that follow the load. `roughly` does it all the same if they are
        many. The others then stay where they were, which tends to give higher peaks.
        """
        if not self._has_trees:
            return _NO_TREES
        if not failures:
            return self._all_up
        is_rough = roughly and self._follows_load and self._all_up.work > _MUCH_WORK
        if self._may_move_any_tree(links) or (self._follows_load and not is_rough):
            return self._run(self._workloads, failures, links)
        usual = self._all_up
        hit = np.flatnonzero(~links.up | ((links.lost_mbps > 0) & self._follows_load)).tolist()
        moved = {name for name, used in self._arcs.items() if not used.isdisjoint(hit)}
        moved |= {name for name, (_, *blocked) in usual.service.items() if any(blocked)}
        if not moved:
            return usual._replace(work=0, is_rough=is_rough)
        some = [
            each.only(moved) if isinstance(each, _Replayed) else each for each in self._workloads
        ]
        scheduled = {each.workload for each in some if isinstance(each, _Replayed)}
        kept = [name for name in usual.service if name[0] in scheduled and name not in moved]
        steps = {name: usual.steps[name] for name in kept if name in usual.steps}
        again = self._run(some, failures, links, arc_steps(steps) if is_rough else None)
        service = {name: usual.service[name] for name in kept} | again.service
        return TreeLoad(
            steps | again.steps, service, usual.origins | again.origins, again.work, is_rough
        )

    @cached_property
    def _all_up(self) -> TreeLoad:
        return self._run(self._workloads, (), all_up(self._network))

    @cached_property
    def _arcs(self) -> dict[SessionName, set[int]]:
        return {name: set(steps[:, 1].tolist()) for name, steps in self._all_up.steps.items()}

    def _may_move_any_tree(self, links: LinkState) -> bool:
        """A tree that does not cross the failure can change if nodes are cut off, since joins must
        get through, or if border routers announce other metrics."""
        network = self._network
        splits = network.components(True, links.up).max() > network.components(True).max()
        has_lost_nodes = links.down_nodes or links.down_sites
        return bool(has_lost_nodes or splits or (network.igp and network.igp.announced))

    def _without_controller(self, links: LinkState) -> dict[int, int]:
        """For each node that is cut off from a placed controller, its component of the network."""
        placed = self._spec.control.controller
        if placed is None or not self._spec.has_controller:
            return {}
        parts = self._network.components(True, links.up).tolist()
        own = parts[self._network.node(placed, "control.controller")]
        return {node: part for node, part in enumerate(parts) if part != own}

    def _run(
        self,
        workloads: Sequence[Workload],
        failures: Sequence[FailureSettings],
        links: LinkState,
        others: ArcSteps | None = None,
    ) -> TreeLoad:
        """`others` are the steps of trees that are not simulated, but whose load counts."""
        spec = replace(self._spec, workloads=tuple(workloads), failures=tuple(failures))
        log = _ServiceLog(spec, self._viewers_per_spell, self._without_controller(links))
        world, known = World(spec, self._network, log, overbooks=self._overbooks), 0

        def add_others(fraction: float) -> None:
            nonlocal known
            if others is not None:
                due = int(np.searchsorted(others.time, fraction * spec.duration_s, side="right"))
                arcs, rates, known = others.arc[known:due], others.rate[known:due], due
                gained = np.bincount(arcs, rates, len(self._network.tail)).astype(np.float64)
                world.state.ledger.add_background(gained)

        add_others(0.0)
        world.run(add_others)
        if self._overbooks and any(each[FOR_CAPACITY] for each in log.service.values()):
            raise too_fast("a LAG on its way")
        return TreeLoad(log.steps(), dict(log.service), log.origins, log.work)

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
        self.origins: dict[SessionName, tuple[int, ...]] = {}
        self.service = defaultdict[SessionName, Floats](lambda: np.zeros(len(SERVICE_PLACES)))

    def session_opened(self, session: Session, now: float) -> None:
        self._sessions[session.number] = (session.workload, session.name), session.sources
        self.origins[session.workload, session.name] = session.origins

    def stranded(self, receiver: Receiver, reason: Reason) -> None:
        self._refused(receiver.session.number, receiver.node, REASONS.index(reason))

    def joins_ended(self, joins: Records, participants: Sequence[str | None]) -> None:
        warmup, duration = self._window
        first, last = joins["served_at"], np.fmin(joins["end"], duration)
        seconds = np.maximum(last, warmup) - np.maximum(first, warmup) - joins["outage"]
        # Someone in a meeting counts once, and not for each stream.
        viewers = np.nan_to_num(seconds) / (duration - warmup) * (joins["participant"] == 0)
        self._events += len(joins)
        columns = joins["session"], joins["node"], joins["reason"], viewers
        for number, node, reason, mean in zip(*(each.tolist() for each in columns), strict=True):
            if reason:
                self._refused(number, node, reason)
            else:
                name, _ = self._sessions[number]
                self.service[name][0] += mean * self._weights.get((name, node), 1)

    def participant_resolved(self, who: Participation) -> None:
        warmup, duration = self._window
        seconds = max(min(who.end, duration) - max(who.start, warmup), 0)
        amount = 1 if who.reason else seconds / (duration - warmup)
        self.service[who.workload, ""][REASONS.index(who.reason)] += amount

    def _refused(self, session: int, node: int, reason: int) -> None:
        (name, sources), parts = self._sessions[session], self._parts
        self.service[name][reason] += 1
        if node in parts:
            self.service[name][-1] += parts[node] in map(parts.get, set(sources) - {node})
