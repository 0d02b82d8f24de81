"""A meeting in progress: who is admitted, who sends, and the streams between them."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from simnet.events.arrivals import ActiveRun, ScheduledStart
from simnet.events.branches import Decision, Request
from simnet.events.clock import Steps, Turn
from simnet.events.sessions import Receiver, Session, Viewer
from simnet.workloads.meetings import Attendance, Meeting
from simnet.workloads.outcomes import Outcome, Participation, Reason
from simnet.workloads.viewings import Stream


def hold(run: ActiveRun, meetings: Iterator[Meeting]) -> Callable[[], None]:
    """Open each of the meetings when its time comes. Returns what to call when the run is over."""
    unresolved: dict[_Participant, _MeetingInProgress] = {}
    relayed: dict[_Participant, _MeetingInProgress] = {}
    clock = run.state.clock

    def open_meeting(meeting: Meeting) -> None:
        _MeetingInProgress(run, meeting, unresolved, relayed).open()

    def log_pending() -> None:
        for participant, held in list(unresolved.items()):
            held.log(participant, "pending")

    def notice_lost_relays() -> Steps[None]:
        yield clock.after(run.audience.branches.detect_time)
        for held in dict.fromkeys(relayed.values()):
            held.reconsider_relays()

    run.state.links.on_change.append(lambda: clock.start(notice_lost_relays()))
    run.arrivals.schedule_starts(
        ScheduledStart(m.start, m.name, partial(open_meeting, m)) for m in meetings
    )
    return log_pending


@dataclass(eq=False)
class _Participant:
    """A person in a meeting, and their streams."""

    person: Attendance
    session: Session = field(init=False)
    """What the others watch: from the participant's node, or from their relay. It is made when
    their admission begins."""
    at_relay: Receiver | None = None
    moves: int = 0
    """How often they have had to change relays."""
    watching: dict[_Participant, Viewer] = field(default_factory=dict)
    streams: list[Viewer] = field(default_factory=list)
    """The joins, to and from the participant, that their admission needs."""
    awaited: int = 0
    last_data: float | None = None
    """When the latest of them got its first data."""
    admitted: bool = False


class _MeetingInProgress:
    """People are admitted one at a time, since each needs streams to and from those before."""

    def __init__(
        self,
        run: ActiveRun,
        meeting: Meeting,
        unresolved: dict[_Participant, _MeetingInProgress],
        relayed: dict[_Participant, _MeetingInProgress],
    ) -> None:
        """A workload's meetings share its lists of people without an outcome, and with a relay."""
        self._run, self._meeting = run, meeting
        self._unresolved, self._relayed, self._relays_in_doubt = unresolved, relayed, False
        self._clock, self._audience = run.state.clock, run.audience
        self._queue: deque[Any] = deque()
        self._members: list[_Participant] = []
        """The latest speaker first."""
        self._senders: list[_Participant] = []
        self._awaiting_admission: deque[_Participant] = deque()
        self._admitting: tuple[_Participant, Request] | None = None

    def open(self) -> None:
        people = [_Participant(person) for person in self._meeting.attendances]
        for participant in people:
            self._clock.start(self._attend(participant))
        self._clock.start(self._take_turns(people))

    def log(
        self, participant: _Participant, outcome: Outcome, reason: Reason | None = None
    ) -> None:
        """Record the participant's outcome, unless they have one already."""
        if self._unresolved.pop(participant, None):
            name, node, start, end = participant.person
            who = (start, end, self._run.context.workload, self._meeting.name, name, node)
            ending = (len(participant.streams), outcome, reason, participant.last_data)
            self._run.state.observer.participant_resolved(Participation(*who, *ending))

    def reconsider_relays(self) -> None:
        """Check who has lost their relay, once any admission under way has been decided."""
        self._relays_in_doubt = True
        self._clock.start(self._admit())

    def _attend(self, participant: _Participant) -> Steps[None]:
        person = participant.person
        yield self._clock.turn(person.arrival, Turn.ARRIVAL)
        self._unresolved[participant] = self
        if person.end <= person.start:
            return self.log(participant, "abandoned")
        self._awaiting_admission.append(participant)
        self._clock.start(self._admit())
        yield self._run.arrivals.turn_to_leave(person.end)
        self.log(participant, "abandoned")
        if participant in self._awaiting_admission:
            self._awaiting_admission.remove(participant)
        self._remove(participant)
        if self._admitting is not None:
            newcomer, request = self._admitting
            request.receivers = _claimed(newcomer)
            if newcomer is participant:
                self._admitting = None
        yield self._clock.after(0)  # Those who leave together are not asked to speak.
        yield from self._admit()

    def _take_turns(self, people: list[_Participant]) -> Steps[None]:
        for time, number in np.asarray(self._meeting.turns).tolist():
            index = int(number)
            yield self._clock.turn(time, Turn.SPEECH)
            if people[index] in self._members:
                self._members.remove(people[index])
                self._members.insert(0, people[index])
                self._clock.start(self._admit())

    def _admit(self) -> Steps[None]:
        """Admit those who wait, one after another, unless that is under way already."""
        while self._admitting is None:
            if self._relays_in_doubt:
                self._leave_lost_relays()
            self._follow_speakers()
            if not self._awaiting_admission:
                return
            newcomer = self._awaiting_admission.popleft()
            self._claim_streams(newcomer)
            request = Request(_claimed(newcomer), newcomer.person.node, newcomer.person.arrival)
            self._admitting = admission = newcomer, request
            decision: Decision = None
            if newcomer.at_relay and newcomer.at_relay.node in self._run.state.links.down_sites:
                decision = "unreachable"
            elif any(receiver.needs_branch for receiver in request.receivers):
                decision = yield from self._audience.plane.join(request)
            if self._admitting is not admission:  # They have left, and the next is being admitted.
                return
            self._admitting = None
            self._decide(newcomer, decision)

    def _follow_speakers(self) -> None:
        """A new speaker's stream is joined by each member on their own, and may be blocked."""
        wanted = self._members[: self._meeting.speakers]
        for sender in [sender for sender in self._senders if sender not in wanted]:
            self._stop_sending(sender)
        for sender in [sender for sender in wanted if sender not in self._senders]:
            self._senders.append(sender)
            for member in self._members:
                if member is not sender:
                    node, name = member.person.node, member.person.name
                    member.watching[sender] = self._audience.join(
                        sender.session, node, participant=name
                    )

    def _claim_streams(self, newcomer: _Participant) -> None:
        person, speakers = newcomer.person, self._meeting.speakers
        self._open_stream(newcomer, self._nearest_relay(person.node))
        pairs = [(sender, newcomer) for sender in self._senders]
        if speakers is None or len(self._senders) < speakers:
            self._senders.append(newcomer)
            pairs += [(newcomer, member) for member in self._members]
        resolved = partial(self._stream_resolved, newcomer)
        for sender, member in pairs:
            node, name = member.person.node, member.person.name
            viewer = self._audience.apply(sender.session, node, person.arrival, name, resolved)
            member.watching[sender] = viewer
            newcomer.streams.append(viewer)
        newcomer.awaited = len(pairs)

    def _open_stream(self, sender: _Participant, relay: int | None) -> None:
        name, node, *_ = sender.person
        name += f"/relay-{sender.moves + 1}" if sender.moves else ""
        sender.session = self._session(name, node if relay is None else relay)
        if relay is not None:
            uplink = self._session(f"{name}/uplink", node)
            sender.at_relay = sender.session.upstream = self._audience.claim(uplink, relay)
            uplink.downstream, self._relayed[sender] = sender.session, self

    def _leave_lost_relays(self) -> None:
        """Those who cannot reach their relay move to another, and take their watchers along."""
        self._relays_in_doubt, audience = False, self._audience
        for sender in self._members:
            lost, relay = sender.at_relay, self._nearest_relay(node := sender.person.node)
            assert lost is not None and relay is not None
            delay_to = partial(self._delay_to_relay, node)
            if delay_to(lost.node) < math.inf or delay_to(relay) == math.inf:
                continue
            sender.moves += 1
            self._open_stream(sender, relay)
            for member in self._members:
                if (viewer := member.watching.get(sender)) and not viewer.done:
                    audience.move(viewer, sender.session)
            audience.unclaim(lost)
            assert sender.at_relay is not None
            for session in (sender.at_relay.session, sender.session):
                audience.branches.repair(session, list(session.receivers.values()))

    def _nearest_relay(self, node: int) -> int | None:
        relays = self._meeting.relays
        if len(relays) == 1:
            return relays[0]
        return min(relays, key=partial(self._delay_to_relay, node), default=None)

    def _delay_to_relay(self, node: int, relay: int) -> float:
        """A relay that is down counts as infinitely far away."""
        state = self._run.state
        return (
            math.inf
            if relay in state.links.down_sites
            else state.delays.least_delay_ms(node, relay)
        )

    def _decide(self, newcomer: _Participant, decision: Decision) -> None:
        streams = [viewer for viewer in newcomer.streams if not viewer.done]
        if isinstance(decision, str):
            self.log(newcomer, "blocked", decision)
            for viewer in streams:
                self._audience.refuse(viewer, decision)
            self._remove(newcomer)
            return
        newcomer.admitted = True
        self._members.append(newcomer)
        for viewer in streams:
            self._audience.admit(viewer, decision)
        self._audience.branches.announce(_claimed(newcomer))
        if not newcomer.streams:
            newcomer.last_data = self._clock.env.now
        self._end_setup(newcomer)

    def _stream_resolved(
        self, participant: _Participant, viewer: Viewer, outcome: Outcome, reason: Reason | None
    ) -> None:
        participant.awaited -= 1
        if outcome == "served":
            participant.last_data = self._clock.env.now
        self._end_setup(participant)

    def _end_setup(self, participant: _Participant) -> None:
        """Streams whose other end has left are not waited for, but some data must have come."""
        if participant.admitted and not participant.awaited:
            self.log(participant, "abandoned" if participant.last_data is None else "served")

    def _remove(self, participant: _Participant) -> None:
        if participant in self._members:
            self._members.remove(participant)
        if participant in self._senders:
            self._stop_sending(participant)
        for viewer in participant.watching.values():
            self._audience.leave(viewer)
        participant.watching.clear()
        if participant.at_relay is not None:
            self._audience.unclaim(participant.at_relay)
            participant.at_relay = None
            del self._relayed[participant]

    def _stop_sending(self, sender: _Participant) -> None:
        self._senders.remove(sender)
        newcomer = [self._admitting[0]] if self._admitting else []
        for member in self._members + newcomer:
            if sender in member.watching:
                self._audience.leave(member.watching.pop(sender))

    def _session(self, name: str, source: int) -> Session:
        meeting = self._meeting
        stream = Stream(f"{meeting.name}/{name}", source, meeting.rate_mbps, meeting.max_delay_ms)
        session = Session(self._run.context.workload, stream, meeting.name)
        session.queue = self._queue
        return session


def _claimed(newcomer: _Participant) -> list[Receiver]:
    receivers = [viewer.receiver for viewer in newcomer.streams if not viewer.done]
    return list(dict.fromkeys([newcomer.at_relay, *receivers] if newcomer.at_relay else receivers))
