"""Routes across areas and levels, against the tables of FRRouting's routers."""

import json
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csc_array

import scenarios
from analysis.planning.answer import answer
from simnet.load.choosing.choices import with_choices
from simnet.network.failures import state_under
from simnet.network.routes import Routes
from simnet.network.settings import NetworkSettings
from simnet.randomness import RandomStreams
from simnet.run import simulate
from simnet.run_settings import FailureSettings
from simnet.survey import Survey

LABS = Path(__file__).parents[2] / "cases" / "labs"
STATES = [
    pytest.param(
        lab, expected["nodes"], state, id=f"{lab.name}-{'-'.join(state['down'] or ['up'])}"
    )
    for lab in sorted(LABS.iterdir())
    for expected in [json.loads((lab / "expected.json").read_text())]
    for state in expected["states"]
]


def built(path, **keys):
    return NetworkSettings(topology=str(path), **keys).load(Path()).build(RandomStreams(1, 0))


def forwarded(tables, source, target, share=1.0, seen=()):
    """By router, what it forwards or gets, hop by hop. What is dropped or loops is under None."""
    hops = [] if source == target or source in seen else tables[source].get(target, [])
    found = Counter({source if hops or source == target else None: share})
    for hop in hops:
        found += forwarded(tables, hop, target, share / len(hops), (*seen, source))
    return found


@pytest.mark.parametrize(("lab", "names", "state"), STATES)
def test_loads_and_joins_follow_the_routers_own_tables(lab, names, state):
    network, tables = built(lab / "database.txt"), state["next_hops"]
    assert not network.warnings
    number = {short: network.nodes.index(name) for short, name in names.items()}
    down = [FailureSettings(link=[names[end] for end in state["down"]])] if state["down"] else []
    routes, size = Routes(network).under(state_under(down, network)), len(network.nodes)
    for source, target in ((s, t) for s in names for t in names if s != t):
        load, lost = routes.carry(
            csc_array(([1.0], ([number[source]], [number[target]])), (size, size))
        )
        wanted = forwarded(tables, source, target)
        if 0 < wanted[None] < 1:  # Of equal next hops, simnet drops those into a dead end.
            assert np.isinf(routes.towards((number[target],)).cost).any() and not lost
            continue
        assert lost == pytest.approx(wanted[None]), (source, target)
        if lost:
            continue
        entering = np.bincount(network.head, load, size)
        found = {short: entering[node] + (short == source) for short, node in number.items()}
        assert found == pytest.approx({short: wanted[short] for short in names}), (source, target)
        upstream = routes.one_next_hop((number[target],))[0]
        hop = network.head[upstream[number[source]]]
        hop = hop if network.is_router[hop] else network.head[upstream[hop]]
        assert hop in [number[each] for each in tables[source][target]]


def hops(network, source, target, of_joins=False):
    routes = Routes(network).of_joins if of_joins else Routes(network)
    is_next = routes.towards((network.nodes.index(target),)).is_next[0]
    own = is_next & (network.tail == network.nodes.index(source))
    return sorted(network.nodes[node] for node in network.head[own])


def test_two_cables_in_different_levels_are_two_links_and_joins_have_their_own_topology():
    network = built(LABS / "isis-odd-links" / "database.txt")
    assert sorted(network.cost[(network.tail == 0) & (network.head == 1)]) == [10, 30]
    assert len(network.tail) == 8
    assert (hops(network, "c", "a"), hops(network, "c", "a", of_joins=True)) == (["a"], ["b"])


def test_a_changed_cost_and_a_new_link_count_in_their_area():
    database = LABS / "isis-two-levels" / "database.txt"
    assert hops(built(database), "wa", "core") == ["w1"]
    assert hops(built(database, link=[{"between": ["wa", "w1"], "cost": 99}]), "wa", "core") == [
        "wb"
    ]
    new = {"between": ["wa", "w2"], "cost": 1, "new": True}
    assert hops(built(database, link=[new]), "wa", "core") == ["w2"]
    with pytest.raises(ValueError, match="'wa' and 'core' share no area"):
        built(database, link=[new | {"between": ["wa", "core"]}])


