"""Multicast-only fast reroute (RFC 7431): each receiver node sends a secondary PIM join through
a loop-free alternate (RFC 5286)."""

import math

from simnet.events.clock import Steps
from simnet.events.pim import RouteFollower
from simnet.events.pim_joins import JoinMessage
from simnet.events.proposals import Proposal
from simnet.events.second_paths import ProtectedForwarding
from simnet.events.sessions import GONE, Receiver, Session
from simnet.network.model import COST_ROUNDING


class Mofrr(RouteFollower):
    """Keeps the secondary joins on their routes too."""

    _forwarding: ProtectedForwarding

    def protect(self, receiver: Receiver) -> Steps[None]:
        """Join through the best alternate, in place of any earlier one."""
        session, node, links = receiver.session, receiver.node, self._links
        secondary = session.secondary_joins
        while receiver.state is not GONE and (hop := session.tree.hops.get(node)):
            # Until a new first path has data, the node may be using the old second one.
            if hop.fed > self._state.env.now and node in secondary:
                yield self._clock.at(hop.fed)
                continue
            wanted = self._alternate(session, node)
            if node in secondary and (wanted < 0 or secondary[node].arc != links.opposite[wanted]):
                self._forwarding.drop_second_path(session, node)
            if wanted < 0 or node in secondary:
                return
            join = JoinMessage(session, node, self._path_by(session, wanted), from_tree=True)
            arcs = yield from self._send(join)
            if arcs is None or receiver.state is GONE or node in secondary:
                continue
            # A one-way link has no way back, and a router below this one has a path of its own.
            passed = [links.head[arc] for arc in arcs[:-1]]
            if min(arcs) >= 0 and session.tree.hops.keys().isdisjoint(passed):
                self._commit(Proposal(session, [], arcs[:-1], False, secondary=arcs[-1]), join)
            return

    def _follow(self, session: Session) -> None:
        super()._follow(session)
        for receiver in list(session.receivers.values()):
            self._clock.start(self.protect(receiver))

    def _needed(self, session: Session) -> list[int]:
        return super()._needed(session) + self._forwarding.alternates(session)

    def _commit(self, proposal: Proposal, join: JoinMessage) -> bool:
        is_made = super()._commit(proposal, join)
        if is_made and proposal.whole:  # A new first path may call for another second one.
            self._clock.start(self.follow_later(proposal.session, 0.0))
        return is_made

    def _path_by(self, session: Session, arc: int) -> list[int]:
        return [arc, *(self._upstreams.path(session, self._links.head[arc]) or ())]

    def _alternate(self, session: Session, node: int) -> int:
        """The arc to the node's best loop-free alternate, or -1.

        The best shares no risk group with the first path, spares the upstream node, and is cheap.
        """
        links, routes = self._links, self._links.routes.of_joins
        if (primary := self._upstreams.of(session)[node]) < 0:
            return -1
        to_source, upstream = routes.towards(session.sources).cost[0], links.head[primary]
        forwards = links.network.forwarders(session.sources)

        def avoids(neighbour: int, other: int) -> bool:
            to_other = routes.towards((other,)).cost[0, neighbour] if forwards[other] else math.inf
            through = (to_other + to_source[other]) * (1 - COST_ROUNDING)
            return bool(to_source[neighbour] < through) or neighbour in session.sources

        usable = [
            arc
            for arc in links.leaving[node]
            if links.up[arc]
            and links.opposite[arc] >= 0
            and (neighbour := links.head[arc]) != upstream  # Parallel links fail together.
            and forwards[neighbour]
            and avoids(neighbour, node)
            and (self._control.protection != "node" or avoids(neighbour, upstream))
        ]

        def way_by(arc: int) -> list[int]:
            return [node, *(links.head[each] for each in self._path_by(session, arc))]

        def rank(arc: int) -> tuple[bool, bool, float]:
            neighbour, network = links.head[arc], links.network
            at_risk = network.risk_groups and network.shared_risks(way_by(primary), way_by(arc))
            cost = links.cost[arc] + to_source[neighbour]
            return bool(at_risk), not avoids(neighbour, upstream), cost

        return min(usable, key=rank, default=-1)
