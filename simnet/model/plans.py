"""A change to a session's tree that has been worked out, but not yet made."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from routing.instance import with_tolerance
from simnet.model.links import Links
from simnet.model.paths import Paths
from simnet.model.sessions import Reason, Session, Site


@dataclass(slots=True)
class Plan:
    session: Session
    sites: list[Site]
    """Those that it adds."""
    arcs: list[int]
    """Parents first."""
    whole: bool
    """The arcs replace the tree, rather than extend it."""
    work: int = 0
    repaired: bool = False
    bound: float | None = None
    version: int = 0
    site_changes: int = 0

    def __post_init__(self) -> None:
        self.version, self.site_changes = self.session.version, self.session.site_changes

    def fresh_arcs(self) -> list[int]:
        held = self.session.held
        return [arc for arc in self.arcs if arc not in held]

    def is_stale(self, links: Links) -> bool:
        """Something other than room has changed since it was made."""
        session = self.session
        if session.version != self.version or links.any_closed(self.arcs):
            return True
        for site in self.sites:
            if not site.alive:
                return True
        if not self.whole:
            return False
        if links.any_closed(session.held):
            return True
        if session.site_changes == self.site_changes:
            return False
        # Transit nodes gain and lose viewers with no change to the tree. The plan may drop one
        # that is now wanted, or end a branch at one that no longer is.
        kept = {session.source, *(links.head[arc] for arc in self.arcs)}
        leaves = kept - {session.source, *(links.tail[arc] for arc in self.arcs)}
        if not leaves <= session.sites.keys():
            return True
        return any(node in session.tree.hops and node not in kept for node in session.sites)


def all_fit(plans: Sequence[Plan], links: Links) -> bool:
    if len(plans) == 1:
        rate = plans[0].session.rate
        return rate <= links.least_room or links.have_room(plans[0].fresh_arcs(), rate)
    needed: dict[int, float] = {}
    for plan in plans:
        for arc in plan.fresh_arcs():
            needed[arc] = needed.get(arc, 0.0) + plan.session.rate
    return all(links.have_room((arc,), rate) for arc, rate in needed.items())


SessionPlanner = Callable[[Session, list[Site], float | None], Plan | Reason]
"""Plans branches to all the sites within a delay bound, or says why not."""


def plan_together(
    sites: list[Site], plan_session: SessionPlanner, links: Links, paths: Paths
) -> list[Plan] | Reason:
    """Plans that serve all the sites and fit side by side, or why there are none.

    Sessions are planned in the order of their first site; an uplink must precede its downlink.
    """
    if len(sites) == 1:
        bound = delay_bound(sites[0].session, paths)
        plan = plan_session(sites[0].session, sites, bound)
        if isinstance(plan, str):
            return plan
        plan.bound = bound
        return [plan]
    wanted: dict[Session, list[Site]] = {}
    for site in sites:
        wanted.setdefault(site.session, []).append(site)
    plans: list[Plan] = []
    try:
        for session, own_sites in wanted.items():
            bound = delay_bound(session, paths, sites, plans)
            plan = plan_session(session, own_sites, bound)
            if isinstance(plan, str):
                return plan
            plan.bound = bound
            plans.append(plan)
            links.set_aside(plan.fresh_arcs(), session.rate)
        return plans
    finally:
        for plan in plans:
            links.set_aside(plan.fresh_arcs(), -plan.session.rate)


def delay_bound(
    session: Session,
    paths: Paths,
    wanted: Sequence[Site] = (),
    plans: Sequence[Plan] = (),
) -> float | None:
    """The session's bound, less what the other leg needs if the stream passes a relay.

    `wanted` and `plans` are the sites and the plans so far of the same request.
    """
    bound, uplink, downlink = session.max_delay_ms, session.uplink, session.downlink
    if bound is not None and uplink is not None:
        planned = [paths.delay_ms(plan.arcs) for plan in plans if plan.session is uplink.session]
        # While the uplink is cut, its last delay is kept free for its repair.
        taken = max(_worst_delay(uplink.session), uplink.delay_ms, *planned)
        return with_tolerance(bound) - taken
    if bound is not None and downlink is not None:
        onward = (site.node for site in wanted if site.session is downlink)
        needed = [paths.least_delay_ms(downlink.source, node) for node in onward]
        within_reach = [delay for delay in needed if delay <= bound]
        return with_tolerance(bound) - max([_worst_delay(downlink), *within_reach])
    return bound


def _worst_delay(session: Session) -> float:
    trees = (session.tree, *session.old_trees)
    return max(hop.delay_ms for tree in trees for hop in tree.hops.values())
