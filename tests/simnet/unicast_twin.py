"""Unicast by its rules alone: person by person, and instant by instant, on NetworkX."""

import functools
import math
from collections import Counter
from itertools import pairwise
from types import SimpleNamespace

import networkx as nx
import numpy as np

from simnet.network.failures import arcs_of
from simnet.workloads.viewings import concatenated

NOWHERE = SimpleNamespace(cost=math.inf, delay=math.inf, shares={})


class Routing:
    """With some arcs and nodes down. Only an arc from a LAN may cost 0."""

    def __init__(self, network, down_arcs=(), down_nodes=(), down_sites=()):
        self.network, self.down_nodes, self.down_sites = network, down_nodes, down_sites
        self.arcs = [arc for arc in range(len(network.tail)) if arc not in down_arcs]
        self.trip, self._towards = functools.cache(self._trip), functools.cache(self._search)

    def _search(self, target):
        net, graph = self.network, nx.MultiDiGraph()
        graph.add_nodes_from(range(len(net.nodes)))
        for arc in self.arcs:
            if net.head[arc] == target or net.head[arc] not in net.no_transit:
                graph.add_edge(net.tail[arc], net.head[arc], arc, weight=net.cost[arc])
        return graph, nx.shortest_path_length(graph, target=target, weight="weight")

    def _trip(self, source, target):
        net, (graph, distance) = self.network, self._towards(target)
        if source not in distance or target in self.down_nodes:
            return NOWHERE
        shares = Counter()

        def next_hops(node):
            return [
                (head, arc)
                for _, head, arc in graph.out_edges(node, keys=True)
                if math.isclose(net.cost[arc] + distance.get(head, math.inf), distance[node])
            ]

        def slowest(node, share):
            onward = next_hops(node)
            # A LAN counts once for each next router on it.
            hops = [len(next_hops(head)) or 1 if head in net.segments else 1 for head, _ in onward]
            delays = []
            for (head, arc), count in zip(onward, hops, strict=True):
                shares[arc] += (part := share * count / sum(hops))
                delays.append(net.delay_ms[arc] + slowest(head, part))
            return max(delays, default=0)

        return SimpleNamespace(cost=distance[source], delay=slowest(source, 1), shares=shares)

    def nearest(self, sources, target):
        return min(sources, key=lambda source: self.trip(source, target).cost)

    def to_viewer(self, sources, server, node):
        """The legs from an origin to the viewer. A server is a node, and whether its cache."""
        if server is None or (server[1] and server[0] in self.down_sites):
            return None
        at, is_cache = server
        return [(self.nearest(sources, at), at)] * is_cache + [(at, node)]

    def servers(self, sources, bound, caches, node):
        """Lists of equally good ones, the best first."""
        ranks = {}
        for server in [*((cache, True) for cache in caches), *((each, False) for each in sources)]:
            legs = self.to_viewer(sources, server, node)
            cost = self.trip(*legs[-1]).cost if self.delay(legs) < math.inf else math.inf
            rank = cost, bool(self.reason(legs, bound)), not server[1]
            ranks.setdefault(rank, []).append(server)
        return [ranks[rank] for rank in sorted(ranks)]

    def to_relay(self, node, relay):
        if relay is None or relay in self.down_sites or self.trip(relay, node) == NOWHERE:
            return math.inf
        return self.trip(node, relay).delay

    def to_watcher(self, sender, watcher, *relays):
        if relays and math.inf in map(self.to_relay, (sender, watcher), relays):
            return None
        return list(pairwise([sender, *relays, watcher]))

    def delay(self, legs):
        return math.inf if legs is None else sum(self.trip(*leg).delay for leg in legs)

    def reason(self, legs, bound):
        if self.delay(legs) == math.inf:
            return "unreachable"
        return "delay" if bound is not None and self.delay(legs) > bound + 1e-9 else None

    def round_trip(self, legs):
        there, back = self.trip(*legs[-1]).delay, self.trip(*legs[-1][::-1]).delay
        return (there + (there if back == math.inf else back)) / 1000


class Person(SimpleNamespace):
    """`servers` lists each time at which they took one, with that server. None is no room."""

    __eq__, __hash__ = object.__eq__, object.__hash__

    def server(self, time=math.inf):
        return [server for since, server in self.servers if since <= time][-1]


