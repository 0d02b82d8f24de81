"""Recomputing trees in the background."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING

from simnet.model.jobs import Improve
from simnet.model.sessions import Session
from simnet.run_settings import ControlSettings

if TYPE_CHECKING:
    from simnet.model.controller import Controller


class Reoptimizer:
    """At most one computation per session is under way. It does not hold up the session's own
    requests, and gets a worker only when no request waits for one."""

    def __init__(self, controller: Controller, control: ControlSettings) -> None:
        self.controller = controller
        self.threshold = control.reoptimize_threshold
        self._interval = control.reoptimize_interval
        self._changed_since_start: dict[Session, bool] = {}

    def consider(self, session: Session) -> None:
        under_way = session in self._changed_since_start
        self._changed_since_start[session] = True
        if not under_way:
            self._submit(session)

    def started(self, session: Session) -> None:
        self._changed_since_start[session] = False

    def ended(self, session: Session) -> None:
        clock = self.controller.clock
        clock.at(clock.now + self._interval, self._submit, session)

    def _submit(self, session: Session) -> None:
        if self._changed_since_start[session]:
            self.controller.queue.submit(deque(), _Background(self, session))
        else:
            del self._changed_since_start[session]


class _Background(Improve):
    rank = 2

    def __init__(self, owner: Reoptimizer, session: Session) -> None:
        super().__init__(owner.controller, session, owner.threshold)
        self._owner = owner

    def start(self) -> float | None:
        self._owner.started(self.session)
        seconds = super().start()
        if seconds is None:
            self._owner.ended(self.session)
        return seconds

    def end(self) -> bool:
        if super().end():  # Queue again, rather than keep the worker from requests.
            self._owner.consider(self.session)
        self._owner.ended(self.session)
        return False
