"""Routers' link-state databases.

FRRouting 8.4.4 printed `ospf*.txt`, `isis.txt` and `frr-*.txt`; the last lack their IS-IS prefixes.
The other files describe one small network in each vendor's words: a link from a to b, and a LAN
that joins a, b and c.
"""

import json
import os
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from routing.engine import shortest_paths
from simnet.network.centre import central_node
from simnet.network.failures import state_under
from simnet.network.model import Part
from simnet.network.routes import Routes
from simnet.run_settings import FailureSettings
from simnet.workloads.cdn import default_origins
from tests.simnet.inputs import arcs, build, notes, refusal, saved

CASES = Path(__file__).parents[2] / "cases" / "lsdb"
EXPECTED = json.loads((CASES / "expected.json").read_text())
BY_ID = {number: name for name, number in EXPECTED["router_ids"].items()}
SMALL = {"10.0.0.1": "a", "10.0.0.2": "b", "10.0.0.3": "c"}
ON_THE_LAN = [("a", "LAN", 5), ("b", "LAN", 6), ("c", "LAN", 7), *(("LAN", x, 0) for x in "abc")]
SMALL_COSTS = sorted([("a", "b", 10), ("b", "a", 20), *ON_THE_LAN])
DIALECTS = ["cisco-ospf", "junos-ospf", "ios-isis", "xr-isis", "junos-isis"]


def text_of(name):
    return (CASES / f"{name}.txt").read_text()


def changed(name, old, new):
    assert old in text_of(name)
    return text_of(name).replace(old, new, 1)


@pytest.fixture
def read(tmp_path):
    return lambda text, **settings: build(saved(tmp_path, text, "session.log"), **settings)


def named(network, names, *fields):
    """The arcs, with other names for the routers, and one name for all LANs."""
    rows = arcs(network, *fields or ["cost"])
    ends = {node: "LAN" if "LAN" in node else names.get(node, node) for node in network.nodes}
    return sorted((ends[tail], ends[head], *rest) for tail, head, *rest in rows)


def isis(routers, level=2):
    """In Cisco's words. Each router has its lines."""
    return f"IS-IS Level-{level} Link State Database:\nLSPID ATT/P/OL\n" + "".join(
        f"{name[:14]}.00-00 0x1 0x1 900 0/0/0\n Hostname: {name}\n"
        + "".join(f" {line}\n" for line in lines)
        for name, lines in routers.items()
    )


def to(neighbour, metric, *lines):
    return "\n ".join([f"Metric: {metric} IS-Extended {neighbour}.00", *lines])


def links(network):
    """Each link's two costs, from the end whose name comes first."""
    forward = np.flatnonzero(network.tail < network.head)
    return sorted(zip(network.cost[forward], network.cost[network.opposite[forward]], strict=True))


@pytest.mark.parametrize("name", ["ospf", "ospf-routers-only", "isis"])
def test_shortest_paths_have_the_metrics_of_the_routers_own_tables(name):
    network = build(CASES / f"{name}.txt")
    routers = {BY_ID.get(n, n): place for place, n in enumerate(network.nodes) if "LAN" not in n}
    found = {}
    for router, source in routers.items():
        cost = np.where(network.arcs_from([source]), network.cost, np.inf)
        distance = shortest_paths(network.graph.arcs, cost, source)[0]
        found[router] = {other: distance[n] for other, n in routers.items() if n != source}
    assert found == EXPECTED["distances"][name[:4]]
    assert ("show ip ospf database network" in notes(network)) == (name == "ospf-routers-only")


def test_ospf_has_every_value_that_was_configured():
    configured = [
        (a["tail"], a["head"], 65535 if a["tail"] == "lux" else a["cost"], *list(a.values())[3:])
        for a in EXPECTED["arcs"]
    ]
    from_lan = [("LAN", router, 0, 10000, 0) for router in ("bru", "cgn", "fra")]
    network = build(CASES / "ospf.txt")
    read = named(network, BY_ID, "cost", "capacity_mbps", "delay_ms")
    assert read == sorted(configured + from_lan)
    assert {(70, 10), (50, 20)} <= set(links(network))
    assert len(notes(network).splitlines()) == 1
    assert "last resort" in notes(network)


