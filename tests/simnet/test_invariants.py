"""Joins, leaves, failures and switches thrown at each other, with a check after every event."""

import functools
import itertools
import math
import operator
import os
import random
from collections import Counter
from dataclasses import replace
from unittest import mock

import numpy as np
import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.sparse import csc_array

import routing
from simnet.events.sessions import ReceiverState, Role
from simnet.network.model import Part
from simnet.run_settings import FailureSettings, GradingSettings
from simnet.tables.columns import SETUP_PARTS
from simnet.workloads.viewings import BEFORE_THE_RUN
from tests.simnet.test_unicast import route_demands
from tests.simnet.worlds import Drawn, lags, meeting, outage, outcome_of, spec_of

NODES = "sabcdef"
DURATION = 40


@routing.policy("restless")
def restless(problem):
    """Another tree for nearly every request, so that switches overlap."""
    graph = problem.to_networkx()
    chance = random.Random(str((problem.receivers, problem.current)))
    for *_, data in graph.edges(data=True):
        data["weight"] = chance.random()
    problem.count_work(1)
    return routing.solve(graph, problem.source, problem.receivers).arcs


def random_spec(chance):
    """All viewers have left, and all links are back, long before the end."""
    pick = chance.choice
    nodes = NODES[: chance.randint(3, len(NODES))]
    pairs = [(node, pick(nodes[:index])) for index, node in enumerate(nodes) if index]
    pairs += [chance.sample(nodes, 2) for _ in range(chance.randint(0, 6))]
    delays, capacities = pick([[0], [0, 100], [10, 50, 200, 400]]), pick([[1, 2, 3], [4, 9], [50]])
    arcs = [
        f"{tail}>{head}:{pick([0, 1, 1, 2, 5])}:{pick(delays)}:{pick(capacities)}"
        for pair in pairs
        for tail, head in [pair, pair[::-1]][: 1 + (chance.random() < 0.95)]
    ]
    grain = pick([1, 0.25, 0.01])

    def time(most):
        return round(chance.uniform(0, most) / grain) * grain

    bound = pick([None, None, 250, 500])
    sessions = [(name, pick(nodes), pick([0.3, 1, 1, 2])) for name in "xyz"[: pick([1, 2, 3])]]
    rows = [
        (start := time(6), start + time(pick([0.5, 6])), name, source, pick(nodes), rate)
        for name, source, rate in (pick(sessions) for _ in range(chance.randint(0, 25)))
    ]
    # Those who would start before this are there from the start.
    early = random.Random(str(arcs)).choice([0, 0, 2])

    def begun(start, end):
        return BEFORE_THE_RUN if start < early and end > 0 else start, end

    rows = [(*begun(start, end), *rest) for start, end, *rest in rows]
    for name in "mn"[: pick([0, 0, 1, 2])]:
        people = [
            (pick(nodes), *begun(start := time(3), start + time(8))) for _ in range(pick([2, 4, 6]))
        ]
        turns = sorted((time(8) + 3, chance.randrange(len(people))) for _ in range(5))
        mode = pick([{}, {"speakers": pick([1, 2]), "turns": turns}])
        mode["relay"] = chance.sample(nodes, pick([0, 0, 1, 2]))
        rows.append(meeting(*people, name=name, rate=pick([0.3, 1]), max_delay=bound, **mode))
    failures = [
        outage(pick(pairs) if chance.random() < 0.8 else pick(nodes), time(8), time(3) + 0.01)
        for _ in range(pick([0, 1, 3, 8]))
    ]
    weights = "utilization" if chance.random() < 0.2 else "cost"
    spec = spec_of(
        Drawn(" ".join(arcs)),
        rows,
        pick(["tm", "spt", "pim", "restless", "restless"]),
        duration=pick([DURATION] * 3 + [4.1]),
        max_delay=bound,
        failures=failures,
        run={"warmup_s": pick([0, 0, 2])},
        controller=pick(nodes),
        update=pick(["graft", "rebuild", "rebuild", "reoptimize"]),
        workers=pick([1, 3]),
        compute_time=pick(["0 s", "modeled", "50 ms", "150 ms"]),
        install_time=pick(["0 s", "100 ms", "700 ms"]),
        leave_delay=pick(["0 s", "0 s", "500 ms"]),
        detect_time=pick(["0 s", "50 ms", "1 s"]),
        weights=weights,
        late=pick(["repair", "block"]),
        reoptimize_threshold=0.0,
        protection=pick(["none", "none", "link", "node"]),
        switch_time=pick(["0 s", "300 ms"]),
        ecmp=pick([False, True]),
    )
    origins = {name: chance.sample(nodes, pick([0, 0, 1, 2])) for name, *_ in sessions}
    listed = replace(spec.workloads[0], other_sources=origins, steps=pick([0, 0, 2]))
    where = pick(["all", "source", tuple(chance.sample(nodes, 2))])
    if spec.policy == "pim" or spec.control.protection != "none":
        where = "all"
    control = spec.control.model_copy(update={"replicate_at": where})
    if spec.policy != "pim":
        period = random.Random(str(rows)).choice([None, None, 0.4, 2])
        control = control.model_copy(update={"rebalance": period})
    grading = GradingSettings(samples=pick([0, 0, 0, 60]))
    if chance.random() < 0.3:
        control = control.model_copy(update={"controller": None})
    if chance.random() < 0.3:
        duct = tuple(Part(*map(sorted(nodes).index, pair)) for pair in chance.sample(pairs, 2))
        spec.topology.changes["risk_groups"] = {"duct": duct}
    spec = replace(spec, workloads=(listed,), control=control, grading=grading)
    return shared_with_others(spec, chance) if chance.random() < 0.6 else spec


