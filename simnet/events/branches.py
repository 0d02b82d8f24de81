"""What every control plane offers, and asking it for branches: at first, and after a failure."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from simnet.events.clock import Steps, Turn
from simnet.events.delivery import Delivery
from simnet.events.forwarding import Forwarding
from simnet.events.ledger import Footprint
from simnet.events.proposals import delay_bound
from simnet.events.sessions import GONE, Install, Receiver, Session
from simnet.events.state import RunState
from simnet.network.failures import LinkState
from simnet.workloads.outcomes import Reason
from simnet.workloads.viewings import BEFORE_THE_RUN

Decision = Install | Reason | None
"""The install that serves a request, why it is blocked, or None if it needed no branch."""
Refuse = Callable[[Receiver, Reason], None]


@dataclass(slots=True)
class Request:
    """Branches to some receiver nodes, wanted all together or not at all."""

    receivers: list[Receiver]
    """The requester may take nodes off the list while it waits."""
    node: int
    """Where it is made."""
    made: float


class Plane(Protocol):
    """Decides when and how trees change. It changes them through `Forwarding`."""

    follows_routes: bool
    """It takes the one path that it is given, so a failure may hand it a better one."""

    def join(self, request: Request) -> Steps[Decision]: ...

    def prune(self, receiver: Receiver) -> Steps[None]:
        """The node has been without viewers for the leave delay."""

    def connect(
        self, session: Session, receivers: list[Receiver], refuse: Refuse, is_repair: bool
    ) -> Steps[None]:
        """Give branches to as many of the nodes as possible.

        `refuse` hears of each of the others as soon as it is known, so that no capacity freed
        later goes unnoticed. Unless it is a repair, the plane may leave nodes to ask one by one.
        """

    def links_changed(self, some_came_back: bool) -> None: ...


class Branches:
    """Asks the control plane, once at a time for each node, and again when that may help."""

    def __init__(
        self, state: RunState, forwarding: Forwarding, plane: Plane, detect_time: float
    ) -> None:
        self._state, self._clock, self._forwarding = state, state.clock, forwarding
        self._plane, self.detect_time = plane, detect_time
        self._requested: set[Receiver] = set()
        self._stranded: dict[Receiver, Reason] = {}
        self.repairs_open: Counter[Session] = Counter()
        self.on_refused: Refuse = lambda receiver, reason: None
        """Hears of each node for which no branch can be built at present."""
        self.on_attached: Callable[[Receiver], Steps[None]] | None = None
        """What follows once a node has its branch, such as the search for a second one."""
        forwarding.on_release.append(self._capacity_freed)

    def request(self, receiver: Receiver) -> None:
        if receiver not in self._requested:
            self._clock.start(self._join(receiver))

    def announce(self, receivers: list[Receiver]) -> None:
        """Start `on_attached` for those of the nodes that have a branch."""
        if self.on_attached is not None:
            for receiver in receivers:
                if receiver.state is not GONE and not receiver.needs_branch:
                    self._clock.start(self.on_attached(receiver))

    def request_together(self, session: Session, receivers: list[Receiver]) -> None:
        """First branches for as many of the nodes as possible, in one go."""
        self._clock.start(self._connect(session, receivers, 0.0, is_repair=False))

    def repair(self, session: Session, receivers: list[Receiver]) -> None:
        """Branches for as many of the nodes as possible. The others are tried again later."""
        lacking = [receiver for receiver in receivers if receiver.needs_branch]
        self._clock.start(self._connect(session, lacking, 0.0, is_repair=True))

    def session_hit(self, session: Session, failed: Collection[int]) -> None:
        cut_off = self._forwarding.cut(session, failed, delay_bound(self._state, session))
        self._clock.start(self._connect(session, cut_off, self.detect_time, is_repair=True))

    def links_changed(self, some_came_back: bool) -> None:
        if some_came_back and not self._plane.follows_routes:
            self._retry(list(self._stranded))
        elif self._plane.follows_routes or self._state.network.has_other_traffic:
            self._clock.start(self._retry_on_new_routes())  # Demands too may have made room.

    def _join(self, receiver: Receiver) -> Steps[None]:
        self._requested.add(receiver)
        request = Request([receiver], receiver.node, self._state.env.now)
        decision = yield from self._plane.join(request)
        self._requested.discard(receiver)
        if isinstance(decision, str) and receiver.needs_branch:
            self.on_refused(receiver, decision)
            if receiver.reception.watching:
                self._stranded[receiver] = decision
        self.announce([receiver])

    def _connect(
        self, session: Session, receivers: list[Receiver], wait: float, is_repair: bool
    ) -> Steps[None]:
        refused: dict[Receiver, Reason] = {}

        def refuse(receiver: Receiver, reason: Reason) -> None:
            refused[receiver] = self._stranded[receiver] = reason
            if is_repair:
                self._state.observer.stranded(receiver, reason)

        self._requested.update(receivers)  # Whoever joins there meanwhile waits for the repair.
        for receiver in receivers:
            self._stranded.pop(receiver, None)
        self.repairs_open[session] += 1
        yield self._clock.after(wait)
        yield from self._plane.connect(session, receivers, refuse, is_repair)
        for receiver in receivers:
            self._requested.discard(receiver)
            if receiver in refused and receiver.needs_branch:
                self.on_refused(receiver, refused[receiver])
            elif receiver.needs_branch and not is_repair:
                self.request(receiver)
        self.repairs_open[session] -= 1
        if not self.repairs_open[session]:
            del self.repairs_open[session]
            # Branches left without receivers were kept so that the repair could attach to them.
            self._forwarding.trim(session)
        self.announce(list(session.receivers.values()))

    def _retry_on_new_routes(self) -> Steps[None]:
        yield self._clock.after(self.detect_time)
        self._retry(list(self._stranded))

    def _capacity_freed(self, releasing: Session, footprint: Footprint) -> None:
        """Try again only where an arc now takes a copy more, and had too few for some branch."""
        if not self._stranded:
            return
        residual, most = self._state.ledger.residual, self._state.arcs.most_copies
        gains = [(residual[arc], copies * releasing.rate) for arc, copies in footprint.items()]

        def may_help(session: Session) -> bool:
            if releasing in (session, session.partner):
                return True  # Its own tree's delays may have stood in the way.
            rate = session.rate
            return any(
                free >= rate and free - gain < min(free // rate, most) * rate
                for free, gain in gains
            )

        self._retry(
            [
                receiver
                for receiver, reason in self._stranded.items()
                if not receiver.needs_branch
                or (reason != "unreachable" and may_help(receiver.session))
            ]
        )

    def _retry(self, receivers: list[Receiver]) -> None:
        by_session: dict[Session, list[Receiver]] = {}
        for receiver in receivers:
            del self._stranded[receiver]
            if receiver.needs_branch:
                by_session.setdefault(receiver.session, []).append(receiver)
        self.announce(receivers)  # Another node's branch may have reached some.
        for session, own in by_session.items():
            self.repair(session, own)


def follow_failures(
    changes: Iterator[tuple[float, LinkState]],
    state: RunState,
    delivery: Delivery,
    plane: Plane,
    branches: Branches,
    move_other_load: Callable[[], None],
) -> Steps[None]:
    links = state.links
    for time, after in changes:
        # What fails at time 0 is down from the start, so the first trees avoid it.
        yield state.clock.turn(time or BEFORE_THE_RUN, Turn.LINKS_CHANGED)
        failed = set(np.flatnonzero(links.up & ~after.up).tolist())
        returning = after.up & (~links.up | (after.lost_mbps < links.state.lost_mbps))
        came_back = bool(returning.any() or links.down_nodes - after.down_nodes)
        changed_nodes = (after.down_nodes ^ links.down_nodes) | (
            after.down_sites ^ links.down_sites
        )
        links.change(after)
        state.delays.forget()
        move_other_load()
        failed = state.arcs.links_changed(failed)
        plane.links_changed(came_back)
        for session in state.sessions():
            if any(not failed.isdisjoint(tree.held) for tree in session.trees):
                branches.session_hit(session, failed)
            for node in changed_nodes.intersection(session.sources, session.receivers):
                delivery.refresh(session.receivers[node])
        branches.links_changed(came_back)
        for listener in links.on_change:
            listener()
