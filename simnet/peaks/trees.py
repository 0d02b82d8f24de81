"""The trees of one audience on ample capacity, with all links up and under one failure."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from routing.arrays import Floats, Ints
from simnet.demand import Stream, Viewings, by_multicast, concatenated
from simnet.failure_schedule import LinkState
from simnet.network import BITS_PER_MBIT, Network, component_labels
from simnet.run_settings import FailureSettings
from simnet.spec import RunSpec
from simnet.state.ledger import AMPLE, Footprint
from simnet.state.observer import REASONS, RESERVING, Observer, Records
from simnet.state.sessions import Session
from simnet.unicast.history import unions
from simnet.unicast.service import mean_viewers
from simnet.workloads.stage import Context, ScheduledWorkload, Stage, Workload
from simnet.world import World

SessionName = tuple[int, str]
"""With the number of its workload."""


class TreeLoad(NamedTuple):
    """What the trees of some sessions did in one run."""

    steps: dict[SessionName, Floats]
    """Rows of a time, an arc, and the bit/s that it gains."""
    service: dict[SessionName, Floats]
    """The mean viewers with data; then, at the places of REASONS, the joins that were blocked."""

    def in_order(self) -> tuple[Floats, Ints, Floats]:
        steps = np.concatenate([np.empty((0, 3)), *self.steps.values()])
        time, arc, rate = steps[np.argsort(steps[:, 0], kind="stable")].T.copy()
        return time, arc.astype(np.int64), rate


class Trees:
    """Viewers are drawn once. Of those at one node, only the first to come and the last to go
    change a tree that is never refused, so each such spell is simulated as one viewer."""

    def __init__(self, spec: RunSpec, network: Network) -> None:
        ample = np.full(len(network.tail), AMPLE / BITS_PER_MBIT)
        self._network = replace(network, capacity_mbps=ample, demands=None)
        self._spec, self._viewers_per_spell = spec, dict[tuple[SessionName, int], float]()
        self._workloads = [
            self._in_spells(cast(ScheduledWorkload, each), context) if each.is_scheduled else each
            for each, context in spec.workloads_on(network)
        ]
        self.all_up = self._run(self._workloads, ())
        self._arcs = {name: set(steps[:, 1].tolist()) for name, steps in self.all_up.steps.items()}

    def under(self, failure: FailureSettings, links: LinkState) -> TreeLoad:
        """Where that is safe, only some sessions are simulated again: those that have crossed its
        arcs, and those with a blocked viewer, to whom a detour may be faster."""
        all_up, down = self.all_up, np.flatnonzero(~links.up).tolist()
        moved = {name for name, used in self._arcs.items() if not used.isdisjoint(down)}
        moved |= {name for name, (_, *blocked) in all_up.service.items() if any(blocked)}
        if all_up.service and self._moves_other_trees(links, bool(moved)):
            return self._run(self._workloads, (failure,))
        if not moved:
            return all_up
        some = [each.only(moved) if isinstance(each, _Spells) else each for each in self._workloads]
        again = self._run(some, (failure,))
        scheduled = {each.workload for each in some if isinstance(each, _Spells)}
        kept = [name for name in all_up.service if name[0] in scheduled and name not in moved]
        return TreeLoad._make(
            {name: before[name] for name in kept if name in before} | after
            for before, after in zip(all_up, again, strict=True)
        )

    def _moves_other_trees(self, links: LinkState, moves_some: bool) -> bool:
        """Under ecmp the highest hash wins, so the loss of an unused link changes no choice."""
        network, control, up = self._network, self._spec.control, links.up
        parts = component_labels(len(network.nodes), network.tail[up], network.head[up], True)
        cuts_off = links.down_nodes or parts.max() > network.components(strong=True).max()
        follow_load = control.weighs_load(network.congestion_cost) or (
            control.replicate_at != "all" and network.bundles
        )
        return bool(cuts_off or (moves_some and follow_load))

    def _run(
        self, workloads: Sequence[Workload], failures: tuple[FailureSettings, ...]
    ) -> TreeLoad:
        spec = replace(self._spec, workloads=tuple(workloads), failures=failures)
        log = _TreeLog(spec.warmup_s, spec.duration_s, self._viewers_per_spell)
        World(spec, self._network, log).run()
        steps = {name: np.reshape(rows, (-1, 3)) for name, rows in log.steps.items()}
        return TreeLoad(steps, dict(log.service))

    def _in_spells(self, workload: ScheduledWorkload, context: Context) -> Workload:
        stream_of, batches = workload.demand(context)
        viewings = concatenated(by_multicast(batches) if context.control.multicast_share else ())
        viewings = viewings.take(np.maximum(viewings.start, 0) < viewings.end)
        size, window = len(context.network.nodes), (self._spec.warmup_s, context.duration)
        keys, key = np.unique(viewings.stream * size + viewings.node, return_inverse=True)
        rows, ends = unions(key, viewings.start, viewings.end)
        spells = viewings.take(rows)._replace(end=ends)
        by_viewers, by_spells = (
            mean_viewers(window, each.start, each.end, which, len(keys))
            for which, each in ((key, viewings), (key[rows], spells))
        )
        for pair, viewers, in_spell in zip(keys.tolist(), by_viewers, by_spells, strict=True):
            name = context.workload, stream_of(pair // size).name
            self._viewers_per_spell[name, pair % size] = viewers / (in_spell or 1)
        return cast(Workload, _Spells(context.workload, stream_of, spells))


@dataclass(frozen=True)
class _Spells:
    """As much of a workload as a run needs."""

    workload: int
    stream_of: Callable[[int], Stream]
    spells: Viewings
    is_scheduled = is_replayed = starts_steady = True

    def launch(self, stage: Stage) -> None:
        stage.feed.schedule(self.workload, self.stream_of, iter([self.spells]))

    def only(self, names: set[SessionName]) -> Workload:
        streams = np.unique(self.spells.stream).tolist()
        wanted = [each for each in streams if (self.workload, self.stream_of(each).name) in names]
        spells = self.spells.take(np.isin(self.spells.stream, wanted))
        return cast(Workload, replace(self, spells=spells))


class _TreeLog(Observer):
    """Gathers a `TreeLoad`."""

    def __init__(
        self, warmup: float, duration: float, weights: dict[tuple[SessionName, int], float]
    ) -> None:
        self._window, self._weights = (warmup, duration), weights
        self._names: dict[int, SessionName] = {}
        self.steps: defaultdict[SessionName, list[float]] = defaultdict(list)
        self.service = defaultdict[SessionName, Floats](lambda: np.zeros(len(REASONS)))

    def session_opened(self, session: Session, now: float) -> None:
        self._names[session.number] = session.workload, session.name

    def tree_changed(
        self, session: Session, now: float, kind: str, arcs: Footprint, work: int, reroutes: int
    ) -> None:
        rate = session.rate if kind in RESERVING else -session.rate
        steps = self.steps[session.workload, session.name]
        for arc, copies in arcs.items():
            steps += now, arc, rate * copies

    def joins_ended(self, joins: Records, participants: Sequence[str | None]) -> None:
        warmup, duration = self._window
        first, last = joins["served_at"], np.fmin(joins["end"], duration)
        seconds = np.maximum(last, warmup) - np.maximum(first, warmup) - joins["outage"]
        viewers = np.nan_to_num(seconds) / (duration - warmup)
        columns = joins["session"], joins["node"], joins["reason"], viewers
        for number, node, reason, mean in zip(*(each.tolist() for each in columns), strict=True):
            name = self._names[number]
            self.service[name][reason] += 1 if reason else mean * self._weights.get((name, node), 1)
