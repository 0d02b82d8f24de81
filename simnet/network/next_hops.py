"""The kernels behind the table of routes: finding next hops, and following them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routing.arrays import Arcs, Bools, Floats, Ints
from routing.engine import (
    Search,
    hashed,
    heap,
    inlined_kernel,
    kernel,
    leaf_kernel,
    reverse,
    settle_until,
)

Order = NDArray[np.int32]


class RoutedLinks(NamedTuple):
    """The network as the kernels see it, in one state of the links."""

    arcs: Arcs
    cost: Floats
    """Infinite where an arc is down."""
    delay_ms: Floats
    is_transit: Bools
    is_lan: Bools
    rounding: float
    """Paths whose costs differ by less than this share are equally good."""


class NextHops(NamedTuple):
    """Every node's routes towards some destinations. Each array has a row for each destination."""

    cost: Floats
    delay_ms: Floats
    """That of the slowest equal-cost path. Without a path, both it and the cost are infinite."""
    is_next: Bools
    """By arc, whether it is on a cheapest path."""
    order: Order
    """The nodes that have a path, each after all its next hops, and then -1."""


def completed(links: RoutedLinks, destinations: Ints, usual: NextHops | None) -> NextHops:
    """`destinations` has a row of nodes for each; `usual` has their routes with all links up."""
    if usual is None:
        table = _without_routes(links, destinations)
    elif usual.is_next[:, links.cost == np.inf].any():
        table = NextHops._make(each.copy() for each in usual)
    else:
        return usual
    _complete(links, table, destinations.shape[1])
    return table


def along(links: RoutedLinks, destinations: Ints, chosen: Bools) -> NextHops:
    """The routes over the arcs that the routers have chosen, which need not be cheapest paths. A
    next hop is dropped if it leads only into a loop, or to a router without a route."""
    table = _without_routes(links, destinations)
    _follow(links, table, destinations.shape[1], chosen)
    return table


def _without_routes(links: RoutedLinks, destinations: Ints) -> NextHops:
    (count, ends), size = destinations.shape, len(links.is_lan)
    is_next = np.zeros((count, len(links.cost)), np.bool_)
    order = np.full((count, size), -1, np.int32)
    table = NextHops._make((*np.full((2, count, size), np.inf), is_next, order))
    table.cost[np.arange(count)[:, None], destinations] = 0
    table.delay_ms[table.cost == 0] = 0
    order[:, :ends] = destinations
    return table


@kernel
def _follow(links: RoutedLinks, table: NextHops, ends: int, chosen: Bools) -> None:
    """With a cost of 0, all chosen arcs tie. The real costs are added up afterwards."""
    arcs, real, delay_ms, is_transit, is_lan, rounding = links
    for row in range(len(chosen)):
        free = RoutedLinks(
            arcs, np.where(chosen[row], 0, np.inf), delay_ms, is_transit, is_lan, rounding
        )
        own, cost = slice(row, row + 1), table.cost[row]
        _complete(
            free,
            NextHops(table.cost[own], table.delay_ms[own], table.is_next[own], table.order[own]),
            ends,
        )
        for node in table.order[row, ends:]:
            if node >= 0:
                cost[node] = np.inf
                for arc in arcs.out_arc[arcs.out_start[node] : arcs.out_start[node + 1]]:
                    if table.is_next[row, arc]:
                        cost[node] = min(cost[node], real[arc] + cost[arcs.head[arc]])


