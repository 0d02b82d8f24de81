"""Values that say something else than they seem to."""

import numpy as np
import pytest

from simnet.inputs.networks.speeds import unwrapped
from tests.simnet.inputs import arcs, both_ways, build, notes, refusal, saved

LINKS = "from,to,capacity_gbps\na,b,10\nb,c,10\n"


def demands(tmp_path, text, **keys):
    """By pair, in Mbit/s."""
    (tmp_path / "demands.csv").write_text(text)
    network = build(saved(tmp_path, LINKS), demands={"file": str(tmp_path / "demands.csv"), **keys})
    pairs = network.demands.todok().items()
    return {network.nodes[tail] + network.nodes[head]: mbps for (tail, head), mbps in pairs}


@pytest.mark.parametrize("keys", [{}, {"scale": 1.2}])
@pytest.mark.parametrize(
    ("text", "heading"),
    [
        ("from,to,traffic_bytes\na,b,9", None),
        ("from,to,Volume (GiB)\na,b,9", None),
        ("from,to,traffic_bits\na,b,9", None),
        ("from,to,volume\na,b,9 MiB", None),
        ("from,to,volume,unit\na,b,9,bytes", None),
        ("from,to,ifHCOutOctets\na,b,9", "ifHCOutOctets"),
        ("from,to,bytes_total\na,b,9", "bytes_total"),
        ("Sum of bytes,Column Labels\nRow Labels,a,b\na,,9\nb,9,", None),
    ],
)
def test_an_amount_is_no_rate(tmp_path, text, heading, keys):
    message = refusal(demands, tmp_path, text, columns={"rate": heading}, **keys)
    assert "an amount of data, not a rate" in message


@pytest.mark.parametrize(
    ("heading", "keys", "mbps"),
    [
        ("traffic_bytes", {"units": {"rate": "bytes/5 min"}}, 400),
        ("traffic_bytes", {"units": {"rate": "B/s"}}, 120_000),
        ("traffic_bytes", {"total": "3 Gbps"}, 3000),
        ("traffic_bytes", {"busiest": "50 %"}, 5000),
        ("traffic_bytes_per_second", {}, 120_000),
        ("traffic_bytes_per_minute", {}, 2000),
        ("Volume (kB/h)", {}, 120_000_000 / 3600),
    ],
)
def test_an_amount_needs_its_period_unless_only_proportions_matter(tmp_path, heading, keys, mbps):
    assert demands(tmp_path, f"from,to,{heading}\na,b,15e9", **keys) == {"ab": pytest.approx(mbps)}


@pytest.mark.parametrize(
    ("heading", "mbps"),
    [
        ("Gbps", 9000),
        ("traffic_kbps_p95", 0.009),
        ("p95 Gbit/s out", 9000),
        ("peakGbpsOut", 9000),
        ("out_MBps_avg", 72),
        ("out_kBps_avg", 0.072),
        ("bits_per_second_max", 9e-6),
        ("a_to_b_busy_hour", 9),
        ("Video Bit Rate", 9),
        ("bit_rate_kbps_p95", 0.009),
    ],
)
def test_a_unit_counts_wherever_it_stands_in_a_heading(tmp_path, heading, mbps):
    found = demands(tmp_path, f"from,to,{heading}\na,b,9", columns={"rate": heading}, scale=2)
    assert found == {"ab": pytest.approx(2 * mbps)}


def test_so_it_does_for_a_links_values(tmp_path):
    path = saved(tmp_path, "from,to,Gbps,owd_min_us_p50\na,b,40,1500")
    network = build(path, columns={"capacity": "Gbps", "delay": "owd_min_us_p50"})
    assert arcs(network, "capacity_mbps", "delay_ms") == both_ways(("a", "b", 40_000, 1.5))