def test_the_attached_bit_goes_with_the_last_link_of_level_2():
    network = built(LABS / "isis-two-levels" / "database.txt")
    down = [FailureSettings(link=("w1", other)) for other in ("core", "w2")]
    table = Routes(network).under(state_under(down, network)).towards((network.nodes.index("ea"),))
    (arc,) = np.flatnonzero(table.is_next[0] & (network.tail == network.nodes.index("wa")))
    assert network.nodes[network.head[arc]] == "wb"


def test_without_summaries_there_is_no_all_clear(tmp_path):
    text = (LABS / "ospf-three-areas" / "database.txt").read_text()
    parts = re.split(r"(?m)^(?=abr\d# )", text)
    (file := tmp_path / "db.txt").write_text("".join(p for p in parts if "summary" not in p[:60]))
    assumed, stated = built(file), built(LABS / "ospf-three-areas" / "database.txt")
    assert "show ip ospf database summary" in assumed.warnings[0]
    # This lab has no ranges, so what is assumed is what is announced.
    for node in np.flatnonzero(stated.is_router).tolist():
        ours, theirs = (Routes(each).towards((node,)).is_next for each in (assumed, stated))
        assert (ours == theirs).all()
    network = {"topology": str(file), "capacity": "1 Gbps", "background": "1 %"}
    document = {"duration": "1 s", "policies": ["pim"], "network": network}
    with pytest.warns(UserWarning, match="not certain"):
        plan = scenarios.plan(document, tmp_path / "plan", jobs=1)
    assert answer(plan)[0].startswith("No link seems to lack capacity. The database lacks")


@pytest.mark.parametrize(
    ("policy", "control"),
    [
        ("pim", {"multicast_share": 0.5, "caches": {"best": 2}, "ecmp": True}),
        ("pim", {"protection": "link"}),
        ("tm", {"replicate_at": ["10.255.0.2"]}),
    ],
)
def test_a_plans_loads_across_areas_are_those_of_full_runs(policy, control):
    tv = {"kind": "cdn", "origins": ["10.255.2.1", "10.255.3.3"], "origin_choice": "nearest"}
    network = {"topology": str(LABS / "random-2" / "database.txt"), "delay": "1 us"}
    document = {
        "duration": "5 s",
        "policies": [policy],
        "control": control,
        "network": network
        | {"capacity": "1 Gbps", "demands": {"gravity": True, "total": "1 Gbps"}},
        "workload": [tv | {"viewers": 30, "channels": 3}],
    }
    (spec,) = scenarios.load(document).specs.values()
    network = spec.topology.build(spec.streams)
    survey = Survey(with_choices(spec), network)
    for arc in np.flatnonzero(network.tail < network.head)[::2]:
        ends = network.nodes[network.tail[arc]], network.nodes[network.head[arc]]
        failures, tables = (FailureSettings(link=ends),), {}
        simulate(replace(spec, failures=failures), tables.__setitem__)
        peaks = tables["arcs"]["load_peak_mbps"].to_numpy()
        assert survey.under(failures).peaks.load == pytest.approx(peaks, abs=1e-4), ends


def test_a_border_whose_other_area_is_missing_allows_no_all_clear(tmp_path):
    text = (LABS / "isis-two-levels" / "database.txt").read_text()
    names = text[text.index("w1# show isis hostname") : text.index("w2# show")]
    (file := tmp_path / "db.txt").write_text(text[: text.index("IS-IS Level-2")] + names)
    assert built(file).lacks_records
    assert not built(LABS / "isis-two-levels" / "database.txt").lacks_records


def test_a_router_in_a_severed_backbone_takes_no_default_from_its_area():
    down = [FailureSettings(link=ends) for ends in (("w1", "w2"), ("core", "e1"))]
    # With this cost, wa's nearest border is w2, so a default through wa would work.
    network = built(
        LABS / "isis-two-levels" / "database.txt", link=[{"between": ["wa", "w1"], "cost": 99}]
    )
    cost = (
        Routes(network).under(state_under(down, network)).towards((network.nodes.index("ea"),)).cost
    )
    assert [network.nodes[node] for node in np.flatnonzero(np.isinf(cost))] == ["core", "w1"]
