"""The controller's computations: whole trees from the policy, and branches to graft."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from routing.arrays import Floats
from routing.errors import Infeasible
from routing.grafting import Anchors, Grafter
from routing.instance import Instance, Route, with_tolerance
from routing.shared_layer import route
from routing.spec import Policy
from simnet.model.compute_time import ComputeTimer
from simnet.model.links import Links
from simnet.model.paths import Paths
from simnet.model.plans import Plan
from simnet.model.sessions import Reason, Session, Site
from simnet.run_settings import ControlSettings

_ROUNDING = 1e-9


class Planner:
    def __init__(
        self,
        links: Links,
        paths: Paths,
        control: ControlSettings,
        policy: Policy,
        options: Mapping[str, Any],
    ) -> None:
        self._links, self._paths, self._graph = links, paths, links.network.graph
        self._policy, self._options = policy, options
        self._rebuilds = control.update == "rebuild"
        self._blocks_late = control.late == "block"
        self._grafter = Grafter(self._graph)
        self._only_source = Anchors.none(self._graph.node_count)
        self.timer = ComputeTimer(control, policy)

    def attach(self, session: Session, sites: list[Site], bound: float | None) -> Plan | Reason:
        """A plan that serves all the sites."""
        plan, refused = self._attach(session, sites, bound, self._blocks_late, best_effort=False)
        return next(iter(refused.values())) if plan is None else plan

    def reattach(
        self, session: Session, sites: list[Site], bound: float | None
    ) -> tuple[Plan | None, dict[Site, Reason]]:
        """A plan for as many of the sites as can be served, and why the others cannot."""
        return self._attach(session, sites, bound, blocks_late=False, best_effort=True)

    def improve(self, session: Session, bound: float | None, saving: float) -> Plan | None:
        """The policy's tree, if it saves more than that share of the present one's cost."""
        cost = self._links.seen_by(session)
        try:
            tree = self._solve(session, [], cost, bound)
        except Infeasible:
            return None
        repaired = bool(tree.stats["repaired"])
        present = session.tree.cost
        if self._links.network.congestion_cost:
            present = float(cost[sorted(session.tree.arcs)].sum())
        if tree.cost >= present * (1 - saving - _ROUNDING) or (repaired and self._blocks_late):
            return None
        return Plan(session, [], tree.arcs.tolist(), True, tree.work, repaired)

    def can_move(self, session: Session) -> bool:
        """A tree with routers beyond the controller's reach has to stay where it is."""
        return not self._links.any_closed(session.held)

    def _attach(
        self,
        session: Session,
        sites: list[Site],
        bound: float | None,
        blocks_late: bool,
        best_effort: bool,
    ) -> tuple[Plan | None, dict[Site, Reason]]:
        if self._rebuilds and self.can_move(session):
            plan, refused = self._rebuild(session, sites, bound, best_effort)
        else:
            plan, refused = self._graft(session, sites, with_tolerance(bound), best_effort)
        if plan is not None and plan.repaired and blocks_late:
            return None, dict.fromkeys(sites, "delay")
        return plan, refused

    def _rebuild(
        self, session: Session, sites: list[Site], bound: float | None, best_effort: bool
    ) -> tuple[Plan | None, dict[Site, Reason]]:
        cost = self._links.seen_by(session)
        refused: dict[Site, Reason] = {}
        while sites:
            try:
                tree = self._solve(session, sites, cost, bound)
            except Infeasible as refusal:
                named = set(map(self._graph.node, refusal.receivers))
                for site in [site for site in sites if site.node in named] or sites:
                    refused[site] = self._why_no_tree(site, cost, bound)
                sites = [site for site in sites if site not in refused] if best_effort else []
            else:
                repaired = bool(tree.stats["repaired"])
                return Plan(session, sites, tree.arcs.tolist(), True, tree.work, repaired), refused
        return None, refused

    def _solve(
        self, session: Session, sites: list[Site], cost: Floats, bound: float | None
    ) -> Route:
        graph, timer = self._graph, self.timer
        terminals = np.array(receivers_of(session, sites), np.int64)
        current = list(session.tree.arcs)
        instance = Instance(graph, cost, session.source, terminals, bound, current)
        timer.begin()
        try:
            tree = route(instance, self._policy, self._options)
        except Infeasible:
            timer.charge(graph.node_count + graph.arc_count, timer.search_price)
            raise
        timer.charge(tree.work, timer.policy_price, counted="counts_no_work" not in tree.stats)
        return tree

    def _why_no_tree(self, site: Site, cost: Floats, bound: float | None) -> Reason:
        """It is for capacity if room on every arc would have let the join through."""
        session, limit = site.session, with_tolerance(bound)
        least = self._paths.least_delay_ms(session.source, site.node)
        if least == math.inf:
            return "unreachable"
        if least > limit:
            return "delay"
        # A policy with a budget of its own can refuse although a path has room.
        return "capacity" if self._from_source(site, cost, limit)[0] is None else "delay"

    def _graft(
        self, session: Session, sites: list[Site], limit: float, best_effort: bool
    ) -> tuple[Plan | None, dict[Site, Reason]]:
        links, anchors = self._links, session.tree.anchors(self._graph.node_count)
        plan = Plan(session, [], [], False)
        refused: dict[Site, Reason] = {}
        # What the session holds has room for it. A search from the source meets its tree's arcs.
        own = session.held if session.old_trees or self._policy.name == "spt" else ()
        links.set_aside(own, -session.rate)
        for site in sites:
            branch = self._branch(plan, site, anchors, limit)
            if branch is None:
                refused[site] = self._why_no_branch(site, anchors, limit)
                if not best_effort:
                    break
                continue
            plan.sites.append(site)
            plan.arcs += branch
            if site is not sites[-1]:
                for arc in branch:
                    anchors.on_tree[links.head[arc]] = True
                    lag = anchors.delay[links.tail[arc]] + links.delay_ms[arc]
                    anchors.delay[links.head[arc]] = lag
        links.set_aside(own, session.rate)
        if len(sites) > 1:
            anchors.on_tree[[links.head[arc] for arc in plan.arcs]] = False
        return (plan if plan.sites and (best_effort or not refused) else None), refused

    def _branch(self, plan: Plan, site: Site, anchors: Anchors, limit: float) -> list[int] | None:
        links, rate = self._links, site.session.rate
        self.timer.begin()
        branch, work, late = None, 0, False
        if self._policy.name == "spt":
            branch, work = self._own_path(site, anchors)
            if branch:
                start = anchors.delay[links.tail[branch[0]]]
                late = bool(start + self._paths.delay_ms(branch) > limit)
        if branch is None or late:
            branch, more = self._grafter.branch(
                anchors, site.node, links.price, links.room, rate, limit
            )
            work += more
        plan.work += work
        plan.repaired |= late and branch is not None
        self.timer.charge(work, self.timer.search_price)
        return branch

    def _own_path(self, site: Site, anchors: Anchors) -> tuple[list[int] | None, int]:
        """The cheapest path from the source, from its last node that is on the tree."""
        links = self._links
        path, work = self._from_source(site, links.price, math.inf, links.room, site.session.rate)
        if path is None:
            return None, work
        on_tree = [i for i, arc in enumerate(path, 1) if anchors.on_tree[links.head[arc]]]
        return path[max(on_tree, default=0) :], work

    def _from_source(
        self, site: Site, cost: Floats, limit: float, width: Floats | None = None, rate: float = 0
    ) -> tuple[list[int] | None, int]:
        source, width = site.session.source, self._links.limit if width is None else width
        self._only_source.on_tree[source] = True
        found = self._grafter.branch(self._only_source, site.node, cost, width, rate, limit)
        self._only_source.on_tree[source] = False
        return found

    def _why_no_branch(self, site: Site, anchors: Anchors, limit: float) -> Reason:
        links = self._links
        if self._grafter.branch(anchors, site.node, links.price, links.limit, 0, limit)[0]:
            return "capacity"
        unbounded = self._grafter.branch(anchors, site.node, links.price, links.limit, 0)[0]
        return "delay" if unbounded else "unreachable"


def receivers_of(session: Session, added: list[Site]) -> list[int]:
    """The nodes that a new tree must reach, in order."""
    nodes = session.sites.keys() & session.tree.hops.keys()
    for site in added:
        nodes.add(site.node)
    nodes.discard(session.source)
    return sorted(nodes)
