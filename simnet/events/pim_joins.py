"""PIM's join messages, which follow the unicast routes until they meet their session's tree."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from simnet.events.clock import Countdown, Steps
from simnet.events.links import Links
from simnet.events.sessions import Install, Session
from simnet.events.state import RunState
from simnet.load.trees import group_addresses
from simnet.network.model import scalars
from simnet.randomness import RandomStreams


class Upstreams:
    """Each router's one upstream link for a session, from the table of routes."""

    def __init__(self, links: Links, ecmp: bool | str, streams: RandomStreams) -> None:
        self._links, self._ecmp, self._address = links, ecmp, group_addresses(streams)
        self._chosen = lru_cache(links.routes.rows_kept)(self._choose)
        self.has_ties = False
        """Whether some router has had equal-cost links towards a source."""

    def forget(self) -> None:
        """Drop the cached choices, since links have failed or come back."""
        self._chosen.cache_clear()

    def of(self, session: Session) -> Sequence[int]:
        """By node, its arc towards the session's nearest source, or -1."""
        if self._ecmp:
            return self._chosen(session.sources, session.workload, session.name)
        return self._chosen(session.sources)

    def path(self, session: Session, node: int) -> list[int] | None:
        """The arcs from the node to the session's nearest source."""
        upstream, head, path = self.of(session), self._links.head, []
        while (arc := upstream[node]) >= 0:
            path.append(arc)
            node = head[arc]
        return path if node in session.sources else None

    def _choose(self, sources: tuple[int, ...], workload: int = 0, name: str = "") -> Sequence[int]:
        routes = self._links.routes.of_joins
        if not self.has_ties:
            tails = routes.network.tail[routes.towards(sources).is_next[0]]
            self.has_ties = bool(np.bincount(tails).max(initial=0) > 1)
        address = np.array([self._address(workload, name)])
        upstream: Sequence[int] = scalars(routes.one_next_hop(sources, self._ecmp, address)[0])
        return upstream


@dataclass(slots=True, eq=False)
class JoinMessage:
    """A Join message on its way towards the source."""

    session: Session
    node: int
    path: list[int]
    from_tree: bool = False
    """Its router has a path already, and seeks another that does not pass through itself."""
    kept: dict[int, int] = field(default_factory=dict)
    """The routers below a cut that still have state, each with its incoming arc, or -1."""
    visited: list[int] = field(default_factory=list)
    """The routers that have finished with it."""
    signalling: float = 0.0
    installs: int = 0
    group: Countdown | None = None
    """While it travels: the joins of its request that have yet to meet their trees."""


class Joins:
    """Carries joins hop by hop."""

    def __init__(self, state: RunState, install_time: float) -> None:
        self._clock, self._env, self._links = state.clock, state.env, state.links
        self._install_time = install_time
        self._no_message = [0.0] * len(state.network.nodes)
        self._travelling: dict[Session, dict[JoinMessage, None]] = {}

    def send(self, joins: list[JoinMessage]) -> Steps[None]:
        """Send the joins, and wait until each has met its tree."""
        group = Countdown(self._clock, len(joins))
        for join in joins:
            join.group = group
            self._travelling.setdefault(join.session, {})[join] = None
            self._clock.start(self._travel(join, group))
        yield group.done

    def hops_to_tree(self, join: JoinMessage) -> int | None:
        """How far from its own router it has met the tree, if it has."""
        for hops, node in enumerate(join.visited):
            if self._ends_at(join, node):
                return hops
        return None

    def install(self, joins: list[JoinMessage]) -> Install:
        """Every router is ready by now. The times are those of the join that took longest."""
        per_router = self._install_time
        last = max(joins, key=lambda join: join.signalling + per_router * join.installs)
        installing = per_router * last.installs
        return Install(self._env.now, self._no_message, installing, signalling=last.signalling)

    def tree_grew(self, session: Session) -> None:
        if session in self._travelling:
            self._env.process(self._merge(session))

    def _travel(self, join: JoinMessage, group: Countdown) -> Steps[None]:
        """Below a cut, a router whose upstream neighbour is unchanged has nothing to do, and the
        others all send their joins at once."""
        links, visited, install = self._links, join.visited, self._install_time
        began = sent = self._env.now
        while True:
            step = len(visited)
            node = links.head[join.path[step - 1]] if step else join.node
            if step and not self._in_place(join, step - 1):
                trip, installs = links.delay_ms[join.path[step - 1]] / 1000, True
            else:
                sent, trip = began, 0.0
                installs = not (self._in_place(join, step) or (step and self._ends_at(join, node)))
            yield self._clock.at(done := sent + trip + install * installs)
            if join.group is not group:  # It has merged with another meanwhile.
                return
            visited.append(node)
            join.signalling, join.installs = join.signalling + trip, join.installs + installs
            if self._ends_at(join, node):
                return self._halt(join)
            sent = began + install if node in join.kept else done

    def _in_place(self, join: JoinMessage, step: int) -> bool:
        """The router that many hops along has kept its state, and its upstream link."""
        if not join.kept or step == len(join.path):
            return False
        arc = join.path[step]
        return join.kept.get(self._links.tail[arc]) == self._links.opposite[arc] >= 0

    def _ends_at(self, join: JoinMessage, node: int) -> bool:
        tree = join.session.tree
        if node not in tree.hops:
            return False
        return not join.from_tree or join.node not in tree.way_up(node, self._links.tail)

    def _merge(self, session: Session) -> Steps[None]:
        """Joins that followed another's path need go no further once its branch stands."""
        yield self._clock.after(0)
        for join in list(self._travelling.get(session, ())):
            if join.group is not None and self.hops_to_tree(join) is not None:
                self._halt(join)
                yield self._clock.send(self._clock.signal())  # It reserves its branch now.

    def _halt(self, join: JoinMessage) -> None:
        group, join.group = join.group, None
        del self._travelling[join.session][join]
        if not self._travelling[join.session]:
            del self._travelling[join.session]
        assert group is not None
        group.tick()