def shared_with_others(spec, chance):
    """With bundles, members that fail, demands, no-transit nodes, and perhaps no admission."""
    pick, drawn = chance.choice, spec.topology
    rows = drawn.text.split()
    for _ in range(pick([0, 1, 3])):
        ends, cost, *_ = pick(rows).split(":")
        rest = f"{cost}:{pick([0, 10, 100])}:{pick([1, 2, 9])}"
        rows += [f"{ends}:{rest}", f"{ends[::-1]}:{rest}"]
    drawn = Drawn(" ".join(rows), drawn.changes)
    network = drawn.build()
    size = len(network.nodes)
    rates = [[pick([0, 0, 0.1, 0.7]) * (a != b) for a in range(size)] for b in range(size)]
    drawn.changes["demands"] = pick([None, csc_array(rates), csc_array(rates)])
    drawn.changes["no_transit"] = tuple(chance.sample(range(size), pick([0, 1, 2])))
    members = [
        outage(network.nodes[network.tail[arc]] + network.nodes[network.head[arc]], *times)
        | {"member": network.member.item(arc)}
        for arc in chance.sample(range(len(rows)), pick([0, 2]))
        for times in [(chance.randrange(8), pick([0.25, 3]))]
    ]
    keys = {"admission": chance.random() < 0.7, "ecmp": pick([False, True, "consistent"])}
    failures = (*spec.failures, *(FailureSettings(**each) for each in members))
    control = spec.control.model_copy(update=keys)
    return replace(spec, topology=drawn, control=control, failures=failures)


def path_delay(state, tree, sources, node):
    """The delay of the node's path on the tree, all of whose arcs must be up."""
    network, delay = state.network, 0
    while node not in sources:
        for arc in reversed(state.arcs.path(tree.hops[node].arc)):
            assert state.links.up[arc]
            assert network.head.item(arc) == node
            node, delay = network.tail.item(arc), delay + network.delay_ms.item(arc)
        assert node in sources or node in state.arcs.relays or not state.arcs.can_overlap
    return delay


def delays_with_data(state, receiver):
    """Of the paths of the kind, first or second, that the node uses."""
    session, node, last_ms, used = receiver.session, receiver.node, 0, receiver.session.tree
    if receiver.on_second_path and session.secondary_joins:
        arc = session.secondary_joins[node].arc
        assert state.links.up[arc]
        node, last_ms = state.network.tail[arc], state.network.delay_ms[arc]
    elif receiver.on_second_path:
        used = session.trees[Role.STANDBY]
    return [
        path_delay(state, tree, session.sources, node) + last_ms
        for tree in (used, *used.draining)
        if node in tree.hops and tree.hops[node].fed <= state.env.now
    ]


def check_receiver(state, receiver):
    session = receiver.session
    assert receiver.has_viewers == (receiver.state is ReceiverState.WANTED)
    if receiver.reception.has_data:
        assert receiver.reception.on_tree == (receiver.node in session.tree.hops)
        first_leg = delays_with_data(state, session.upstream) if session.upstream else [0]
        if receiver.reception.watching:
            # Of its second paths, a node takes one that is on time.
            own = (min if receiver.on_second_path else max)(delays_with_data(state, receiver))
            assert max(first_leg) + own <= (session.max_delay_ms or math.inf) + 1e-6
            assert not receiver.waiting