@kernel
def _complete(links: RoutedLinks, table: NextHops, ends: int) -> None:
    """Keep the routes of the table that still hold, and find those of all other nodes.

    A destination is the first `ends` nodes of its row's order, of which each node takes the
    nearest. A failure only makes paths dearer, so a node that keeps a next hop keeps its cost.
    """
    arcs, size = links.arcs, len(links.is_lan)
    onward_cost = np.where(links.is_transit[arcs.head], links.cost, np.inf)
    queue, via, nowhere = heap.new_heap(size), np.empty(size, np.int64), np.zeros(size, np.bool_)
    down, waiting_for = np.flatnonzero(np.isinf(links.cost)), np.empty(size, np.int64)
    is_touched = np.zeros(size, np.bool_)
    for row in range(len(table.cost)):
        own = NextHops(table.cost[row], table.delay_ms[row], table.is_next[row], table.order[row])
        cost, _, is_next, order = own
        for arc in down:
            is_touched[arcs.tail[arc]] |= is_next[arc]
        kept = _drop_broken(links, own, is_touched)
        if kept < size:
            lost, forwards = np.flatnonzero(np.isinf(cost)), links.is_transit.copy()
            forwards[order[:ends]] = True
            _attach(links, forwards, lost, cost, queue)
            settle_until(reverse(arcs), onward_cost, Search(cost, via, queue), nowhere)
            waiting_for[:] = -1
            waiting_for[lost] = 0
            _mark_next_hops(links, forwards, lost, cost, is_next, waiting_for, queue)
            placed = _append_in_order(arcs, cost, is_next, order[kept:], waiting_for, queue)
            for node in order[kept : kept + placed]:
                own.delay_ms[node] = _review(links, own, node)


@leaf_kernel
def _drop_broken(links: RoutedLinks, row: NextHops, is_touched: Bools) -> int:
    """Forget the routes of the nodes whose next hops are all gone, and return how many remain. A
    node is touched if the arc to a next hop has failed, or that neighbour's delay has changed."""
    arcs, order, kept = links.arcs, row.order, 0
    for place in range(len(order)):
        node, order[place] = order[place], -1
        if node < 0:
            break
        if is_touched[node]:
            is_touched[node], before = False, row.delay_ms[node]
            row.delay_ms[node] = _review(links, row, node)
            if row.delay_ms[node] != before:
                for position in range(arcs.in_start[node], arcs.in_start[node + 1]):
                    is_touched[arcs.tail[arcs.in_arc[position]]] |= row.is_next[
                        arcs.in_arc[position]
                    ]
            if row.delay_ms[node] == np.inf:
                row.cost[node] = np.inf
                continue
        order[kept] = node
        kept += 1
    return kept


@inlined_kernel
def _review(links: RoutedLinks, row: NextHops, node: int) -> float:
    """Drop the node's next hops that lead nowhere, and return its delay by the slowest other."""
    arcs, slowest = links.arcs, -1.0
    for position in range(arcs.out_start[node], arcs.out_start[node + 1]):
        arc = arcs.out_arc[position]
        row.is_next[arc] &= links.cost[arc] + row.cost[arcs.head[arc]] < np.inf
        if row.is_next[arc]:
            slowest = max(slowest, links.delay_ms[arc] + row.delay_ms[arcs.head[arc]])
    return slowest if slowest >= 0 else np.inf


@leaf_kernel
def _attach(
    links: RoutedLinks, forwards: Bools, lost: Ints, cost: Floats, queue: heap.Heap
) -> None:
    """Start the search at each lost node, with its cheapest way through a neighbour."""
    arcs = links.arcs
    for node in lost:
        for position in range(arcs.out_start[node], arcs.out_start[node + 1]):
            arc = arcs.out_arc[position]
            if forwards[arcs.head[arc]]:
                cost[node] = min(cost[node], links.cost[arc] + cost[arcs.head[arc]])
        if cost[node] < np.inf:
            heap.push(queue, node, cost[node])


