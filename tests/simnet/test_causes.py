"""A run's table `causes`."""

import math
from dataclasses import replace

import polars as pl
import pytest

from simnet.run_settings import FailureSettings
from tests.simnet.test_survey import random_world
from tests.simnet.worlds import Listed, demands_of, lags, outcome_of, spec_of


def test_each_part_counts_for_its_time_on_the_arc():
    links = "s-a:1:0:100 a-r:1:0:10 s-r:1:0:100 x-s:1:0:100"
    network = lags(links, {}, demands=demands_of(links, [("s", "r", 8)]))
    viewings = [(0, math.inf, "tv", "x", "r", 4), (2, 7, "radio", "a", "r", 1)]
    instant = dict.fromkeys(("install_time", "detect_time", "compute_time"), "0 s")
    spec = spec_of(network, viewings, "spt", admission=False, **instant)
    failure = FailureSettings(link=("s", "r"), at="7.5 s")
    tables = outcome_of(replace(spec, failures=(failure,))).tables
    found = tables.causes.join(tables.arcs, "arc").filter(tail="a", head="r")
    assert {
        (kind, source): mbps for kind, source, mbps in found["kind", "source", "mbps"].rows()
    } == (pytest.approx({("demand", "s"): 2, ("multicast", "x"): 1, ("multicast", "a"): 0.5}))


@pytest.mark.parametrize("seed", range(12))
def test_the_causes_of_the_fullest_arcs_add_up_to_their_means(seed):
    spec, failures = random_world(seed)
    timed = (
        FailureSettings(**each, at=f"{2 + n} s", duration="3 s") for n, each in enumerate(failures)
    )
    tables = outcome_of(replace(spec, failures=tuple(timed))).tables
    fullest = tables.arcs.sort("utilization_peak", descending=True, maintain_order=True)[:20]
    sums = tables.causes.group_by("arc").agg(pl.sum("mbps"))
    both = fullest.join(sums, "arc", "left").fill_null(0)
    assert set(sums["arc"]) <= set(fullest["arc"]) and both["mbps"].sum() > 0
    assert both["mbps"].to_numpy() == pytest.approx(
        (both["mean_mbps"] + both["demands_mbps"]).to_numpy(), abs=1e-4
    )
    unicast = tables.causes.filter(kind="unicast").group_by("arc").agg(listed=pl.sum("mbps"))
    is_whole = ~pl.col("arc").is_in(tables.causes.filter(kind="other")["arc"].to_list())
    both = fullest.join(unicast, "arc", "left").fill_null(0).filter(is_whole)
    assert both["unicast_mbps"].to_numpy() == pytest.approx(both["listed"].to_numpy(), abs=1e-4)


def test_an_arcs_unicast_is_the_part_of_its_mean_that_no_tree_carries():
    links, warmup = "s-a a-r s-b b-r", {"warmup_s": 2}
    own = Listed([(0, 6, "tv", "s", "r", 0.1), (0, 10, "tv", "s", "a", 0.1)], by_unicast=True)
    spec = spec_of(links, own, "spt", run=warmup, multicast_share=0.5)
    shared = Listed([(0, 10, "radio", "s", "a", 3)])
    arcs = outcome_of(replace(spec, workloads=(own, shared))).tables.arcs.filter(tail="s")
    assert arcs["unicast_mbps"].to_list() == pytest.approx([0.125, 0.025])
    multicast = arcs["mean_mbps"] - arcs["unicast_mbps"]
    assert multicast.to_list() == [pytest.approx(3), 0]
