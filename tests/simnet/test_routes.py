"""Routes as routers have them: LAGs, LANs, whole flows, and the order of neighbours."""

import math
import random
from collections import Counter

import numpy as np
import polars as pl
import pytest
from pytest import approx

from simnet.network import routes as table
from simnet.network.failures import all_up
from simnet.network.routes import Routes
from tests.simnet.test_failover import checked
from tests.simnet.test_pim_routes import held_at
from tests.simnet.test_unicast_viewers import cdn
from tests.simnet.unicast_twin import Routing
from tests.simnet.worlds import Drawn, Listed, demands_of, lags, outage, run

DIAMOND = "s-a:1:0:1000 a-t:1:0:1000 s-b:1:0:1000 b-t:1:0:1000"
# s has three next hops towards t: a and b on the LAN z, and c.
LAN = "s-c:1:0:1e4 " + " ".join(f"{n}>z:1:0:1e4 z>{n}:0:0:1e4" for n in "sab") + " a-t b-t c-t"


def by_arc(outcome, column="peak_mbps"):
    arcs = outcome.tables.arcs.filter(pl.col(column) > 0)
    return {tail + head: value for tail, head, value in arcs["tail", "head", column].rows()}


@pytest.mark.parametrize("seed", range(60))
def test_the_routes_under_failures_are_those_of_a_plain_search(seed, monkeypatch):
    if seed % 2:  # Blocks of two destinations, of which not all are kept.
        monkeypatch.setattr(table, "_BYTES_PER_BLOCK", 500)
        monkeypatch.setattr(table, "_BYTES_KEPT", 0)
    draw, nodes = random.Random(seed), "abcdefghijklmnopqr"
    links = [
        f"{a}{draw.choice('--->')}{b}:{draw.randint(1, 3)}:{draw.randint(1, 9)}"
        for a, b in (draw.sample(nodes, 2) for _ in range(40))
    ]
    links += [f"{n}>z:{draw.randint(1, 2)} z>{n}:0" for n in draw.sample(nodes, 5)]
    size = len(Drawn(" ".join(links)).build().nodes)
    changes = {"no_transit": tuple(draw.sample(range(size - 1), 2)), "segments": (size - 1,)}
    network = Drawn(" ".join(links), changes).build()
    usual, (target, source) = Routes(network), np.divmod(np.arange(size**2), size)
    for failed in (0, 2, 12):
        down = draw.sample(range(len(network.tail)), failed)
        up = ~np.isin(np.arange(len(network.tail)), down)
        routes, plain = usual.under(all_up(network)._replace(up=up)), Routing(network, down)
        trips = [plain.trip(*pair) for pair in zip(source.tolist(), target.tolist(), strict=True)]
        found = routes.between(source, target)
        assert found.cost == approx([trip.cost for trip in trips])
        assert found.delay_ms == approx([trip.delay for trip in trips])
        linked = np.flatnonzero(found.cost < np.inf)
        rows = routes.shares(source[linked], target[linked])
        for pair, own in zip(
            linked, np.split(rows, np.flatnonzero(rows[:, 0] < 0))[1:], strict=True
        ):
            assert dict(own[1:]) == approx(dict(trips[pair].shares))


def test_a_lan_counts_once_for_each_next_router_on_it():
    network = Drawn(LAN, {"segments": (5,), "demands": demands_of(LAN, [("s", "t", 6)])})
    loads = by_arc(run(network, [], "pim"), "demands_mbps")
    assert loads == approx({"sz": 4, "sc": 2, "za": 2, "zb": 2, "at": 2, "bt": 2, "ct": 2})


@pytest.mark.parametrize("ecmp", [True, "consistent"])
def test_pims_hash_gives_each_router_on_a_lan_its_share(ecmp):
    viewings = [(0, math.inf, f"c{number}", "t", "s", 0.001) for number in range(600)]
    loads = by_arc(run(Drawn(LAN, {"segments": (5,)}), viewings, "pim", ecmp=ecmp))
    assert [loads[arc] for arc in ("ta", "tb", "tc")] == approx([0.2] * 3, abs=0.035)  # 3 sigma


@pytest.mark.parametrize(("addresses", "order"), [({}, "abc"), ({"a": 5, "b": 4, "c": 9}, "cab")])
def test_pim_has_one_order_of_neighbours_in_every_state(addresses, order):
    links = "s-c c-r s-b b-r s-a a-r"
    built = Drawn(links).build()
    address = np.array([addresses.get(built.nodes[head], 0) for head in built.head], float)
    failures = [outage("s" + order[0], 2, 6), outage(order[1] + "r", 4, 2)]
    viewing = [(0, math.inf, "tv", "s", "r")]
    outcome = run(Drawn(links, {"address": address}), viewing, "pim", failures=failures)
    taken = [held_at(outcome, time)[0][0] for time in (1, 3, 5, 7, 9)]
    assert taken == [order[place] for place in (0, 1, 2, 1, 0)]


def viewers(count, mbps, links=DIAMOND, **keys):
    audience = Listed([(0, math.inf, "tv", "s", "t", mbps)] * count, by_unicast=True)
    return run(links, audience, "pim", multicast_share=0, **keys)