@leaf_kernel
def _mark_next_hops(
    links: RoutedLinks,
    forwards: Bools,
    lost: Ints,
    cost: Floats,
    is_next: Bools,
    waiting_for: Ints,
    queue: heap.Heap,
) -> None:
    """`waiting_for` is -1 at the nodes that are in the order. For the others it comes to count
    their next hops that are not, and those with a next hop that is are queued."""
    arcs = links.arcs
    for node in lost:
        can_go = False
        for position in range(arcs.out_start[node], arcs.out_start[node + 1]):
            arc = arcs.out_arc[position]
            head = arcs.head[arc]
            through = links.cost[arc] + cost[head]
            if forwards[head] and through <= cost[node] * (1 + links.rounding) < np.inf:
                is_next[arc] = True
                waiting_for[node] += waiting_for[head] >= 0
                can_go |= waiting_for[head] < 0
        if can_go:
            heap.push(queue, node, cost[node] if waiting_for[node] else -1.0)


@leaf_kernel
def _append_in_order(
    arcs: Arcs, cost: Floats, is_next: Bools, order: Order, waiting_for: Ints, queue: heap.Heap
) -> int:
    """Place each node after all its next hops (Kahn's order), and return how many were placed.

    Links of cost 0 can form a cycle of next hops. Its node nearest to the destination then goes
    first, and gives up the next hops that come later.
    """
    count = 0
    while queue.size[0] > 0:
        node = heap.pop(queue)
        order[count], waiting_for[node] = node, -1
        count += 1
        for position in range(arcs.in_start[node], arcs.in_start[node + 1]):
            arc = arcs.in_arc[position]
            tail = arcs.tail[arc]
            if waiting_for[tail] < 0:
                is_next[arc] = False
            elif is_next[arc]:
                waiting_for[tail] -= 1
                heap.push(queue, tail, cost[tail] if waiting_for[tail] else -1.0)
    return count


@leaf_kernel
def _split(
    links: RoutedLinks, is_next: Bools, order: Order, sent: Floats, used: Ints, carried: Floats
) -> int:
    """Each node, the farthest first, splits what it has evenly over its next hops. It writes the
    arcs that get any and how much, returns their number, and leaves `sent` empty."""
    arcs, count = links.arcs, 0
    for place in range(len(order) - 1, -1, -1):
        node = order[place]
        if node < 0 or not sent[node]:
            continue
        first, total = count, 0.0
        for position in range(arcs.out_start[node], arcs.out_start[node + 1]):
            arc = arcs.out_arc[position]
            if is_next[arc]:
                head, next_hops = arcs.head[arc], 0
                if links.is_lan[head]:  # It counts once for each next router on it.
                    for onward in range(arcs.out_start[head], arcs.out_start[head + 1]):
                        next_hops += is_next[arcs.out_arc[onward]]
                used[count], carried[count] = arc, max(next_hops, 1)
                total += carried[count]
                count += 1
        for entry in range(first, count):
            carried[entry] = sent[node] * carried[entry] / total
            sent[arcs.head[used[entry]]] += carried[entry]
        sent[node] = 0
    return count


@kernel
def add_demands(
    links: RoutedLinks, table: NextHops, starts: Ints, source: Ints, rate: Floats, load: Floats
) -> float:
    """Add demands to the arcs' load, and return the sum of those that have no path. The demands
    towards the destination of row r are those from `starts[r]` to `starts[r + 1]`."""
    sent, lost = np.zeros(len(links.is_lan)), 0.0
    used, carried = np.empty(len(load), np.int64), np.empty(len(load))
    for row in range(len(table.cost)):
        for demand in range(starts[row], starts[row + 1]):
            if table.cost[row, source[demand]] < np.inf:
                sent[source[demand]] += rate[demand]
            else:
                lost += rate[demand]
        for entry in range(
            _split(links, table.is_next[row], table.order[row], sent, used, carried)
        ):
            load[used[entry]] += carried[entry]
    return lost