@pytest.mark.parametrize(
    "heading",
    [
        *("Delay US East", "latency_us_eu", "latency_second_path", "delay_5_minutes_avg"),
        *("delay_min", "Delay (min)", "half_rtt_ms", "RTT/2", "one_way_from_rtt"),
    ],
)
def test_a_word_that_only_looks_like_a_unit_changes_no_delay(tmp_path, heading):
    network = build(saved(tmp_path, f"from,to,{heading}\na,b,10"), columns={"delay": heading})
    assert set(network.delay_ms) == {10}


@pytest.mark.parametrize(
    "text",
    [
        "Sum of rate_gbps,Column Labels,,\nRow Labels,a,b,c\na,,1,2\nb,3,,\n",
        "Sum of Gbps,Column Labels\nRow Labels,a,b,c,Grand Total\n"
        "a,,1,2,3\nb,3,,,3\nGrand Total,3,1,2,6",
        "Sum - rate (Gbps),to\nfrom,a,b,c,Total Result\na,,1,2,3\nb,3,,,3\nTotal Result,3,1,2,6",
        "hour,(All)\n\nMax of gbps_p95,Column Labels\nRow Labels,a,b,c\na,,1,2\nb,3,,\n",
        ",rate_gbps,rate_gbps,rate_gbps\nto,a,b,c\nfrom,,,\na,,1,2\nb,3,,\n",
        "Sum of Gbps,Column Labels\nEurope,Europe\nRow Labels,a,b,c\na,,1,2\nb,3,,\n",
        ",Destination,,\nGbps,a,b,c\na,,1,2\nb,3,,\n",
        "SUM of rate_gbps,source\ndestination,a,b\na,,3\nb,1,\nc,2,\n",
        ",rate_gbps,rate_gbps\nfrom,a,b\nto,,\na,,3\nb,1,\nc,2,\n",
    ],
    ids=[
        *("Excel", "with totals", "LibreOffice", "with a filter", "pandas"),
        *("under a group", "unit in the corner", "sources on top", "sources on top in pandas"),
    ],
)
def test_a_pivot_table_is_a_matrix(tmp_path, text):
    assert demands(tmp_path, text) == {"ab": 1000, "ac": 2000, "ba": 3000}


@pytest.mark.parametrize("count", ["Count of", "COUNTA of", "Count -", "Anzahl von"])
def test_a_pivot_table_of_counts_is_refused(tmp_path, count):
    text = f"{count} rate_gbps,Column Labels\nRow Labels,a,b\na,,1\nb,1,\n"
    assert "counts rows" in refusal(demands, tmp_path, text)


@pytest.mark.parametrize(
    ("rows", "capacities"),
    [
        ("a,e1,b,e4,10 a,e1,b,e4,10 a,E1,b,E4,10", [10]),
        ("a,e1,b,e4,10 b,e4,a,e1,10 a,e1,b,e4,10 b,e4,a,e1,10", [10]),
        ("a,e1,b,e4,10 a,e2,b,e5,40 a,e1,b,e4,10", [10, 40]),
        ("a,e1,b,,10 a,e1,b,,10", [10]),
        ("a,GigabitEthernet0/1,b,Gi0/2,10 a,Gi0/1,b,Gi0/2,10", [10]),
        ("a,10GE1/0/1,b,10GE1/0/2,10 a,10GE1/0/1,b,10GE1/0/2,10", [10]),
        ("a,,b,,10 a,,b,,10", [10, 10]),
        ("a,TBD,b,TBD,10 a,TBD,b,TBD,10", [10, 10]),
        ("a,100GE,b,QSFP28,10 a,100GE,b,QSFP28,10", [10, 10]),
    ],
)
def test_a_cable_counts_once_however_often_it_is_listed(tmp_path, rows, capacities):
    path = saved(tmp_path, "\n".join(["from,from_port,to,to_port,bw", *rows.split()]))
    assert arcs(build(path), "capacity_mbps") == both_ways(*(("a", "b", c) for c in capacities))


