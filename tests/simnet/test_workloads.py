"""The generated workloads have the distributions that their settings state."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx
from scipy import stats

from simnet.errors import InputError
from simnet.network.centre import central_node
from simnet.randomness import RandomStreams
from simnet.workloads.cdn import CdnSettings
from simnet.workloads.conference import ConferenceSettings
from simnet.workloads.interface import Context
from tests.simnet.worlds import Drawn, viewings_of

NETWORK = Drawn("a-s:1:1 b-s:1:1 c-s:1:9 c-d:1:1 y-z").build()
LEVEL = 0.001


def drawn(settings, duration):
    """Those who arrive during the run. test_steady_start.py has those who are there before."""
    settings = settings.model_copy(update={"start": "empty"})
    if isinstance(settings, CdnSettings):
        requests = viewings_of(settings.read(None), NETWORK, duration)
    else:
        requests = list(
            settings.read(None).meetings(Context(1, NETWORK, RandomStreams(1, 0), duration))
        )
    starts = [request.start for request in requests]
    assert starts == sorted(starts)
    assert starts[-1] < duration
    return requests


def has_shares(values, weights):
    counts = Counter(values)
    assert set(counts) == set(weights)
    expected = np.array(list(weights.values())) / sum(weights.values()) * counts.total()
    return stats.chisquare([counts[value] for value in weights], expected).pvalue > LEVEL


def is_poisson_count(count, mean):
    return abs(count - mean) < 3.3 * mean**0.5


def test_viewers_are_poisson_and_spread_by_popularity_and_weight():
    settings = CdnSettings(viewers=10, load=2, stay="10 s", channels=3, edges={"a": 3, "b": 1})
    viewings = drawn(settings, 5000)
    gaps = np.diff([viewing.start for viewing in viewings])
    assert stats.kstest(gaps, stats.expon(scale=0.5).cdf).pvalue > LEVEL
    shares = {f"channel-{rank}": rank**-0.8 for rank in (1, 2, 3)}
    assert has_shares((viewing.stream.name for viewing in viewings), shares)
    assert has_shares((NETWORK.nodes[viewing.node] for viewing in viewings), {"a": 3, "b": 1})


def test_channels_take_origins_and_rates_in_turn():
    settings = CdnSettings(channels=3, origins=["a", "b"], ladder=["2 Mbps", "500 kbps"])
    streams = sorted({viewing.stream[:3] for viewing in drawn(settings, 600)})
    assert streams == [("channel-1", 0, 2), ("channel-2", 1, 0.5), ("channel-3", 0, 2)]


def test_by_default_viewers_keep_to_the_largest_component_around_its_hub():
    viewings = drawn(CdnSettings(), 600)
    assert {NETWORK.nodes[viewing.stream.source] for viewing in viewings} == {"s"}
    assert {NETWORK.nodes[viewing.node] for viewing in viewings} == set("abcd")


@pytest.mark.parametrize(
    ("law", "shape", "reference"),
    [
        ("exponential", None, stats.expon(scale=60)),
        ("lognormal", 1.5, stats.lognorm(1.5, scale=60 / np.exp(1.125))),
        ("pareto", 1.5, stats.pareto(1.5, scale=20)),
    ],
)
def test_stays_follow_their_law_with_the_stated_mean(law, shape, reference):
    viewings = drawn(CdnSettings(stay="1 min", stay_law=law, stay_shape=shape), 600)
    assert reference.mean() == approx(60)
    assert stats.kstest([v.end - v.start for v in viewings], reference.cdf).pvalue > LEVEL


def test_channel_changes_cut_the_same_visits_into_pieces():
    settings = {"viewers": 50, "stay": "100 s", "channels": 2, "zipf": 0}
    visits = drawn(CdnSettings(**settings), 4000)
    pieces = drawn(CdnSettings(**settings, channel_change="20 s"), 4000)
    watched = sum(min(visit.end, 4000) - visit.start for visit in visits)
    assert sum(min(piece.end, 4000) - piece.start for piece in pieces) == approx(watched)
    assert is_poisson_count(len(pieces) - len(visits), watched / 20 / 2)  # Half choose the same.


def test_arrivals_follow_the_daily_curve_and_keep_their_mean():
    viewings = drawn(CdnSettings(viewers=5, stay="1 s", daily_curve=[0, 8], day="100 s"), 2000)
    assert is_poisson_count(len(viewings), 10_000)
    quarters = (int(viewing.start % 100 // 25) for viewing in viewings)
    assert has_shares(quarters, {0: 1, 1: 3, 2: 3, 3: 1})


def test_a_flash_crowd_adds_viewers_and_leaves_the_others_alone():
    crowd = {"at": "100 s", "over": "10 s", "viewers": 1000, "channel": 7}
    usual = drawn(CdnSettings(load=2), 300)
    extra = set(drawn(CdnSettings(load=2, flash_crowd=[crowd]), 300)).symmetric_difference(usual)
    assert is_poisson_count(len(extra), 2000)
    assert all(100 <= v.start < 110 and v.stream.name == "channel-7" for v in extra)


@pytest.mark.parametrize(
    ("law", "reference"), [("poisson", stats.poisson(3, 2)), ("geometric", stats.geom(1 / 4, 1))]
)
def test_meetings_have_their_rate_and_sizes(law, reference):
    punctual = {"join_late": "0 s", "leave_early": "0 s"}
    meetings = drawn(ConferenceSettings(meetings=2, length="1 s", size_law=law, **punctual), 1000)
    assert is_poisson_count(len(meetings), 2000)
    assert reference.mean() == approx(5)
    shares = {size: reference.pmf(size) for size in range(2, 7)} | {7: reference.sf(6)}
    assert has_shares((min(len(meeting.attendances), 7) for meeting in meetings), shares)


def test_meetings_bunch_on_the_hour_and_people_come_late():
    meetings = drawn(ConferenceSettings(on_the_hour=0.75, length_law="fixed"), 20 * 3600)
    assert is_poisson_count(len(meetings), 800)
    assert has_shares((meeting.start % 3600 == 0 for meeting in meetings), {True: 3, False: 1})
    people = [(p.start - m.start, m.start + 1800 - p.end) for m in meetings for p in m.attendances]
    for lengths, mean in zip(zip(*people, strict=True), (60, 30), strict=True):
        assert stats.kstest(lengths, stats.expon(scale=mean).cdf).pvalue > LEVEL


def test_every_mode_meets_the_same_people():
    everyone, speakers, relay = (
        drawn(ConferenceSettings(mode=mode), 3600) for mode in ("everyone", "speakers", "relay")
    )
    assert [m.attendances for m in everyone] == [m.attendances for m in speakers]
    assert {NETWORK.nodes[node] for meeting in relay for node in meeting.relays} == {"c"}
    turns = [(time, m.attendances[int(who)]) for m in speakers for time, who in m.turns]
    assert turns
    assert all(person.start <= time < person.end for time, person in turns)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"stay": "0 s"}, "more than 0"),
        ({"stay_law": "pareto", "stay_shape": 1}, "no mean"),
        ({"stay_shape": 2}, "not to exponential"),
        ({"edges": {"a": 0}}, "weight above 0"),
        ({"flash_crowd": [{"at": "1 s", "viewers": 1, "channel": 21}]}, "there are 20"),
    ],
)
def test_settings_that_make_no_sense_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        CdnSettings(**settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (CdnSettings(origins=["S"]), "workload.1.origins: unknown node 'S'; did you mean 's'"),
        (CdnSettings(viewers=1e12), "joins per run"),
        (ConferenceSettings(sites=["q"]), "workload.1.sites: unknown node 'q'"),
        (ConferenceSettings(meetings=1e9), "joins per run"),
    ],
)
def test_a_workload_that_does_not_fit_the_run_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        settings.read(None).check(NETWORK, 3600, "workload.1")


def test_a_run_too_short_for_its_stays_gets_a_warning():
    (warning,) = (
        CdnSettings(stay="1 h", start="empty").read(None).check(NETWORK, 3600, "workload.1")
    )
    assert "63%" in warning  # 1 - 1 / e


@pytest.mark.parametrize("seed", range(30))
def test_the_central_node_has_the_least_worst_case_delay(seed):
    random = np.random.default_rng(seed)
    graph = nx.connected_watts_strogatz_graph(25, 3, 0.3, seed=seed).to_directed()
    links = [(a, b) for a, b in graph.edges if a < b]
    for *_, data in graph.edges(data=True):
        data["weight"] = int(random.integers(0, 9))
    arcs = [f"{a}>{b}:1:{graph[a][b]['weight']}" for link in links for a, b in (link, link[::-1])]
    network = Drawn(" ".join(arcs)).build()
    delay = dict(nx.all_pairs_dijkstra_path_length(graph))
    worst = [max(max(delay[int(v)][w], delay[w][int(v)]) for w in graph) for v in network.nodes]
    assert central_node(network) == np.argmin(worst)