def test_a_flow_is_split_only_below_a_hundredth_of_the_slowest_link_it_may_take():
    assert by_arc(viewers(1, 9.9)) == dict.fromkeys(["sa", "at", "sb", "bt"], 4.95)
    assert viewers(1, 9.9).facts.deterministic and not viewers(1, 10).facts.deterministic
    ways = Counter("".join(by_arc(viewers(1, 10, run={"seed": seed}))) for seed in range(12))
    assert ways.keys() == {"saat", "sbbt"}
    assert len(by_arc(viewers(1, 5, DIAMOND.replace("b-t:1:0:1000", "b-t:1:0:500")))) == 2
    assert len(by_arc(viewers(1, 5, DIAMOND + " s-x:1:0:1"))) == 4


def test_whole_flows_spread_as_the_split_would_and_stay_unless_their_way_fails():
    network = Drawn(LAN, {"segments": (5,)})
    outcome = viewers(3000, 2, network, failures=[outage("ct", 5)])
    assert by_arc(outcome)["ct"] == approx(2000, abs=160)  # 3 sigma
    assert by_arc(outcome)["sz"] == 6000 and by_arc(outcome)["at"] % 2 == 0
    for seed in range(12):
        one = viewers(1, 2, network, failures=[outage("ct", 5)], run={"seed": seed})
        last_links = by_arc(one).keys() & {"at", "bt", "ct"}
        assert len(last_links) == 1 + ("ct" in last_links)


def test_equally_near_caches_take_viewers_in_turn_and_each_pulls_only_for_its_own():
    def loads(count):
        return by_arc(viewers(count, 1, caches=["a", "b"]))

    assert loads(6) == {"sa": 1, "at": 3, "sb": 1, "bt": 3}
    assert loads(1) in ({"sa": 1, "at": 1}, {"sb": 1, "bt": 1})
    rare = cdn(channels=400, zipf=0, viewers=100, edges=["t"], ladder=["1 Mbps"], stay="1e6 s")
    found = by_arc(run(DIAMOND, rare, "pim", multicast_share=0, caches=["a", "b"]))
    assert found["at"] == approx(found["bt"], abs=30)


def test_a_lag_that_loses_ports_keeps_its_routes_until_the_last_is_gone():
    links = "s-t:1:0:30 s-a:1:0:99 a-t:1:0:99"
    network = lags(links, {"st": 3}, demands=demands_of(links, [("s", "t", 24)]))
    ports = [outage("st", at) | {"member": n} for n, at in ((2, 1), (2, 2), (1, 4), (3, 7))]
    outcome = run(network, [], "pim", failures=ports)
    assert by_arc(outcome, "utilization_peak") == approx({"st": 2.4, "sa": 24 / 99, "at": 24 / 99})
    assert by_arc(outcome, "ports")["st"] == 3
    assert (outcome.overload_s, outcome.excess_mbps) == approx((6, (3 * 4 + 3 * 14) / 10))


@pytest.mark.parametrize("policy", ["pim", "spt"])
def test_admission_counts_only_the_ports_that_are_up(policy):
    viewings = [(at, math.inf, f"c{at}", "s", "t", 8) for at in (1, 2, 3, 4, 7)]
    failures = [outage("st", 2.5, 4) | {"member": 3}]
    outcome = checked(lags("s-t:1:0:30", {"st": 3}), viewings, policy, failures=failures)
    assert outcome.tables.joins["reason"].to_list() == [None, None, "capacity", "capacity", None]


def test_a_stream_that_lacked_a_port_for_its_repair_gets_it_when_it_is_back():
    network = lags("s-t s-a:1:0:20 a-t", {"sa": 2})
    viewings = [(1, math.inf, "other", "s", "a", 8), (1, math.inf, "tv", "s", "t", 8)]
    failures = [outage("sa", 0, 6) | {"member": 1}, outage("st", 2)]
    assert checked(network, viewings, "spt", failures=failures).outage_s == approx(4)


@pytest.mark.parametrize(
    ("policy", "keys"),
    [("spt", {}), ("tm", {"update": "rebuild"}), ("tm", {"replicate_at": ["a"]})],
)
def test_a_controller_takes_a_stream_round_a_lag_whose_ports_are_slower(policy, keys):
    network = lags("s-t:1:0:30 s-a:1:0:12 a-t:1:0:12", {"st": 3})
    viewings = [(1, math.inf, "uhd", "s", "t", 12), (2, math.inf, "hd", "s", "t", 10)]
    outcome = run(network, [*viewings, (3, math.inf, "more", "s", "t", 12)], policy, **keys)
    assert by_arc(outcome) == {"st": 10, "sa": 12, "at": 12}
    assert outcome.blocked_capacity == 1


def test_without_admission_a_stream_that_is_faster_than_a_port_overloads_it():
    network, viewing = lags("s-t:1:0:30", {"st": 3}), [(2, 6, "uhd", "s", "t", 12)]
    outcome = run(network, viewing, "pim", admission=False)
    assert (outcome.utilization_peak, outcome.overload_s) == approx((1.2, 4))
    assert outcome.excess_mbps == approx(2 * 0.4)
    assert run(network, viewing, "pim").blocked_capacity == 1