@pytest.mark.parametrize("name", ["frr-ospf-areas", "frr-isis-levels", "without hostnames"])
def test_areas_levels_fragments_and_cut_hostnames_give_the_links_that_were_configured(name, read):
    """With a virtual link, unnumbered links, both styles of metric, and two LSP ids cut alike."""
    text = text_of(name) if "-" in name else text_of("frr-isis-levels").split("hub# show isis h")[0]
    hosts = [
        "metro-core-router-west",
        "metro-core-router-east",
        "hub",
        "dock",
        "airport",
        "campus",
        "beach",
    ]
    names = {key: str(n) for n, host in enumerate(hosts, 1) for key in (host, f"198.51.100.{n}")}
    configured = [
        *[("12", 10, 12), ("12", 30, 25), ("23", 7, 9), ("13", 20, 22), ("13", 21, 40)],
        *[("34", 5, 6), ("45", 8, 3), ("56", 11, 13), ("67", 4, 2)],
        *[(("1", "LAN"), 11, 0), (("2", "LAN"), 14, 0), (("3", "LAN"), 17, 0)],
    ]
    if "ospf" in name:
        with pytest.raises(ValueError, match=r"virtual links .* '198.51.100.3', '198.51.100.5'"):
            read(text)
    network = read(text, ignore=["areas"] * ("ospf" in name))
    both = [arc for (a, b), x, y in configured for arc in ((a, b, x), (b, a, y))]
    assert named(network, names) == sorted(both)
    assert ("merged" if "ospf" in name else "announce no loopback") in notes(network)
    assert "incomplete" not in notes(network)


@pytest.mark.parametrize("name", DIALECTS)
def test_each_dialect_gives_the_same_network(name):
    network = build(CASES / f"{name}.txt", capacity="40 Gbps", delay="9 ms")
    assert named(network, SMALL) == SMALL_COSTS
    values = {row[:2]: row[2:] for row in named(network, SMALL, "capacity_mbps", "delay_ms")}
    assert values["a", "b"] == (1000, 2.5 if name in ("ios-isis", "xr-isis") else 9)
    assert (values["a", "LAN"], values["LAN", "a"]) == ((40000, 9), (40000, 0))
    assert [network.nodes[node] for node in network.no_transit] == ["c"] * ("isis" in name)
    groups = {k: [network.nodes[n][-1] for n in v[0][:2]] for k, v in network.risk_groups.items()}
    ends = {"cisco-ospf": ["1", "2"], "xr-isis": ["a", "b"]}.get(name)
    assert groups == ({"40": ends, "41": ends} if ends else {})
    assert all("from network." in note for note in network.warnings + network.assumptions)


@pytest.mark.parametrize("name", [*DIALECTS, "isis"])
def test_the_terminals_marks_and_other_commands_change_nothing(name, read):
    pagers = [" --More-- " + "\b" * 9 + " " * 9 + "\b" * 9, "---(more 41%)---\r      \r", "\x1b[K"]
    pagers += [" --More-- " + "^H" * 9 + " " * 9 + "^H" * 9, ":\x1b[K", "--More--(12%)"]
    lines = [pagers[n % 6] + line for n, line in enumerate(text_of(name).splitlines())]
    before = "a#show run\n" + "interface Gi0\n ip ospf cost 3\n" * 4000 + "a#sh isi\b\bosp ?\n"
    after = "\na#show version\nHostname: other\n  Metric: 1 IS-Extended b.00\na#"
    network, clean = read(before + "\r\n".join(lines) + after), read(text_of(name))
    assert (arcs(network), notes(network)) == (arcs(clean), notes(clean))