def check_state(world):
    """It runs after every event, so it loops over lists, which are faster than tiny arrays."""
    state, ledger = world.state, world.state.ledger
    tail, closed = state.network.tail.tolist(), set(state.network.no_transit)
    holding = [0] * len(tail)
    for session in state.sessions():
        no_start = closed and closed - {*session.sources, *state.arcs.relays}
        for receiver in session.receivers.values():
            check_receiver(state, receiver)
        for tree in session.trees:
            arcs = {hop.arc for each in (tree, *tree.draining) for hop in each.hops.values()}
            for arc in arcs - {-1} | {join.arc for join in session.secondary_joins.values()}:
                barred = no_start
                for step in state.arcs.path(arc):
                    holding[step] += session.rate
                    assert tail[step] not in barred
                    barred = closed
            # Else a prune or a trim is to come.
            if not (world.branches.repairs_open[session] or world._spec.policy == "pim"):
                inner = {state.arcs.tail[arc] for arc in tree.arcs}
                assert tree.hops.keys() <= {*session.sources, *inner, *session.receivers}
    assert ledger.reserved.tolist() == holding
    if state.network.demands is None and world._spec.control.admission:
        assert all(map(operator.le, holding, (state.network.capacity_mbps * 1e6).tolist()))
    assert all(itertools.compress(state.links.up.tolist(), holding))
    assert ledger.residual.tolist() == list(map(operator.sub, ledger.limit.tolist(), holding))


def plain_loads(tables, spec):
    """The slow twin of the meter: (seconds, each arc's load) for each spell of the window."""
    network = spec.topology.build()
    rates = dict(tables.sessions.select("session", "rate_mbps").iter_rows())
    changes = tables.changes.select("time_s", "session", "added", "removed").rows()
    down = tables.failures.rows()
    times = {spec.warmup_s, *(row[0] for row in changes), *(t for row in down for t in row[:2])}
    times = sorted(time for time in times if spec.warmup_s <= time < spec.duration_s)
    arcs = tables.arcs.select("tail", "head", "member").rows()

    @functools.cache
    def demands(up):
        return (
            0
            if network.demands is None
            else route_demands(network, network.demands, np.array(up)).load
        )

    def other_traffic(now):
        failed = [row[2:] for row in down if row[0] <= now < row[1]]
        return demands(
            tuple(
                not any({a, b} - {None} <= {*ends} and m in (None, member) for a, b, m, _ in failed)
                for *ends, member in arcs
            )
        )

    if spec.control.admission:  # Nothing is admitted past capacity.
        reserved = np.zeros(len(arcs))
        for now, session, added, removed in changes:
            np.add.at(reserved, added, rates[session])
            np.subtract.at(reserved, removed, rates[session])
            before = math.nextafter(now, 0)  # At an instant, it may precede a change of links.
            load = reserved + np.minimum(other_traffic(now), other_traffic(before))
            is_between = len({row[:2].index(now) for row in down if now in row[:2]}) == 2
            assert is_between or (load[added] <= network.capacity_mbps[added] + 1e-5).all()
    for now, end in zip(times, [*times[1:], spec.duration_s], strict=True):
        load = np.zeros(len(arcs)) + other_traffic(now)
        for _, session, added, removed in (row for row in changes if row[0] <= now):
            np.add.at(load, added, rates[session])
            np.subtract.at(load, removed, rates[session])
        yield end - now, load.round(6)


def check_overload(outcome, spec):
    seconds, loads = map(np.array, zip(*plain_loads(outcome.tables, spec), strict=True))
    arcs, close = outcome.tables.arcs, functools.partial(pytest.approx, abs=1e-4)
    capacity = arcs["capacity_mbps"].to_numpy()
    over = loads > capacity
    assert arcs["load_peak_mbps"].to_numpy() == close(loads.max(axis=0))
    assert arcs["overload_s"].to_numpy() == close(seconds @ over)
    assert arcs["utilization"].to_numpy() == close(seconds @ loads / seconds.sum() / capacity)
    assert outcome.utilization_peak == close((loads / capacity).max())
    assert outcome.overloaded_arcs == over.any(axis=0).sum()
    assert outcome.overload_s == close(seconds @ over.any(axis=1))
    assert outcome.excess_mbps == close(seconds @ (loads - capacity).clip(0).sum(1) / seconds.sum())
    if not spec.control.admission:
        assert "capacity" not in outcome.tables.joins["reason"].to_list()


def plain_entries(state):
    """Each router's forwarding entries at present, and those of them that branch."""
    tail, head = state.arcs.tail, state.arcs.head
    entries, branching = ([0] * len(state.network.nodes) for _ in range(2))
    for session in state.sessions():
        arcs = set().union(*(tree.held for tree in session.trees))
        senders = [tail[arc] for arc in arcs]
        for node in {*senders, *(head[arc] for arc in arcs)}:
            entries[node] += 1
            branching[node] += senders.count(node) > 1
    return entries, branching