@pytest.mark.parametrize("lag", ["ae0", "Port-channel1", "Bundle-Ether10"])
def test_a_lag_that_is_listed_again_may_be_its_members(tmp_path, lag):
    path = saved(tmp_path, "from,interface,to,bw\n" + f"a,{lag},b,10\n" * 2)
    assert "one of its members" in refusal(build, path)
    assert build(path, ignore=["ports"]).capacity_mbps.tolist() == [10] * 4


def test_the_near_port_alone_tells_a_cable_and_its_polls_must_agree(tmp_path):
    text = "from,interface,to,bw,background\na,e1,b,10,1\na,e1,b,10,1\n"
    assert len(build(saved(tmp_path, text)).tail) == 2
    message = refusal(build, saved(tmp_path, text + "a,e1,b,10,7\n"))
    assert "line 4" in message and "same ports but other values" in message


def test_two_way_rows_of_unequal_capacity_need_a_word_unless_a_plan_wrote_them(tmp_path):
    path = saved(tmp_path, "from,to,bw,one_way\nx,y,40,no\ny,x,10,no")
    assert "network.opposite" in refusal(build, path)
    cables = both_ways(("x", "y", 40), ("x", "y", 10))
    assert arcs(build(path, opposite="parallel"), "capacity_mbps") == cables
    header = "from,to,cost,delay_ms,capacity_mbps,background_mbps,one_way\n"
    planned = build(saved(tmp_path, header + "x,y,1,1,40,0,false\ny,x,1,1,10,0,false"))
    assert arcs(planned, "capacity_mbps") == [("x", "y", 40), ("y", "x", 10)]


@pytest.mark.parametrize(
    ("heading", "speed"), [("speed_bps", 4294967295), ("speed", 4294967295), ("bw_kbps", 4294967)]
)
def test_the_counters_limit_is_no_speed(tmp_path, heading, speed):
    path = saved(tmp_path, f"from,to,{heading}\na,b,{speed}")
    assert "ifHighSpeed" in refusal(build, path)
    for keys in ({"capacity": "100G"}, {"link": [{"between": ["a", "b"], "capacity": "100G"}]}):
        assert set(build(path, **keys).capacity_mbps) == {100_000}


@pytest.mark.parametrize("gbps", [10, 20, 25, 40, 100, 400, 1600])
def test_a_speed_that_wrapped_at_32_bits_is_restored(tmp_path, gbps):
    left = gbps * 10**9 % 2**32
    network = build(saved(tmp_path, f"from,to,speed_bps\na,b,{left}"))
    assert set(network.capacity_mbps) == {gbps * 1000}
    assert "wrapped at 32 bits" in notes(network)
    as_frr_prints_it = float(f"{left / 8:g}") * 8 / 1e6
    assert unwrapped(np.array([float(f"{as_frr_prints_it:g}")]), is_te=True) == gbps * 1000


def test_no_true_speed_is_taken_for_a_wrapped_one():
    lines = [0.064, 1.544, 2.048, 34.368, 44.736, 155.52, 622.08, 2488.32]
    speeds = np.concatenate([np.arange(5000.0), np.outer(lines, range(1, 17)).ravel()])
    assert (unwrapped(speeds, is_te=True) == speeds).all()


def test_a_ports_speed_in_bits_is_not_taken_for_megabits(tmp_path):
    path = saved(tmp_path, "from,to,speed\na,b,1000000000")
    assert "units.capacity" in refusal(build, path)
    assert set(build(path, units={"capacity": "bps"}).capacity_mbps) == {1000}


@pytest.mark.parametrize("status", ["Planned", "notconnect", "err-disabled"])
def test_a_cable_that_is_not_in_service_has_no_capacity(tmp_path, status):
    path = saved(tmp_path, f"from,to,bw,status\na,b,10,Connected\na,b,40,{status}")
    assert arcs(build(path), "capacity_mbps") == both_ways(("a", "b", 10))
