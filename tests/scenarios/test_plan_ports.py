"""Bundles and ports in a plan, and how the answer is shown. All figures are worked out by hand."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from analysis.planning import answer, tables
from analysis.planning.page import write_page
from analysis.statistics.wording import plain
from scenarios.planning.ports import Ports
from simnet.network.settings import NetworkSettings
from simnet.randomness import RandomStreams
from tests.scenarios.test_answers import run
from tests.scenarios.test_overload import with_demands
from tests.scenarios.test_planning import HEADER, TRACE, pageless, plan, scenario
from tests.scenarios.test_planning import no_page as no_page

UNICAST = {"name": "tm", "label": "legs", "control": {"replicate_at": "source"}}


def parallel(*capacities):
    return HEADER + "".join(f"s,r,1,0,{mbps}\n" for mbps in capacities)


def streams(*rates, way="s,r"):
    return "".join(f"{n},,{way[0]}{n},{way},{mbps}\n" for n, mbps in enumerate(rates))


def bundle_of(*capacities):
    Path("links.csv").write_text(parallel(*[1] * len(capacities)))
    network = NetworkSettings(topology="links.csv").load(Path()).build(RandomStreams(1, 0))
    arcs = network.bundles[0]

    def by_arc(values):
        array = np.zeros(len(network.tail))
        array[arcs] = values
        return array

    return replace(network, capacity_mbps=by_arc(capacities)), arcs, by_arc


@pytest.mark.parametrize(
    ("present", "need", "fixed", "down", "expected"),
    [
        ([10, 10], [16, 0], [0, 0], [], [8, 8]),
        ([10, 30], [36, 0], [0, 0], [], [9, 27]),
        ([10, 30], [47, 0], [0, 0], [], [15, 32]),
        ([10, 30], [43, 0], [0, 0], [], [13, 30]),  # One port is not spread over two links.
        ([0, 0], [6, 0], [0, 0], [], [5, 1]),
        ([np.inf, np.inf], [6, 0], [0, 0], [], [3, 3]),
        ([10, 100], [50, 30], [30, 30], [], [30, 50]),
        ([10, 10, 10], [19, 0, 0], [1, 0, 0], [0], [1, 9, 9]),
        ([10, 10], [16, 0], [0, 0], [0, 1], [8, 8]),
    ],
)
def test_a_need_is_spread_over_the_room_of_the_members_that_are_up(
    present, need, fixed, down, expected
):
    network, arcs, by_arc = bundle_of(*present)
    found = Ports.of(network, 5).spread(by_arc(need), by_arc(fixed), [arcs[n] for n in down])
    assert found[arcs].tolist() == expected


@pytest.mark.parametrize(
    ("present", "need", "expected"),
    [(100, 101, 200), (100, 100, 100), (40, 39, 40), (40, 120, 140), (400, 0, 0), (400, 1, 100)],
)
def test_what_is_added_is_rounded_and_nothing_is_added_for_rounding(present, need, expected):
    network, arcs, by_arc = bundle_of(present, 0)
    assert Ports.of(network, 100).rounded(by_arc([need, 0]))[arcs[0]] == expected


def needs(made, name="needed_under_failure_mbps"):
    return made.links.filter(pl.col("from") == "s", to="r").sort("member")[name].to_list()


def serves_all(document, **keys):
    (table,) = Path("plan").glob("links-*.csv")
    network = document["network"] | {"topology": str(table)}
    summary = run(document | {"network": network} | keys)
    return summary.joins["outcome"].eq("served").all() and not summary.summary["overload_s"].sum()


@pageless
@pytest.mark.parametrize("policy", ["tm", UNICAST])
@pytest.mark.parametrize(
    ("present", "rates", "expected", "ports"),
    [
        ([10, 10], [5] * 6, [15, 15], 2),
        ([10, 30], [5] * 10, [15, 35], 2),
        ([10, 10], [9, 3], [10, 10], 0),  # Halves of 12 would not hold the 9.
        ([10, 10], [6] * 3, [15, 10], 1),  # Each member holds only one.
    ],
)
def test_trees_and_legs_share_a_bundle(policy, present, rates, expected, ports):
    document = scenario(parallel(*present), TRACE + streams(*rates), policies=[policy])
    made = plan(document, survive="none", step="5 Mbps")
    assert made.reached and serves_all(document)
    assert made.summary["ports"].item() == (sum(needs(made)) - sum(present)) / 5
    assert (needs(made), made.summary["ports"].item()) == (expected, ports)


@pageless
def test_a_bundle_does_not_grow_for_streams_that_another_cannot_hold():
    links = parallel(10, 10) + "s,x,1,0,10\n" * 2
    trace = TRACE + streams(5, 5, 5, 5) + streams(6, 6, 6, way="x,s")
    made = plan(scenario(links, trace, policies=["tm"]), survive="none")
    assert made.reached and set(made.upgrades["from", "to"].rows()) == {("x", "s")}


@pageless
def test_the_other_members_share_the_load_of_one_that_fails():
    document = scenario(parallel(10, 10, 10), TRACE + streams(*[5] * 6), policies=["tm"])
    made = plan(document, survive="member", step="5 Mbps")
    assert (needs(made, "needed_mbps"), needs(made)) == ([10] * 3, [15] * 3)
    assert made.upgrades["member", "capacity_mbps", "ports"].rows() == [
        (n, 10, 1) for n in (1, 2, 3)
    ]
    assert serves_all(document, failure=[{"link": ["s", "r"], "member": 2, "at": "0 s"}])


@pageless
def test_pim_keeps_to_one_member_and_the_plan_names_ecmp():
    document = scenario(parallel(10, 10), TRACE + streams(5, 5, 5))
    made = plan(document, survive="none", step="10 Mbps")
    assert needs(made) == [20, 0] and serves_all(document)
    assert made.upgrades.select("need_mbps", "add_mbps", "ports").rows() == [(20, 10, 1)]
    assert "control.ecmp would spread" in made.notes[0]
    # The first member lacks as much with all links up, but the second grows for its failure.
    made = plan(document, survive="member", step="10 Mbps")
    assert made.upgrades.select("ports", "worst_failure").rows() == [
        (1, None),
        (1, "member 1 of link r - s"),
    ]


@pageless
def test_demands_that_move_onto_a_bundle_find_room_beside_the_trees():
    # Without s-a, each member gets 4 of the demand, and the trees have filled the first.
    links = parallel(10, 10) + "s,a,1,0,10\na,r,1,0,10\n"
    document = with_demands(links, streams(5, 5), "s,a,8\n", policies=["tm"])
    made = plan(document)
    assert made.reached and needs(made) == [14, 10]
    assert serves_all(document, failure=[{"link": ["s", "a"], "at": "50 s"}])


@pageless
def test_a_port_far_larger_than_the_links_makes_none_grow():
    made = plan(scenario(parallel(10), TRACE + streams(9.9)), survive="none", step="100 Gbps")
    assert needs(made) == [10] and answer.answer(made) == ["Nothing to add."]


def two_ways():
    """Under pim, s-r lacks 25 one way and 11 back, and s-<x> lacks 2. tm goes on from r to <x>."""
    links = HEADER + "s,r,4,0,10\ns,<x>,5,0,10\nr,<x>,2,0,90\n"
    trace = TRACE + streams(23, 12) + streams(21, way="r,s") + "2,,s1,s,<x>,12\n"
    return scenario(
        links, trace, policies=[{"name": "tm", "label": "<b> (x)"}, "pim"], baseline="pim"
    )


@pageless
def test_a_link_takes_the_ports_of_its_needier_direction():
    made = plan(two_ways(), survive="none", step="10 Mbps")
    assert made.upgrades.select("policy", "from", "to", "add_mbps", "ports").rows() == [
        ("<b> (x)", "s", "r", 30, 3),
        ("pim", "s", "r", 30, 3),
        ("pim", "s", "<x>", 10, 1),
    ]
    assert made.summary.select("add_mbps", "links", "ports").rows() == [(30, 1, 3), (40, 2, 4)]
    assert plain(" ".join(answer.answer(made))) == (
        "Add 4 ports of 10 Mbit/s on 2 links with pim. With <b> (x), 3."
    )
    assert tables.upgrades(made, "pim", 5).rows == [
        ["s - r", "10", "35.0", "3 x 10"],
        ["s - <x>", "10", "12.0", "1 x 10"],
    ]


@pageless
def test_parallel_links_of_unequal_cost_are_upgraded_apart():
    links = HEADER + "s,r,2,0,1\ns,r,1,0,1\n"
    made = plan(scenario(links, TRACE + streams(4)), survive="member", step="5 Mbps")
    assert [row[0] for row in tables.upgrades(made, "pim", 5).rows] == ["s - r", "s - r, member 2"]
    assert made.summary["ports"].item() == 2


@pytest.mark.parametrize("confirmed", [["pim"], []])
def test_an_entry_that_needs_no_confirmation_counts_as_confirmed(confirmed):
    made = plan(two_ways(), survive="none")
    made = replace(made, confirmations=made.confirmations.filter(pl.col("policy").is_in(confirmed)))
    assert made.reached and made.summary["confirmed"].all()
    assert made.summary["saving"].null_count() == 0 and len(answer.verdicts(made)) == len(confirmed)
    write_page(made, Path())
    assert "NOT" not in Path("report.html").read_text()
