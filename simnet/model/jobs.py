"""What the controller does for a join, a repair, a prune and a recomputation."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from simnet.model.plane import Request
from simnet.model.plans import Plan, all_fit, delay_bound, plan_together
from simnet.model.sessions import Reason, Session, Site
from simnet.model.trees import Programming

if TYPE_CHECKING:
    from simnet.model.controller import Controller

TRIES = 3


class _Computation:
    """Plans are made when a computation starts, and carried out when it ends, if they still can."""

    rank = 1

    def __init__(self, controller: Controller, made: float, trip: float = 0.0) -> None:
        self.controller, self._made, self._trip = controller, made, trip
        self.plans: list[Plan] = []
        self._computing = 0.0
        self._tries = 0

    def computed(self) -> float:
        seconds = self.controller.planner.timer.take()
        self._computing += seconds
        return seconds

    def is_stale(self) -> bool:
        links = self.controller.links
        return any(plan.is_stale(links) for plan in self.plans)

    def commit(self) -> Programming | None:
        """Reserve all the plans' arcs, or none if another worker took the room."""
        controller = self.controller
        if not all_fit(self.plans, controller.links):
            self._tries += 1
            return None
        now, install = controller.clock.now, controller.install_time
        queueing = max(now - self._made - self._trip - self._computing, 0.0)
        programming = Programming(
            now + install, controller.outward, install, self._computing, queueing, self._trip
        )
        for plan in self.plans:
            controller.forwarding.apply(plan, programming)
        return programming

    @property
    def may_try_again(self) -> bool:
        return self._tries < TRIES


class Join(_Computation):
    def __init__(self, controller: Controller, request: Request, trip: float) -> None:
        super().__init__(controller, request.made, trip)
        self._request = request
        self._refusal: Reason | None = None
        self._wanted = 0

    def start(self) -> float | None:
        controller, request = self.controller, self._request
        sites = [site for site in request.sites if site.needs_branch and not site.withdrawn]
        if not sites:
            request.decided(request, None)
            return None
        attach = controller.planner.attach
        result = plan_together(sites, attach, controller.links, controller.paths)
        self.plans, self._refusal = ([], result) if isinstance(result, str) else (result, None)
        controller.grader.offer(self.plans)
        self._wanted = len(request.sites)
        return self.computed()

    def end(self) -> bool:
        request = self._request
        if self.is_stale() or len(request.sites) != self._wanted:
            return True
        result = self._refusal or self.commit()
        if result is None and self.may_try_again:
            return True
        request.decided(request, result or "capacity")
        if isinstance(result, Programming):
            for plan in self.plans:
                self.controller.tree_changed(plan.session)
        return False


class Repair(_Computation):
    def __init__(
        self,
        controller: Controller,
        session: Session,
        sites: list[Site],
        stranded: Callable[[Site, Reason], None],
        finished: Callable[[], None],
    ) -> None:
        super().__init__(controller, controller.clock.now)
        self._session, self._sites = session, sites
        self._stranded, self._finished = stranded, finished

    def start(self) -> float | None:
        controller, session = self.controller, self._session
        self._sites = [site for site in self._sites if site.needs_branch]
        if not self._sites:
            self._finished()
            return None
        bound = delay_bound(session, controller.paths)
        plan, refused = controller.planner.reattach(session, self._sites, bound)
        self.plans = [] if plan is None else [plan]
        for site, reason in refused.items():
            self._stranded(site, reason)
        return self.computed()

    def end(self) -> bool:
        # Viewers in an outage are never given up on, so a repair does not count its tries.
        if self.plans and (self.is_stale() or self.commit() is None):
            return True
        self._finished()
        self.controller.tree_changed(self._session)
        return False


class Improve(_Computation):
    """Recompute a tree, and switch to it if that saves more than a share of the cost."""

    def __init__(self, controller: Controller, session: Session, saving: float) -> None:
        super().__init__(controller, controller.clock.now)
        self.session, self._saving = session, saving

    def start(self) -> float | None:
        controller, session = self.controller, self.session
        if not session.tree.arcs or not controller.planner.can_move(session):
            return None
        bound = delay_bound(session, controller.paths)
        plan = controller.planner.improve(session, bound, self._saving)
        self.plans = [] if plan is None else [plan]
        return self.computed()

    def end(self) -> bool:
        if not self.plans:
            return False
        return self.is_stale() or (self.commit() is None and self.may_try_again)


class Prune:
    rank = 0

    def __init__(self, controller: Controller, site: Site) -> None:
        self._controller, self.site, self._visits = controller, site, site.visits

    def holds(self) -> bool:
        return self.site.may_be_pruned(self._visits)

    def start(self) -> None:
        if self.holds():
            site, was_on_tree = self.site, not self.site.needs_branch
            site.close()
            self._controller.forwarding.prune(site.session, site.node)
            if was_on_tree and site.node != site.session.source:
                self._controller.receiver_left(site.session)

    def end(self) -> bool:
        return False
