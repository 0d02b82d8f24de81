"""A meeting in progress: who is admitted, who sends, and the streams between them."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from simnet.log.recorder import Recorder
from simnet.model.agenda import Agenda, Turn
from simnet.model.audience import Audience
from simnet.model.clock import Clock
from simnet.model.plane import Plane, Request
from simnet.model.sessions import Outcome, Reason, Session, Site, Viewer
from simnet.model.trees import Programming
from simnet.workloads.requests import Attendance, Meeting, Stream


@dataclass(eq=False)
class _Participant:
    person: Attendance
    session: Session
    """What the others watch: from the participant's node, or from the relay."""
    uplink: Site | None = None
    watching: dict[_Participant, Viewer] = field(default_factory=dict)
    streams: list[Viewer] = field(default_factory=list)
    """Those, in both directions, that the admission needs."""
    awaited: int = 0
    last_data: float | None = None
    """When the latest of them got its first data."""
    admitted: bool = False
    logged: bool = False


@dataclass
class Meetings:
    """What all meetings share."""

    clock: Clock
    agenda: Agenda
    audience: Audience
    plane: Plane
    recorder: Recorder
    unresolved: dict[_Participant, _Room] = field(default_factory=dict)

    def start(self, workload: int, meeting: Meeting) -> None:
        room = _Room(self, workload, meeting)
        people = [room.invite(person) for person in meeting.attendances]
        for participant in people:
            person = participant.person
            self.agenda.add(person.start, Turn.JOIN, room.arrive, participant)
        for time, index in meeting.turns:
            self.agenda.add(time, Turn.SPEECH, room.speak, people[index])

    def finish(self) -> None:
        for participant, room in list(self.unresolved.items()):
            room.log(participant, "pending")
            for viewer in participant.streams:
                if not (viewer.done or participant.admitted):
                    self.audience.end_pending(viewer)