def check_entries(outcome, spec, entries):
    """`entries` has the counts after the last event of each instant."""
    seconds = np.diff(np.maximum(list(entries), spec.warmup_s), append=spec.duration_s)
    counts = np.array(list(entries.values()))
    means = seconds @ counts.sum(axis=2) / seconds.sum()
    assert [outcome.state_mean, outcome.branching_mean] == pytest.approx(means, abs=1e-9)
    peaks = counts[seconds > 0, 0].max(axis=0)
    assert outcome.tables.nodes["state_peak"].to_list() == peaks.tolist()
    assert outcome.state_max == peaks.max()


def bandwidth_from_changes(tables, spec):
    """Replays the log of changes. Returns the mean bandwidth, and what is held at the end."""
    rates = dict(tables.sessions.select("session", "rate_mbps").iter_rows())
    held, area = Counter(), 0
    copies = 2 if spec.control.protection != "none" and spec.policy != "pim" else 1
    copies = copies if spec.control.replicate_at == "all" else math.inf
    for time, session, added, removed in tables.changes.select(
        "time_s", "session", "added", "removed"
    ).iter_rows():
        held.update((session, arc) for arc in added)
        held.subtract((session, arc) for arc in removed)
        assert all(0 <= held[session, arc] <= copies for arc in added + removed)
        left = spec.duration_s - max(time, spec.warmup_s)
        area += rates[session] * (len(added) - len(removed)) * left
    return area / (spec.duration_s - spec.warmup_s), +held


def delivered_from_joins(tables, spec):
    served = tables.joins.filter(outcome="served")
    first = (pl.col("time_s") + pl.col("setup_ms") / 1000).clip(spec.warmup_s)
    last = pl.col("end_s").fill_null(spec.duration_s).clip(spec.warmup_s)
    bits = served.select(((last - first - pl.col("outage_s")) * pl.col("rate_mbps")).sum()).item()
    return bits / (spec.duration_s - spec.warmup_s)


def check_not_served(outcome, spec):
    """From the rows of the tables, and the stays that the workload meant."""
    tables, number = outcome.tables, spec.topology.build().nodes.index
    meetings = [row(number) for row in spec.workloads[0].rows if callable(row)]
    stays = {(m.name, p.name) for m in meetings for p in m.attendances if p.end > p.start}
    counts = pl.col("counted") | (spec.warmup_s == 0)
    people = tables.participants.filter(counts).select("meeting", "participant", "outcome")
    ends = [end for *who, end in people.rows() if tuple(who) in stays]
    viewers = tables.joins.filter(counts, pl.col("participant").is_null())
    ends.extend(viewers.filter(pl.col("end_s").ne_missing(pl.col("time_s")))["outcome"])
    share = pytest.approx(1 - ends.count("served") / len(ends)) if ends else None
    assert outcome.not_served == share == tables.workloads["not_served"].item()
    spans = [row[:2] for row in spec.workloads[0].rows if not callable(row)]
    spans += [person[2:] for each in meetings for person in each.attendances]
    assert tables.workloads["earlier"].item() == sum(
        max(a, 0) < spec.warmup_s < b for a, b in spans
    )


def check_log(outcome, spec):
    tables, close = outcome.tables, lambda value: pytest.approx(value, abs=1e-7)
    counts = Counter(tables.joins.filter("counted")["outcome"])
    for name in ("served", "blocked", "abandoned", "pending"):
        assert outcome.summary[name] == counts[name]
    assert outcome.joins == counts.total() == tables.sessions["joins"].sum()
    rows = spec.workloads[0].rows
    check_not_served(outcome, spec)
    check_overload(outcome, spec)
    viewings = [row for row in rows if not callable(row) and row[0] < spec.duration_s]
    assert tables.joins["participant"].null_count() == len(viewings)

    served = tables.joins.filter(outcome="served")
    assert served.select(SETUP_PARTS).sum_horizontal().to_list() == close(
        served["setup_ms"].to_list()
    )
    assert all((served[part] >= 0).all() for part in SETUP_PARTS)
    bandwidth, held = bandwidth_from_changes(tables, spec)
    assert outcome.bandwidth_mbps == close(bandwidth)
    assert outcome.delivered_mbps == close(delivered_from_joins(tables, spec))
    for column in ("bandwidth_mbps", "cost_rate", "delivered_mbps", "unicast_mbps"):
        assert tables.sessions[column].sum() == close(outcome.summary[column])
    everyone, protected = (
        (tables.sessions[column] / tables.sessions["rate_mbps"]).sum()
        for column in ("delivered_mbps", "protected_mbps")
    )
    assert protected == close(everyone * (outcome.protected_share or 0))
    window = tables.timeline.filter(pl.col("start_s") >= spec.warmup_s)
    dark = (window["viewers_in_outage"] * (window["end_s"] - window["start_s"])).sum()
    assert outcome.outage_s == close(dark)
    if spec.workloads[0].max_delay is None:
        assert "delay" not in tables.joins["reason"].to_list()
    if not spec.failures:
        assert outcome.outage_s == 0
    if spec.duration_s == DURATION:
        assert not held
        assert outcome.pending == 0
        assert tables.timeline["bandwidth_mbps"][-1] == 0
        assert tables.sessions["end_s"].max() is None or tables.sessions["end_s"].max() < DURATION
        assert "pending" not in tables.participants["outcome"]


