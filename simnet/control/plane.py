"""What every control plane offers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from simnet.state.clock import Steps
from simnet.state.sessions import Reason, Receiver, Session
from simnet.state.trees import Install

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