@pytest.mark.parametrize("name", [*DIALECTS, "isis", "ospf-routers-only"])
def test_a_capture_that_is_cut_off_never_silently_gives_another_network(name, read):
    def facts(network):
        return arcs(network, "cost"), network.no_transit

    text = text_of(name)
    whole, told = facts(read(text)), 0
    cuts = range(150, len(text), len(text) // 60)
    for part in [*(text[:cut] for cut in cuts), *(text[cut:] for cut in cuts[::6])]:
        try:
            network = read(part)
        except ValueError:
            continue
        if facts(network) != whole:
            assert re.search("incomplete|cut off", notes(network)), part
            told += 1
    assert told or name == "isis"


@pytest.mark.parametrize("name", DIALECTS)
def test_text_from_a_web_page_has_unbreakable_spaces(name, read):
    assert named(read(text_of(name).replace(" ", "\xa0")), SMALL) == SMALL_COSTS


def test_a_record_with_a_damaged_header_is_missing(read):
    network = read(changed("cisco-ospf", "LS Type: Router Links", "LS Ty"))
    assert "without a record are left out: '10.0.0.1'" in notes(network)


def test_a_number_that_ends_the_file_is_doubted(read):
    text = text_of("junos-ospf").split("0\n  id 10.2.0.3, data 10.2.0.2")[0]
    assert "may be cut off" in notes(read(text))


def test_a_link_needs_both_ends(read):
    network = read(changed("ios-isis", "  Metric: 20         IS a.00\n", ""))
    assert named(network, {}) == sorted(ON_THE_LAN)
    assert "only one end reports are left out: 'a > b'" in notes(network)


def test_a_lan_needs_to_list_its_router_and_is_a_link_if_two_remain(read):
    network = read(changed("junos-ospf", "  attached router 10.0.0.2\n", ""))
    assert named(network, SMALL) == [("a", "b", 10), ("a", "c", 5), ("b", "a", 20), ("c", "a", 7)]
    assert not network.segments


@pytest.mark.parametrize(
    ("sequence", "age", "cost"),
    [("80000012", 1, 99), ("80000010", 1, 10), ("00000001", 1, 99), ("80000011", 3600, None)],
)
@pytest.mark.parametrize("order", [1, -1])
def test_the_newest_copy_counts(read, sequence, age, cost, order):
    """OSPF's sequence numbers are signed."""
    other = changed("junos-ospf", "0x80000011   300", f"0x{sequence} {age}")
    copies = [text_of("junos-ospf"), other.replace("metric: 10", "metric: 99")]
    rows = named(read("".join(copies[::order])), SMALL)
    assert [row[2] for row in rows if row[:2] == ("a", "b")] == [cost] * bool(cost)


@pytest.mark.parametrize("lifetime", ["(52)", "0"])
def test_a_purged_router_is_gone(read, lifetime):
    network = read(changed("isis", "0xea3b    1069", f"0xea3b {lifetime}"))
    assert set(EXPECTED["router_ids"]) - set(network.nodes) == {"zrh"}


def test_a_later_brief_list_replaces_nothing(read):
    brief = "Tag core:\nIS-IS Level-2 Link State Database:\nb.00-00 0x0000000A 0x1 900 0/0/0\n"
    assert named(read(text_of("ios-isis") + brief), {}) == SMALL_COSTS
    assert "show isis database detail" in refusal(read, "LSPID ATT/P/OL\n" + brief)


def test_ospfv3_is_passed_over(read):
    other = text_of("cisco-ospf").replace("OSPF Router", "OSPFv3 Router").replace(" 8000", " 9000")
    text = text_of("cisco-ospf") + other.replace("Metrics: 10", "Metrics: 99")
    assert named(read(text), SMALL) == SMALL_COSTS


def test_the_unusable_metric_keeps_routes_off_its_direction(read):
    network = read(changed("xr-isis", "Metric: 10 ", "Metric: 16777215 "))
    a, b, lan = (
        network.nodes.index(name) for name in ("a", "b", network.nodes[network.segments[0]])
    )
    routes = Routes(network)
    assert routes.between(np.array(a), np.array([b])).cost == 5
    without_lan = routes.under(state_under([FailureSettings(node=network.nodes[lan])], network))
    assert list(without_lan.between(np.array([a, b]), np.array([b, a])).cost) == [np.inf, 20]


def test_junos_without_the_overload_bit_says_so(read):
    network = read(re.sub(r".*Attributes.*\n", "", text_of("junos-isis")))
    assert re.search("overload bit is not shown.*extensive", notes(network))


def test_a_border_router_shows_that_areas_are_missing(read):
    assert "lead to areas" in notes(read(changed("junos-ospf", "bits 0x2", "bits 0x3")))


def test_parallel_links_are_paired_by_their_ends_and_take_their_own_risks(read):
    def end(neighbour, metric, local, remote):
        return to(neighbour, metric, f"Local Interface ID: {local}, Remote Interface ID: {remote}")

    risk = "MPLS SRLG: b.00\n Local Interface ID: 2\n SRLGs:\n [0]: 7"
    a, b = [end("b", 1, 1, 5), end("b", 9, 2, 6), risk], [end("a", 1, 6, 2), end("a", 9, 5, 1)]
    network = read(isis({"a": a, "b": b}))
    assert links(network) == [(1, 9), (9, 1)]
    assert network.risk_groups == {"7": (Part(0, 1, member=2),)}


def test_parallel_links_are_paired_by_subnet(read):
    def end(neighbour, metric, address):
        return to(neighbour, metric, f"Interface IP Address: 10.0.0.{address}")

    text = isis({"a": [end("b", 1, 1), end("b", 9, 2)], "b": [end("a", 1, 3), end("a", 9, 0)]})
    assert links(read(text)) == [(1, 9), (9, 1)]


@pytest.mark.parametrize(("second", "costs"), [(1, [(1, 1)]), (5, [(1, 1), (2, 2)])])
def test_links_of_two_levels_are_one_unless_their_addresses_differ(read, second, costs):
    def level(number, address, *more):
        a = to("b", number, f"Interface IP Address: 10.0.0.{address}", *more)
        return isis({"a": [a], "b": [to("a", number)]}, number)

    network = read(level(1, 1) + level(2, second, "Physical BW: 5000 kbits/sec"))
    assert links(network) == costs
    assert set(network.capacity_mbps) == {5}


def test_a_lan_is_one_although_each_level_has_its_own_name_and_routers_for_it(read):
    second = text_of("xr-isis").replace("c.01", "a.07").replace("IS-Extended c.00", "IP 10.0.0.0/8")
    text = changed("xr-isis", "(Level-2)", "(Level-1)") + re.sub(r"c\.00-00.*(\n .*)*", "", second)
    assert named(read(text), {}) == SMALL_COSTS


def test_each_parallel_link_of_one_level_is_matched_to_its_like_in_the_other(read):
    def level(number, metrics, *lines):
        ends = {"a": [to("b", m, *lines) for m in metrics], "b": [to("a", m) for m in metrics]}
        return isis(ends, number)

    assert links(read(level(1, [3]) + level(2, [3, 3]))) == [(3, 3)] * 2
    text = level(1, [3, 4]) + level(2, [4], "Physical BW: 5000 kbits/sec")
    assert arcs(read(text, capacity="1 Mbps"), "cost", "capacity_mbps")[:2] == [
        ("a", "b", 3, 1),
        ("a", "b", 4, 5),
    ]


def test_te_values_of_an_interface_that_is_down_are_not_used(read):
    text = changed("cisco-ospf", "Interface Address : 10.1.0.1", "Interface Address : 10.7.0.1")
    assert set(read(text).capacity_mbps) == {10_000}


@pytest.mark.parametrize(("ids", "end"), [((4, 3), ""), ((3, 4), "2 LSPs")])
def test_order_does_not_match_system_ids_to_the_wrong_routers(read, ids, end):
    """Both neighbours are missing. By order, a and b would be linked, or each to itself."""
    text = isis({name: [to(f"0000.0000.000{n}", 1)] for name, n in zip("ab", ids, strict=True)})
    assert "cannot be matched" in refusal(read, text + end)


def test_a_capture_that_ends_after_level_1_says_so(read):
    assert "only level 1" in notes(read(text_of("frr-isis-levels").split("IS-IS Level-2")[0]))


def test_shared_risks_that_are_not_understood_are_named(read):
    text = isis({"a": [to("b", 1, "SRLG: duct-north")], "b": [to("a", 1)]})
    assert "shared-risk values are in a form that is not read" in notes(read(text))


def test_a_value_of_one_end_serves_both():
    values = {row[:2]: row[3:] for row in arcs(build(CASES / "isis.txt"))}
    assert values["ams", "ham"] == values["ham", "ams"] == (0.5, 100_000)


def test_a_router_is_named_by_its_hostname_or_else_its_router_id(read):
    text = re.sub(r"(?m)^ *Hostname.*\n", "", text_of("ios-isis"))
    text = re.sub(r"\b([abc])(?=\.0)", r"0000.0000.000\1", text)
    assert read(text).nodes[:3] == ("0000.0000.000b", "0000.0000.000c", "10.0.0.1")
    assert "oslo" in read(changed("cisco-ospf", "Number of Links : 1", "Hostname: oslo")).nodes


def test_cut_hostnames_are_completed_unless_two_are_alike(read):
    west, east = "backbone-router-west", "backbone-router-east"
    routers = {west: [to("a", 1)], "a": [to(west[:14], 1)]}
    assert read(isis(routers)).nodes == ("a", west)
    assert "no hostname dynamic" in refusal(read, isis(routers | {east: [to("a", 1)]}))


def test_two_routers_of_one_name_are_refused(read):
    text = isis({"a": [to("b", 1)], "b": [to("a", 1)], "c": [to("a", 1)]})
    assert "two routers are named 'b'" in refusal(read, text.replace("name: c", "name: b"))


def test_system_ids_that_the_order_does_not_settle_need_the_hostnames(read):
    """Nobody reports zrh, as when it has failed and its LSP has not yet expired."""
    text = changed("isis", "  Extended Reachability: 0000.0000.0008.00 (Metric: 10)\n", "")
    assert "show isis hostname" in refusal(read, text)
    rows = (f"2 0000.0000.000{n} {name}\n" for n, name in enumerate(EXPECTED["router_ids"], 1))
    assert "'zrh > par'" in notes(read(text + "ams# show isis hostname\n" + "".join(rows)))


def test_one_of_several_processes_must_be_chosen(read):
    other = changed("xr-isis", "IS-IS core", "IS-IS 7").replace("Metric: 10 ", "Metric: 99 ")
    text = text_of("xr-isis") + other + text_of("junos-ospf")
    assert "network.process to one of 'core', '7', 'ospf'" in refusal(read, text)
    assert "'isis' is not one process" in refusal(read, text, process="isis")
    assert ("a", "b", 99) in named(read(text, process=7), {})
    assert named(read(text, process="ospf"), SMALL) == SMALL_COSTS


@pytest.mark.parametrize("topology", ["file", "sndlib/polska", {"kind": "ring", "nodes": 3}])
def test_other_networks_have_no_process(topology, tmp_path):
    source = saved(tmp_path, "from,to\na,b\n") if topology == "file" else topology
    assert "network.process" in refusal(build, source, process="1")


def test_a_database_has_no_units_to_set():
    assert "network.units" in refusal(build, CASES / "isis.txt", units={"delay": "ms"})


@pytest.mark.parametrize("settings", [{"cost": "hops"}, {"cost": "delay", "ignore": ["delay"]}])
def test_a_lan_is_crossed_in_one_hop_under_any_rule(settings):
    rows = named(build(CASES / "xr-isis.txt", **settings), {})
    assert {(tail == "LAN", cost) for tail, _, cost in rows} == {(True, 0), (False, 1)}


def test_no_default_chooses_a_lan():
    """It has the most links and the least delay to all."""
    network = build(CASES / "xr-isis.txt", demands={"gravity": True, "total": "1 Gbps"})
    assert network.segments == (0,)
    assert network.usual_nodes.tolist() == [1, 2, 3]
    assert default_origins(network) == [1]
    assert central_node(network) in (1, 2, 3)
    assert network.demands.toarray()[0].sum() == 0


def test_the_largest_component_keeps_its_own_lans_risks_and_overloads(read):
    ring = {f"r{n}": [to(f"r{(n + step) % 4}", 1) for step in (1, 3)] for n in range(4)}
    network = read(text_of("xr-isis").split(" Total")[0] + isis(ring), components="largest")
    assert network.nodes == tuple(ring)
    assert (network.segments, network.no_transit, network.risk_groups) == ((), (), {})


def test_a_database_of_a_thousand_routers(read):
    graph = nx.connected_watts_strogatz_graph(1200, 4, 0.2, seed=1)
    lsps = (
        f"r{a}.00-00 90 0x00000001 0x1111 900 0/0/0\n  Hostname: r{a}\n"
        + "".join(
            f"  Extended Reachability: 0000.0000.{b:04}.00 (Metric: {a + 1})\n" for b in graph[a]
        )
        for a in graph
    )
    network = read(
        f"IS-IS Level-2 link-state database:\nLSP ID ATT/P/OL\n{''.join(lsps)} 1200 LSPs\n"
    )
    expected = [(f"r{a}", f"r{b}", a + 1) for a, b in graph.to_directed().edges]
    assert arcs(network, "cost") == sorted(expected)


@pytest.mark.skipif("SIMNET_DATA" not in os.environ, reason="SIMNET_DATA is not set")
@pytest.mark.parametrize(
    ("name", "process", "costs", "is_whole"),
    [
        ("cisco-ios-ospf-small", None, [10] * 2, True),
        ("cisco-ios-ospf-areas", None, [0] * 3 + [10] * 9, False),
        ("junos-ospf", None, [1] * 6, False),
        ("cisco-xr-isis-processes", 100, sorted([15, 301, 802, 16777214] * 2), True),
        ("cisco-xr-isis-processes", 2001, sorted([501, 1000, 1002] * 2), True),
        ("cisco-xr-isis-processes", 656, "IPv6", True),
        ("cisco-xr-ospf-excerpt", None, "10.1.2.8", False),
        ("junos-isis-excerpt", None, "R1-X2", False),
    ],
)
def test_public_captures(name, process, costs, is_whole):
    path = Path(os.environ["SIMNET_DATA"], "lsdb", f"{name}.txt")
    if isinstance(costs, str):
        said = refusal(build, path, process=process)
        assert costs in said
    else:
        network = build(path, process=process)
        said = notes(network)
        assert sorted(network.cost) == costs
    assert ("incomplete" not in said) == is_whole


def test_a_router_with_two_ports_on_a_lan_takes_the_cheaper(read):
    def on_lan(*metrics):
        return [f"Metric: {metric} IS-Extended a.01" for metric in metrics]

    lan = "a.01-00 0x1 0x1 900 0/0/0\n" + "".join(f" {to(name, 0)}\n" for name in "abc")
    network = read(isis({"a": on_lan(9, 2, 5), "b": on_lan(3), "c": on_lan(4)}) + lan)
    assert [cost for _, head, cost in named(network, {}) if head == "LAN"] == [2, 3, 4]


def test_pim_prefers_the_neighbour_with_the_highest_address(read):
    def upstream(of_a, of_b):
        far = [f"Neighbor IP Address: 10.0.{of_a}.1"]
        routers = {
            "r": [to("a", 1, *far), to("b", 1)],
            "a": [to("r", 1), to("s", 1)],
            "b": [to("r", 1, f"Interface IP Address: 10.0.{of_b}.1"), to("s", 1)],
            "s": [to("a", 1), to("b", 1)],
        }
        network = read(isis(routers))
        arc = Routes(network).one_next_hop((network.node("s", ""),))[0, network.node("r", "")]
        return network.nodes[network.head[arc]]

    assert (upstream(9, 10), upstream(10, 9)) == ("b", "a")


ARISTA = """IS-IS Instance: core VRF: default
 IS-IS Level 2 Link State Database
  LSPID  Seq Num  Cksum  Life Length IS Flags
  a.00-00   {}  471  1100  120 L2 <DBOverload>
   IS Neighbor          : b.00     Metric: {}
    IPv4 Interface Address: 10.0.0.1
    Maximum link BW: 40.00 Gbps
    Average unidirectional link delay: 2500 us
   IS Neighbor (MT-IPv6): b.00     Metric: 77
  b.00-00   9  472  1100  120 L2 <>
   IS Neighbor          : a.00     Metric: 15
"""
NX_OS = """IS-IS Process: core LSP database VRF: default
IS-IS Level-2 Link State Database
 LSPID  Seq Number  Checksum  Lifetime  A/P/O/T
 a.00-00  * 0x00000011  0x1A21  1100  0/0/1/3
  Extended IS   :  b.00    Metric : 10
   Interface IP Address :  10.0.0.1
  MtExtend IS   :  TopoId : 2
                   b.00    Metric : 77
 b.00-00    0x00000012  0x1A22  1100  0/0/0/3
  Extended IS   :  a.00    Metric : 15
"""


@pytest.mark.parametrize("text", [ARISTA.format(10, 10) + ARISTA.format(9, 99), NX_OS])
def test_arista_and_nx_os_give_their_newest_ipv4_links_and_the_overload_bit(read, text):
    network = read(text)
    assert (arcs(network, "cost"), network.no_transit) == ([("a", "b", 10), ("b", "a", 15)], (0,))
    assert network.address[1] == 0x0A000001
    if "BW" in text:
        assert (network.capacity_mbps[0], network.delay_ms[0]) == (40_000, 2.5)


def test_the_refusal_of_another_vendor_lists_those_that_are_read(read):
    with pytest.raises(ValueError, match=r"FRRouting, .* Arista EOS and Cisco NX-OS"):
        read("A:pe1# show router isis database detail\nLSP ID    : pe1.00-00   Level : L2\n")