class Twin:
    def __init__(self, spec, network):
        self.spec, self.network, self.failures = spec, network, list(spec.failures_on(network))
        self.caches = [network.nodes.index(name) for name in sorted(spec.control.caches)]
        self.joins, self.uplinks, self.people, self.displaced = [], [], [], Counter()
        self._routing = functools.cache(functools.partial(Routing, network))
        viewers, meetings = [], []
        for workload, context in spec.workloads_on(network):
            if workload.is_scheduled:
                viewers += self._viewers(context.workload, *workload.viewings(context))
            else:
                meetings += [(each, context.workload) for each in workload.meetings(context)]
        self._watch(viewers)
        self._hold(sorted(meetings, key=lambda each: each[0].start))

    def at(self, time):
        parts = [each.part for each in self.failures if each.start <= time < each.end]
        arcs = frozenset(arc for part in parts for arc in arcs_of(self.network, part).tolist())
        nodes, sites = (
            frozenset(p.node for p in parts if p.other is None and p.is_site == is_site)
            for is_site in (False, True)
        )
        return self._routing(arcs, nodes, sites)

    def limit(self, node, is_site=True):
        given = self.spec.control.site_capacity
        if isinstance(given, dict):
            return given.get(self.network.nodes[node], math.inf)
        return given if given is not None and is_site else math.inf

    def _changes(self):
        """The times at which something fails or returns, each with the routing before it."""
        times = sorted({0, *(time for each in self.failures for time in each[:2])})
        routings = [self.at(time) for time in times]
        return {
            t: old
            for t, (old, new) in zip(times[1:], pairwise(routings), strict=True)
            if old is not new
        }

    def _join(self, start, end, way, rate, bound, sender=None, refused=None):
        routing = self.at(now := max(start, 0))
        reason = refused or routing.reason(way(now), bound)
        first = math.inf if reason else now + routing.round_trip(way(now)) * (start >= 0)
        join = SimpleNamespace(start=start, end=end, way=way, rate=rate, bound=bound)
        join.sender, join.reason, join.first = sender, reason, first
        self.joins.append(join)
        return join

    def _viewers(self, workload, stream_of, batches):
        before = Counter()
        for start, end, number, node in zip(*concatenated(batches), strict=True):
            if node < 0:
                stream, node = stream_of(number), ~node
                first, turn = number % len(stream.sources), before[number, node] + number + node
                before[number, node] += 1
                yield Person(
                    **{"start": start, "end": end, "node": node, "turn": turn, "servers": []},
                    sources=stream.sources[first:] + stream.sources[:first],
                    name=(workload, stream.name),
                    bound=stream.max_delay_ms,
                    rate=stream.rate_mbps,
                )

    def _watch(self, viewers):
        def legs(routing, viewer, server):
            return routing.to_viewer(viewer.sources, server, viewer.node)

        def works(routing, viewer, server):
            return not routing.reason(legs(routing, viewer, server), viewer.bound)

        def ranked(routing, viewer):
            return routing.servers(viewer.sources, viewer.bound, self.caches, viewer.node)

        def nearest(routing, viewer):
            best = ranked(routing, viewer)[0]
            return best[viewer.turn % len(best) if works(routing, viewer, best[0]) else 0]

        def sent(routing, taken):
            """By node, of all that counts against its limit."""
            total, feeds = Counter(), set()
            for viewer, server in taken:
                total[server[0]] += viewer.rate * (self.limit(*server) < math.inf)
                origin = legs(routing, viewer, server)[0][0]
                if origin != server[0] and self.limit(origin, False) < math.inf:
                    feeds.add((viewer.name, server, origin, viewer.rate))
            for *_, origin, rate in feeds:
                total[origin] += rate
            return total

        def choice(routing, viewer, others):
            if not works(routing, viewer, nearest(routing, viewer)):
                return nearest(routing, viewer)
            taken = [
                (each, each.server()) for each in others if works(routing, each, each.server())
            ]
            now = sent(routing, taken)

            def has_room(server):
                then = sent(routing, [*taken, (viewer, server)])
                return all(
                    mbps <= self.limit(node) + 1e-9
                    for node, mbps in then.items()
                    if mbps > now[node] + 1e-9
                )

            for equals in ranked(routing, viewer):
                if room := [
                    each for each in equals if works(routing, viewer, each) and has_room(each)
                ]:
                    return room[viewer.turn % len(room)]
            return None

        changes, there = self._changes(), []
        viewers.sort(key=lambda viewer: (viewer.start, viewer.turn * (5**0.5 - 1) / 2 % 1))
        events = [(time, None) for time in changes] + [(max(v.start, 0), v) for v in viewers]
        for time, viewer in sorted(events, key=lambda event: event[0]):
            routing, there = self.at(time), [each for each in there if each.end > time]
            if viewer is not None:
                viewer.servers.append((-math.inf, choice(routing, viewer, there)))

                def way(time, viewer=viewer):
                    return legs(self.at(time), viewer, viewer.server(time))

                facts = (
                    viewer.rate,
                    viewer.bound,
                    viewer.name,
                    None if viewer.server() else "capacity",
                )
                viewer.join = self._join(viewer.start, viewer.end, way, *facts)
                there += [viewer] * (not viewer.join.reason)
                continue
            before = changes[time]
            lost = [
                each
                for each in there
                if not (
                    works(routing, each, each.server())
                    and works(routing, each, nearest(routing, each))
                )
            ]
            drawn = [
                each
                for each in there
                if each not in lost and nearest(before, each) != nearest(routing, each)
            ]
            watching = [each for each in there if each.join.first < time]
            had = {v: v.server()[0] for v in watching if works(before, v, v.server())}
            for each in drawn + lost:
                waiting = lost[lost.index(each) :] if each in lost else [each, *lost]
                others = [other for other in there if other not in waiting]
                each.servers.append((time, choice(routing, each, others)))
            for each, node in had.items():
                if not (works(routing, each, each.server()) and each.server()[0] == node):
                    self._note_loss(time, node)

    def _note_loss(self, time, node):
        before, now = (r.down_nodes | r.down_sites for r in map(self.at, (time - 1e-9, time)))
        has_failed = node in now - before
        self.displaced[node] += has_failed and self.spec.warmup_s <= time < self.spec.duration_s

    def _hold(self, meetings):
        changes, held = self._changes(), []
        events = [(time, 1, 0, 0) for time in changes]
        for number, (meeting, workload) in enumerate(meetings):
            people = [
                Person(**p._asdict(), arrival=p.arrival, servers=[]) for p in meeting.attendances
            ]
            held.append(SimpleNamespace(rules=meeting, people=people, members=[], watching={}))
            held[-1].name = workload, meeting.name
            events += [(p.end, 0, number, n) for n, p in enumerate(people)]
            events += [(max(p.start, 0), 2, number, n) for n, p in enumerate(people)]
            events += [(time, 3, number, int(n)) for time, n in meeting.turns]

        def pairs(room, members):
            return {(s, w) for s in members[: room.rules.speakers] for w in members if s != w}

        def is_full(relay):
            total = 0
            for room in (each for each in held if each.rules.relays):
                at = {n: room.people[n].server() for n in room.members}
                streams = [
                    (s, w) for s, w in pairs(room, room.members) if None not in (at[s], at[w])
                ]
                trunks = {(s, at[w]) for s, w in streams if relay == at[s] != at[w]}
                total += room.rules.rate_mbps * (
                    sum(at[w] == relay for _, w in streams) + len(trunks)
                )
            return total >= self.limit(relay) - 1e-9

        def by_delay(routing, room, person):
            return sorted(room.rules.relays, key=lambda relay: routing.to_relay(person.node, relay))

        def choice(routing, room, person, own=None):
            relays = by_delay(routing, room, person)
            working = [each for each in relays if routing.to_relay(person.node, each) < math.inf]
            return (
                next((r for r in working if r == own or not is_full(r)), None)
                if working
                else relays[0]
            )

        def way(room, pair):
            ends = [room.people[n] for n in pair]
            relayed = ends * bool(room.rules.relays)
            return lambda time: self.at(time).to_watcher(
                *(p.node for p in ends), *(p.server(time) for p in relayed)
            )

        def lacks_room(room, pair):
            return room.rules.relays and None in (room.people[n].server() for n in pair)

        def refusal(time, room, person, new, relay):
            routing, person.servers = self.at(time), [(-math.inf, relay)]
            if room.rules.relays and routing.to_relay(person.node, relay) == math.inf:
                return "capacity" if relay is None else "unreachable"
            ways = [way(room, pair)(time) for pair in new if not lacks_room(room, pair)]
            reasons = [routing.reason(legs, room.rules.max_delay_ms) for legs in ways]
            return max(
                filter(None, [*reasons, routing.reason([(person.node,) * 2], None)]), default=None
            )

        for time, kind, number, who in sorted(events):
            if time >= self.spec.duration_s:
                break
            routing = self.at(time)
            if kind == 1:
                there = [
                    (r, r.people[n]) for r in held if r.rules.relays for n in sorted(r.members)
                ]
                lost = [
                    (r, p) for r, p in there if routing.to_relay(p.node, p.server()) == math.inf
                ]
                drawn = [
                    (r, p)
                    for r, p in there
                    if by_delay(changes[time], r, p)[0] != by_delay(routing, r, p)[0]
                    and routing.to_relay(p.node, p.server()) < math.inf
                ]
                for _, person in there:
                    if changes[time].to_relay(person.node, person.server()) < math.inf:
                        self._note_loss(time, person.server())
                for room, person in drawn + lost:
                    person.servers.append((time, choice(routing, room, person, person.server())))
                continue
            room = held[number]
            person, members, rules = room.people[who], room.members, room.rules
            before, start, refused = list(members), time, None
            if kind == 2:
                start, new = person.start, pairs(room, [*members, who]) - pairs(room, before)
                relay = nearest = None
                if rules.relays:
                    relay, nearest = (
                        choice(routing, room, person),
                        by_delay(routing, room, person)[0],
                    )
                at_nearest = refusal(time, room, person, new, nearest)
                refused = refusal(time, room, person, new, relay) and (at_nearest or "capacity")
                self.people.append((start, refused))
                self.uplinks += [(person, rules)] * (not refused)
                members.append(who)
            elif who in members:
                members.remove(who)
                members[:0] = [who] * (kind == 3)
            for pair in pairs(room, members) - pairs(room, before):
                reason = refused or ("capacity" if lacks_room(room, pair) else None)
                facts = rules.rate_mbps, rules.max_delay_ms, (room.name, pair[0]), reason
                room.watching[pair] = self._join(start, math.inf, way(room, pair), *facts)
            if refused:
                members.remove(who)
            for pair in room.watching.keys() - pairs(room, members):
                room.watching.pop(pair).end = time

    def flows(self, time):
        """Those of that instant as (from, to, Mbit/s), and the joins with and without data."""
        routing = self.at(time)
        live = [join for join in self.joins if join.first <= time < join.end]
        fed = [join for join in live if not routing.reason(join.way(time), join.bound)]
        flows = [(*join.way(time)[-1], join.rate) for join in fed]
        # A relay or a cache takes a stream once, and only for its viewers.
        feeds = {(j.sender, j.way(time)[-2], j.rate) for j in fed if len(j.way(time)) > 1}
        flows += [(*leg, rate) for _, leg, rate in feeds if leg[0] != leg[1]]
        for person, meeting in self.uplinks:
            relay = person.server(time)
            is_there = person.arrival <= time < person.end
            if (
                is_there
                and relay != person.node
                and routing.to_relay(person.node, relay) < math.inf
            ):
                flows.append((person.node, relay, meeting.rate_mbps))
        return flows, fed, live

    def load(self, time):
        """By arc."""
        routing, load = self.at(time), np.zeros(len(self.network.tail))
        for source, target, rate in self.flows(time)[0]:
            for arc, share in routing.trip(source, target).shares.items():
                load[arc] += rate * share
        return load

    def background(self, time):
        """By arc. That of a link which is down takes the routes between its ends."""
        network, routing = self.network, self.at(time)
        load = np.zeros(len(network.tail))
        for own, rate in enumerate(network.background_mbps):
            ends = network.tail[own], network.head[own]
            for arc, share in (
                {own: 1} if own in routing.arcs else routing.trip(*ends).shares
            ).items():
                load[arc] += rate * share
        return load

    def instants(self):
        times = {time for each in self.failures for time in each[:2]}
        times |= {time for join in self.joins for time in (join.first, join.end)}
        return times | {
            time for person, _ in self.uplinks for time in (max(person.start, 0), person.end)
        }
