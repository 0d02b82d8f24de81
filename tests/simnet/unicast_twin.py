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

    def __init__(self, network, down_arcs=(), down_nodes=()):
        self.network, self.down_nodes = network, down_nodes
        self.arcs = [arc for arc in range(len(network.tail)) if arc not in down_arcs]
        self.trip = functools.cache(self._trip)

    def _trip(self, source, target):
        net, graph = self.network, nx.MultiDiGraph()
        graph.add_nodes_from(range(len(net.nodes)))
        for arc in self.arcs:
            if net.head[arc] == target or net.head[arc] not in net.no_transit:
                graph.add_edge(net.tail[arc], net.head[arc], arc, weight=net.cost[arc])
        distance = nx.shortest_path_length(graph, target=target, weight="weight")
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

    def to_viewer(self, sources, bound, caches, node, turn):
        """The legs from an origin to the viewer."""
        ways = [[(self.nearest(sources, cache), cache), (cache, node)] for cache in caches]
        ways = [legs for legs in ways if self.trip(*legs[0]).cost < math.inf]
        ways += [[(origin, node)] for origin in sources]

        def rank(legs):
            return self.trip(*legs[-1]).cost, bool(self.reason(legs, bound)), -len(legs)

        best = [legs for legs in ways if rank(legs) == min(map(rank, ways))]
        return best[turn % len(best)]

    def relay(self, relays, node):
        def delay(relay):
            return self.trip(node, relay).delay if self.trip(relay, node) != NOWHERE else math.inf

        return min(relays, key=delay, default=node)

    def to_watcher(self, relays, sender, watcher):
        if not relays:
            return [(sender, watcher)]
        return list(
            pairwise([sender, *(self.relay(relays, n) for n in (sender, watcher)), watcher])
        )

    def delay(self, legs):
        return sum(self.trip(*leg).delay for leg in legs)

    def reason(self, legs, bound):
        if self.delay(legs) == math.inf:
            return "unreachable"
        return "delay" if bound is not None and self.delay(legs) > bound + 1e-9 else None

    def round_trip(self, legs):
        there, back = self.trip(*legs[-1]).delay, self.trip(*legs[-1][::-1]).delay
        return (there + (there if back == math.inf else back)) / 1000


class Twin:
    def __init__(self, spec, network):
        self.spec, self.network, self.failures = spec, network, list(spec.failures_on(network))
        self.caches = [network.nodes.index(name) for name in sorted(spec.control.caches)]
        self.joins, self.uplinks, self.people = [], [], []
        self._routing = functools.cache(functools.partial(Routing, network))
        for workload, context in spec.workloads_on(network):
            if not workload.is_scheduled:
                for meeting in workload.meetings(context):
                    self._hold(meeting)
            else:
                self._watch(*workload.viewings(context))

    def at(self, time):
        parts = [each.part for each in self.failures if each.start <= time < each.end]
        arcs = frozenset(arc for part in parts for arc in arcs_of(self.network, part).tolist())
        return self._routing(arcs, frozenset(p.node for p in parts if p.other is None))

    def _join(self, start, end, way, rate, bound, sender=None, refused=None):
        routing = self.at(now := max(start, 0))
        reason = refused or routing.reason(way(routing), bound)
        first = math.inf if reason else now + routing.round_trip(way(routing)) * (start >= 0)
        join = SimpleNamespace(start=start, end=end, way=way, rate=rate, bound=bound)
        join.sender, join.reason, join.first = sender, reason, first
        self.joins.append(join)
        return join

    def _watch(self, stream_of, batches):
        before = Counter()
        for start, end, number, node in zip(*concatenated(batches), strict=True):
            if node < 0:
                stream, node = stream_of(number), ~node
                first, turn = number % len(stream.sources), before[number, node] + number + node
                before[number, node] += 1
                rules = stream.sources[first:] + stream.sources[:first], stream.max_delay_ms
                viewer = *rules, self.caches, node, turn

                def way(routing, viewer=viewer):
                    return routing.to_viewer(*viewer)

                self._join(start, end, way, stream.rate_mbps, stream.max_delay_ms, stream.name)

    def _hold(self, meeting):
        people, members, watching = meeting.attendances, [], {}
        events = [(p.end, 0, n) for n, p in enumerate(people)]
        events += [(max(p.start, 0), 1, n) for n, p in enumerate(people)]
        events += [(time, 2, int(n)) for time, n in meeting.turns]

        def pairs(members):
            return {(s, w) for s in members[: meeting.speakers] for w in members if s != w}

        def way(pair):
            sender, watcher = (people[n].node for n in pair)
            return lambda routing: routing.to_watcher(meeting.relays, sender, watcher)

        for time, kind, who in sorted(events):
            if time >= self.spec.duration_s:
                break
            before, start, refused = list(members), time, None
            if kind == 1:
                members.append(who)
                routing, start, node = self.at(time), people[who].start, people[who].node
                uplink = [(node, routing.relay(meeting.relays, node))]
                new = pairs(members) - pairs(before)
                reasons = {routing.reason(way(p)(routing), meeting.max_delay_ms) for p in new}
                refused = max(filter(None, [*reasons, routing.reason(uplink, None)]), default=None)
                self.people.append((start, refused))
                if not refused:
                    self.uplinks.append((people[who], meeting))
            elif who in members:
                members.remove(who)
                members[:0] = [who] * (kind == 2)
            for pair in pairs(members) - pairs(before):
                rules = meeting.rate_mbps, meeting.max_delay_ms, (meeting.name, pair[0]), refused
                watching[pair] = self._join(start, math.inf, way(pair), *rules)
            if refused:
                members.remove(who)
            for pair in watching.keys() - pairs(members):
                watching.pop(pair).end = time

    def flows(self, time, routing=None):
        """Those of that instant as (from, to, Mbit/s), and the joins with and without data."""
        routing = routing or self.at(time)
        live = [join for join in self.joins if join.first <= time < join.end]
        fed = [join for join in live if not routing.reason(join.way(routing), join.bound)]
        flows = [(*join.way(routing)[-1], join.rate) for join in fed]
        # A relay or a cache takes a stream once, and only for its viewers.
        feeds = {(j.sender, j.way(routing)[-2], j.rate) for j in fed if len(j.way(routing)) > 1}
        flows += [(*leg, rate) for _, leg, rate in feeds if leg[0] != leg[1]]
        for person, meeting in self.uplinks:
            relay = routing.relay(meeting.relays, person.node)
            if person.arrival <= time < person.end and relay != person.node:
                flows.append((person.node, relay, meeting.rate_mbps))
        return [flow for flow in flows if routing.trip(*flow[:2]) != NOWHERE], fed, live

    def load(self, time, routing=None):
        """By arc."""
        routing, load = routing or self.at(time), np.zeros(len(self.network.tail))
        for source, target, rate in self.flows(time, routing)[0]:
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