@settings(max_examples=int(os.environ.get("SIMNET_WORLDS", "500")))
@given(st.integers(0, 2**32))
@example(2115)  # Grading meets a tree that takes over the standby tree's arcs.
def test_the_books_balance_after_every_event(seed):
    spec = random_spec(random.Random(seed))
    entries = {}

    def watch(world):
        check_state(world)
        entries[world.state.env.now] = plain_entries(world.state)

    with mock.patch("simnet.tables.entries._STEPS_PER_BATCH", 7 if seed % 8 == 0 else 1000):
        outcome = outcome_of(spec, watch)
    check_log(outcome, spec)
    check_entries(outcome, spec, entries)


@settings(max_examples=int(os.environ.get("SIMNET_WORLDS", "500")) // 5)
@given(st.integers(0, 2**32))
def test_no_stream_is_admitted_to_a_slower_port_or_to_ports_that_are_down(seed):
    spec = random_spec(chance := random.Random(seed))
    network = spec.topology.build()
    ends = [network.nodes[a] + network.nodes[b] for a, b in zip(network.tail, network.head)]  # noqa: B905
    chosen = {"".join(sorted(pair)): chance.choice([2, 3]) for pair in chance.sample(ends, 2)}
    ports = [outage(pair, chance.randrange(6), 3) | {"member": 2} for pair in chosen]
    spec = replace(
        spec,
        topology=lags(spec.topology.text, chosen, **spec.topology.changes),
        control=spec.control.model_copy(update={"admission": True}),
        failures=(*spec.failures, *(FailureSettings(**each) for each in ports)),
    )
    before = [0]

    def watch(world):
        check_state(world)
        state, reserved = world.state, world.state.ledger.reserved
        working = state.network.capacity_mbps - state.links.state.lost_mbps
        assert (reserved <= np.maximum(before[0], working * 1e6 + 1)).all()
        before[0] = reserved.copy()
        for session in state.sessions():
            held = [arc for tree in session.trees for arc in state.arcs.footprint(tree.held)]
            assert (session.rate <= state.network.port_mbps[held] * 1e6 + 1).all()

    outcome_of(spec, watch)


@settings(max_examples=100)
@given(st.integers(0, 2**32))
def test_with_room_to_spare_every_outage_ends_once_all_links_are_back(seed):
    chance = random.Random(seed)
    pairs = ["sa", "ab", "bc", "cs", "cd", "db", "de"]
    links = " ".join(f"{a}-{b}:{chance.randint(1, 5)}:{chance.choice([0, 90])}" for a, b in pairs)
    viewings = [(chance.uniform(0, 5), math.inf, "tv", "s", node) for node in "sabcde"]
    failures = [
        outage(chance.choice([*pairs, "s", "b"]), chance.uniform(0, 5), chance.uniform(0.01, 2))
        for _ in range(8)
    ]
    spec = spec_of(
        links,
        viewings,
        chance.choice(["restless", "pim", "tm"]),
        duration=20,
        failures=failures,
        controller=chance.choice("sbe"),
        update=chance.choice(["graft", "rebuild", "reoptimize"]),
        compute_time="100 ms",
        install_time="200 ms",
        detect_time="300 ms",
    )
    if spec.policy != "pim":
        where = chance.choice(["all", "source", ("a", "d"), ("b", "c", "e")])
        spec = replace(spec, control=spec.control.model_copy(update={"replicate_at": where}))
    outcome = outcome_of(spec, check_state)
    last = outcome.tables.timeline.row(-1, named=True)
    assert last["viewers"] == pytest.approx(outcome.served)
    assert outcome.served + outcome.blocked == 6
    if spec.control.replicate_at == "all":
        assert last["bandwidth_mbps"] <= 5 + 1e-9  # One tree on six nodes, and no old one.
