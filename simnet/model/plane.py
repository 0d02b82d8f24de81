"""What the two control planes have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from simnet.model.sessions import Reason, Session, Site
from simnet.model.trees import Programming


@dataclass(slots=True)
class Request:
    """Branches to some sites, wanted all together or not at all."""

    sites: list[Site]
    """The requester may take sites off the list while it waits."""
    node: int
    """Where it is made."""
    made: float
    decided: Callable[["Request", Programming | Reason | None], None]
    """Called once: with the programming that serves it, why it is blocked, or None if no branch
    was needed after all."""


class Plane(Protocol):
    follows_routes: bool
    """It takes the one path that it is given, so a failure may hand it a better one."""

    def request(self, request: Request) -> None: ...

    def prune(self, site: Site) -> None:
        """The site has been vacant for the leave delay."""

    def repair(
        self,
        session: Session,
        sites: list[Site],
        stranded: Callable[[Site, Reason], None],
        finished: Callable[[], None],
    ) -> None:
        """Give branches to as many of the sites as possible.

        `stranded` hears of each of the others as soon as it is known, so that no room freed
        later goes unnoticed.
        """

    def links_changed(self, some_came_back: bool) -> None: ...