class _Room:
    """People are admitted one at a time, since each needs streams to and from those before."""

    def __init__(self, shared: Meetings, workload: int, meeting: Meeting) -> None:
        self._shared, self._audience = shared, shared.audience
        self._workload, self._meeting = workload, meeting
        self._lane: deque[Any] = deque()
        self._members: list[_Participant] = []
        """The latest speaker first."""
        self._senders: list[_Participant] = []
        self._at_the_door: deque[_Participant] = deque()
        self._admitting: tuple[_Participant, Request] | None = None
        self._advancing = False

    def invite(self, person: Attendance) -> _Participant:
        relay = self._meeting.relay
        source = person.node if relay is None else relay
        return _Participant(person, self._session(person.name, source))

    def arrive(self, participant: _Participant) -> None:
        person = participant.person
        self._shared.unresolved[participant] = self
        if person.end <= person.start:
            self.log(participant, "abandoned")
            return
        self._shared.agenda.add(person.end, Turn.LEAVE, self._depart, participant)
        self._at_the_door.append(participant)
        self._advance()

    def speak(self, participant: _Participant) -> None:
        if participant in self._members:
            self._members.remove(participant)
            self._members.insert(0, participant)
            self._advance()

    def log(
        self, participant: _Participant, outcome: Outcome, reason: Reason | None = None
    ) -> None:
        if not participant.logged:
            participant.logged = True
            del self._shared.unresolved[participant]
            self._shared.recorder.participant_resolved(
                (self._workload, self._meeting.name),
                participant.person,
                len(participant.streams),
                outcome,
                reason,
                participant.last_data,
            )

    def _session(self, name: str, source: int) -> Session:
        meeting = self._meeting
        stream = Stream(f"{meeting.name}/{name}", source, meeting.rate_mbps, meeting.max_delay_ms)
        session = Session(self._workload, stream, meeting.name)
        session.lane = self._lane
        return session

    def _advance(self, _: None = None) -> None:
        if self._advancing:
            return
        self._advancing = True
        while self._admitting is None:
            self._follow_speakers()
            if not self._at_the_door:
                break
            self._begin_admission(self._at_the_door.popleft())
        self._advancing = False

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
                    member.watching[sender] = self._audience.join(sender.session, node, name)

    def _begin_admission(self, newcomer: _Participant) -> None:
        person, relay, speakers = newcomer.person, self._meeting.relay, self._meeting.speakers
        pairs = [(sender, newcomer) for sender in self._senders]
        if speakers is None or len(self._senders) < speakers:
            self._senders.append(newcomer)
            pairs += [(newcomer, member) for member in self._members]
        if relay is not None:
            uplink = self._session(f"{person.name}/uplink", person.node)
            newcomer.uplink = newcomer.session.uplink = self._audience.claim(uplink, relay)
            uplink.downlink = newcomer.session
        resolved = partial(self._stream_resolved, newcomer)
        for sender, receiver in pairs:
            site = self._audience.claim(sender.session, receiver.person.node)
            viewer = Viewer(site, person.start, not site.receiving, receiver.person.name, resolved)
            receiver.watching[sender] = viewer
            newcomer.streams.append(viewer)
        newcomer.awaited = len(pairs)
        request = Request(self._claimed(newcomer), person.node, person.start, self._decided)
        self._admitting = newcomer, request
        if any(site.needs_branch for site in request.sites):
            self._shared.plane.request(request)
        else:
            self._decided(request, None)

    def _claimed(self, newcomer: _Participant) -> list[Site]:
        sites = [viewer.site for viewer in newcomer.streams if not viewer.done]
        return list(dict.fromkeys([newcomer.uplink, *sites] if newcomer.uplink else sites))

    def _decided(self, request: Request, result: Programming | Reason | None) -> None:
        if self._admitting is None or self._admitting[1] is not request:
            return  # They have left.
        newcomer, self._admitting = self._admitting[0], None
        streams = [viewer for viewer in newcomer.streams if not viewer.done]
        if isinstance(result, str):
            self.log(newcomer, "blocked", result)
            for viewer in streams:
                self._audience.refuse(viewer, result)
            self._remove(newcomer)
        else:
            newcomer.admitted = True
            self._members.append(newcomer)
            for viewer in streams:
                self._audience.admit(viewer, result)
            if not newcomer.streams:
                newcomer.last_data = self._shared.clock.now
            self._end_setup(newcomer)
        self._advance()

    def _stream_resolved(self, participant: _Participant, got_data: bool) -> None:
        participant.awaited -= 1
        if got_data:
            participant.last_data = self._shared.clock.now
        self._end_setup(participant)

    def _end_setup(self, participant: _Participant) -> None:
        """Streams whose other end has left are not waited for, but some data must have come."""
        if participant.admitted and not participant.awaited:
            self.log(participant, "abandoned" if participant.last_data is None else "served")

    def _depart(self, participant: _Participant) -> None:
        self.log(participant, "abandoned")  # Unless their outcome is known already.
        if participant in self._at_the_door:
            self._at_the_door.remove(participant)
        self._remove(participant)
        if self._admitting is not None:
            newcomer, request = self._admitting
            request.sites = self._claimed(newcomer)
            if newcomer is participant:
                self._admitting = None
        # Later in this instant, so that those who leave together are not asked to speak.
        self._shared.clock.at(self._shared.clock.now, self._advance)

    def _remove(self, participant: _Participant) -> None:
        if participant in self._members:
            self._members.remove(participant)
        if participant in self._senders:
            self._stop_sending(participant)
        for viewer in participant.watching.values():
            self._audience.leave(viewer)
        participant.watching.clear()
        if participant.uplink is not None:
            self._audience.unclaim(participant.uplink)
            participant.uplink = None

    def _stop_sending(self, sender: _Participant) -> None:
        self._senders.remove(sender)
        newcomer = [self._admitting[0]] if self._admitting else []
        for receiver in self._members + newcomer:
            if sender in receiver.watching:
                self._audience.leave(receiver.watching.pop(sender))