@kernel
def add_matrix(links: RoutedLinks, table: NextHops, rates: Floats, load: Floats) -> None:
    """As `add_demands`, with a row of `rates` by source for each destination."""
    sent, used, carried = (
        np.empty(rates.shape[1]),
        np.empty(len(load), np.int64),
        np.empty(len(load)),
    )
    for row in range(len(rates)):
        total = 0.0
        for node in range(len(sent)):
            sent[node] = rates[row, node]
            total += sent[node]
        if total:
            for entry in range(
                _split(links, table.is_next[row], table.order[row], sent, used, carried)
            ):
                load[used[entry]] += carried[entry]


@kernel
def add_senders(
    links: RoutedLinks,
    table: NextHops,
    starts: Ints,
    source: Ints,
    rate: Floats,
    arcs: Ints,
    found: Floats,
) -> None:
    """Add what each demand puts on each of the arcs to `found[place of the arc, source]`. The
    demands are listed as for `add_demands`."""
    tail, head = links.arcs.tail, links.arcs.head
    for row in range(len(table.cost)):
        used, share = splits_of(links, table, row)
        for place, wanted in enumerate(arcs):
            if not table.is_next[row, wanted]:
                continue
            passing = np.zeros(len(links.is_lan))
            for entry in range(len(used) - 1, -1, -1):  # A node's next hops are listed after it.
                arc = used[entry]
                passing[tail[arc]] += share[entry] * (1.0 if arc == wanted else passing[head[arc]])
            for demand in range(starts[row], starts[row + 1]):
                found[place, source[demand]] += rate[demand] * passing[source[demand]]


@kernel
def splits_of(links: RoutedLinks, table: NextHops, row: int) -> tuple[Ints, Floats]:
    """Every next hop towards the destination of a row, with its share of what its node sends."""
    tail, size = links.arcs.tail, len(links.is_lan)
    used, carried = np.empty(len(tail), np.int64), np.empty(len(tail))
    count = _split(links, table.is_next[row], table.order[row], np.ones(size), used, carried)
    total = np.zeros(size)
    for entry in range(count):
        total[tail[used[entry]]] += carried[entry]
    return used[:count].copy(), carried[:count] / total[tail[used[:count]]]


@kernel
def shares_of(links: RoutedLinks, table: NextHops, rows: Ints, sources: Ints) -> Floats:
    """For one pair after another, rows of an arc and its share of the pair's traffic, from the
    source on. Each pair's rows come after one of -1. Every pair must have a path."""
    sent, arc_count = np.zeros(len(links.is_lan)), len(links.cost)
    used, carried, found = np.empty(arc_count, np.int64), np.empty(arc_count), [0.0][:0]
    for pair, row in enumerate(rows):
        sent[sources[pair]] = 1
        found.extend((-1.0, 1.0))
        for entry in range(
            _split(links, table.is_next[row], table.order[row], sent, used, carried)
        ):
            found.extend((float(used[entry]), carried[entry]))
    return np.array(found).reshape(-1, 2)


@kernel
def choose_next_hops(
    links: RoutedLinks, is_next: Bools, order: Order, keys: Ints, salts: Ints
) -> Ints:
    """For each salt, the one next hop of each node, or -1. Without salts there is one row.

    An arc has two `keys`. The arc with the highest first key wins or, given a salt, that with the
    highest hash of it and then of the second (RFC 2991). An arc into a LAN stands for the best
    next router on that.
    """
    arcs, best = links.arcs, np.empty(len(order), np.int64)
    chosen = np.full((max(len(salts), 1), len(order)), -1)
    for row in range(len(chosen)):
        for node in order[order >= 0]:
            best[node] = -1
            for position in range(arcs.out_start[node], arcs.out_start[node + 1]):
                arc = arcs.out_arc[position]
                if not is_next[arc]:
                    continue
                score, head = keys[0, arc], arcs.head[arc]
                if links.is_lan[head] and best[head] >= 0:
                    score = best[head]
                elif len(salts):
                    first = hashed(salts[row], score)
                    score = first >> 24 << 24 | hashed(first, keys[1, arc]) >> 39
                if score > best[node]:
                    best[node], chosen[row, node] = score, arc
    return chosen
