"""The sessions that are live. Memory follows these, not the length of the run."""

from collections.abc import Iterator

from simnet.log.recorder import Recorder
from simnet.model.clock import Clock
from simnet.model.sessions import Session, SessionTotals
from simnet.workloads.requests import Stream


class LiveSessions:
    def __init__(self, clock: Clock, recorder: Recorder) -> None:
        self._clock, self._recorder = clock, recorder
        self._sessions: dict[tuple[int, str], Session] = {}

    def __iter__(self) -> Iterator[Session]:
        return iter(list(self._sessions.values()))

    def carrying(self, workload: int, stream: Stream) -> Session:
        return self._sessions.get((workload, stream.name)) or Session(workload, stream)

    def open(self, session: Session) -> None:
        session.totals = SessionTotals(self._clock.now)
        self._sessions[session.workload, session.name] = session

    def close_if_idle(self, session: Session) -> None:
        if not (session.sites or session.held or session.old_trees) and session.totals is not None:
            self.close(session)

    def close(self, session: Session) -> None:
        self._recorder.session_ended(session, self._clock.now)
        session.totals = None
        del self._sessions[session.workload, session.name]
