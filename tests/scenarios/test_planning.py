"""Plans, against hand calculations, Erlang's formula and ordinary runs on their link tables."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import scenarios
from analysis.planning import answer, tables
from analysis.statistics.wording import plain
from scenarios.planning import trials
from scenarios.planning.blocking_estimate import BlockingEstimate
from scenarios.planning.blocking_rule import BlockingRule
from scenarios.planning.contingencies import Case
from scenarios.planning.link_table import link_table
from scenarios.planning.method import Method
from simnet.network.settings import NetworkSettings
from simnet.randomness import RandomStreams

HEADER = "from,to,cost,delay_ms,capacity_mbps\n"
TRACE = "start_s,end_s,session,source,receiver,rate_mbps\n"
# A triangle whose direct way from s to b is costly, and a node that hangs on b.
KITE = HEADER + "s,a,1,1,10\na,b,1,1,10\ns,b,3,1,10\nb,c,2,1,10\n"
EMPTY_KITE = KITE.replace(",10\n", ",0\n")
ALWAYS_ON = TRACE + "0,,tv,s,a,4\n0,,tv,s,c,4\n0,,tv,s,c,4\n0,,radio,s,b,2.5\n"


def scenario(links=KITE, trace=ALWAYS_ON, network=None, **keys):
    """With admission control under every policy, unless `control` says otherwise."""
    Path("links.csv").write_text(links)
    Path("trace.csv").write_text(trace)
    keys["control"] = {"admission": True} | keys.get("control", {})
    return {
        "duration": "100 s",
        "warmup": "10 s",
        "policies": ["pim"],
        "network": {"topology": "links.csv", **(network or {})},
        "workload": [{"kind": "trace", "file": "trace.csv"}],
    } | keys


def plan(document, **options):
    return scenarios.plan(document, "plan", **{"jobs": 1, "step": "0.5 Mbps"} | options)


def column(made, name="needed_under_failure_mbps", policy="pim"):
    rows = made.links.filter(policy=policy).select("from", "to", name).rows()
    return {tail + head: value for tail, head, value in rows if value}


def blocking_on(table, document, out, replications, **keys):
    document = document | {"network": {"topology": table}, "seed": 77} | keys
    summary = scenarios.run(document | {"replications": replications}, out, jobs=1, report=False)
    blocked, unreachable, joins = (
        summary.summary[name].sum() for name in ("blocked", "blocked_unreachable", "joins")
    )
    return (blocked - unreachable) / joins


@pytest.fixture
def no_page(monkeypatch):
    """Writing the page takes longer than planning a small network."""
    monkeypatch.setattr("analysis.planning.page.write_page", lambda plan, folder: None)


@pytest.fixture
def first_day_only(monkeypatch):
    """The plan is sized for the scenario's own seed, and not tried on other days."""

    def sized(self):
        self._needs, _ = yield from self._rule.needs(self._survey)
        return self._sizing([])

    monkeypatch.setattr(Method, "plan", sized)


pageless = pytest.mark.usefixtures("no_page")


@pageless
@pytest.mark.parametrize("warmup", ["10 s", "0 s"])
def test_always_on_streams_give_their_exact_loads(warmup):
    made = plan(scenario(warmup=warmup))
    assert column(made, "needed_mbps") == {"sa": 6.5, "ab": 6.5, "bc": 4}
    assert column(made) == {"sa": 6.5, "ab": 6.5, "bc": 4, "sb": 6.5, "ba": 4}
    assert column(made, "worst_failure") == {"sb": "link a - b", "ba": "link a - s"}
    # 6.5 + 6.5 + 2 x 4, and then 3 x 6.5 + 4 more.
    assert made.summary.select("total_all_up", "total").row(0) == (21, 44.5)
    assert made.summary["blocking"].item() < 0.1 / 90  # That is the outage of a repair.
    assert made.reached
    assert made.losses.select("failure", "cause", "cut_off", "viewers", "share").rows() == [
        ("link b - c", "disconnected", ["c"], pytest.approx(2, 0.01), pytest.approx(0.5, 0.01))
    ]


@pageless
def test_background_keeps_its_rate_and_capacity_comes_in_steps():
    made = plan(scenario(network={"background": "35 %"}), survive="none", step="3 Mbps")
    idle = dict.fromkeys(["as", "ba", "bs", "cb", "sb"], 6)
    # 6.5 + 3.5 fills the 10 that are there, so the next step, 12, is not asked for.
    assert column(made) == {"sa": 10, "ab": 10, "bc": 9, **idle}
    assert set(pl.read_csv("plan/links-pim.csv")["background_mbps"]) == {3.5}
    made = plan(scenario(network={"background": "36 %"}), survive="none", step="3 Mbps")
    assert column(made) == {"sa": 13, "ab": 13, "bc": 9, **idle}
    # Two arcs of cost 1 get a port of 3 Mbit/s each.
    assert made.summary.select("upgrades", "to_add", "ports").row(0) == (2, 6, 2)


@pageless
def test_with_nothing_to_upgrade_the_fullest_arc_is_named():
    made = plan(scenario(KITE.replace("b,c,2,1,10", "b,c,2,1,5")), survive="none")
    title = plain(tables.upgrades(made, "pim", 10).title)
    assert title == "No link to upgrade; the fullest, b > c, peaks at 80%"
    busier_day = pl.when(pl.col("to") == "a").then(0.9).otherwise("utilization_peak")
    made = replace(made, links=made.links.with_columns(utilization_peak=busier_day))
    assert tables.upgrades(made, "pim", 10).title.endswith("> a, peaks at 90%")


@pageless
def test_nodes_and_risk_groups_fail_too():
    links = HEADER + "s,r,1,1,9\ns,a,1,1,9\na,r,1,1,9\ns,b,4,1,9\nb,r,4,1,9\n"
    duct = {"risk_group": [{"name": "duct", "links": [["s", "r"], ["s", "a"]]}]}
    document = scenario(links, TRACE + "0,,tv,s,r,1\n", duct)
    assert column(plan(document, survive="link")).keys() == {"sr", "sa", "ar"}
    assert column(plan(document | {"survive": ["none"]})).keys() == {"sr"}
    assert column(plan(document)).keys() == {"sr", "sa", "ar", "sb", "br"}
    made = plan(document, survive=["risk_group", "node"])
    assert column(made, "worst_failure") == dict.fromkeys(["sb", "br"], "risk group duct")
    assert set(made.losses["failure"]) == {"node r", "node s"}


@pageless
def test_a_repaired_tree_and_one_built_around_the_failure_both_fit():
    # Without s-a, a new tree reaches a through m. A standing tree grafts it on b.
    links = HEADER + "s,a,4,1,9\ns,b,4,1,9\na,b,4.5,1,9\ns,m,4.1,1,9\nm,a,4.1,1,9\n"
    trace = TRACE + "20,,tv,s,a,1\n21,,tv,s,b,1\n"
    made = plan(scenario(links, trace, policies=["tm"], control={"update": "graft"}))
    assert column(made, "needed_mbps", "tm").keys() == {"sa", "sb"}
    assert column(made, policy="tm").keys() == {"sa", "sb", "ab", "ba", "sm", "ma"}


@pageless
def test_a_switch_holds_both_trees_for_a_while():
    # When b joins, tv moves from s-a to s-b-a. The radio takes s-a before tv has let go of it.
    links = HEADER + "s,a,3,1,9\ns,b,2,1,9\nb,a,2,1,9\n"
    trace = TRACE + "0,,tv,s,a,4\n20,,tv,s,b,4\n20.003,,radio,s,a,1\n"
    made = plan(scenario(links, trace, policies=["tm"]), survive="none")
    assert column(made, policy="tm") == {"sa": 5, "sb": 4, "ba": 4}


@pageless
def test_a_protected_policy_gets_capacity_for_both_paths():
    live_live = {"name": "tm", "label": "two", "control": {"protection": "link"}}
    document = scenario(trace=TRACE + "0,,tv,s,b,4\n", policies=["tm", live_live])
    made = plan(document, survive="none")
    assert column(made, policy="two") == {"sa": 4, "ab": 4, "sb": 4}
    assert made.confirmations["protected_share"].to_list() == pytest.approx([0, 1])
    assert made.summary["saving"].to_list() == [0, -1.5]


@pageless
def test_each_unicast_leg_gets_a_copy():
    policies = [
        {"name": "tm", "label": label, "control": {"replicate_at": where, "controller": "s"}}
        for label, where in (("unicast", "source"), ("relay", ["b"]))
    ]
    trace = TRACE + "".join(f"0,,tv,s,{node},4\n" for node in "abcc")
    made = plan(scenario(trace=trace, policies=policies))
    assert column(made, "needed_mbps", "unicast") == {"sa": 12, "ab": 8, "bc": 4}
    assert column(made, policy="unicast") == {"sa": 12, "ab": 8, "bc": 4, "sb": 12, "ba": 4}
    # The leg to b passes a, which still needs one of its own.
    assert column(made, policy="relay") == {"sa": 8, "ab": 4, "bc": 4, "sb": 4, "ba": 4}
    assert made.reached


def crowd(**keys):
    """So many viewers that every channel is wanted everywhere, all the time."""
    tv = {"kind": "cdn", "start": "steady", "viewers": 20_000, "stay": "30 s", "zipf": 0}
    return [tv | {"channels": 2, "ladder": ["4 Mbps"]} | keys]


@pageless
def test_the_nearest_origin_serves_and_the_other_stands_in():
    links = HEADER + "x,a,1,1,9\na,b,5,1,9\nb,y,1,1,9\n"
    workload = crowd(origins=["x", "y"], origin_choice="nearest", viewers=12_000)
    document = scenario(links, workload=workload, policies=["pim", "tm"], target_blocking=0.3)
    made = plan(document | {"control": {"controller": "a"}})
    for policy in ("pim", "tm"):
        assert column(made, "needed_mbps", policy) == {"xa": 8, "yb": 8}
    assert column(made) == {"xa": 8, "yb": 8, "ab": 8, "ba": 8}
    assert column(made, "worst_failure") == {"ab": "link b - y", "ba": "link a - x"}
    # Only the controller depends on the link in the middle.
    assert made.losses.select("policy", "failure", "cause").rows() == [
        ("tm", "link a - b", "controller")
    ]


@pageless
@pytest.mark.parametrize(("shares", "mbps"), [([1, 0], 2 * 4), ([1, 1], 2 * (4 + 1))])
def test_adaptive_viewers_get_the_rate_that_they_ask_for(shares, mbps):
    rates = {"adaptive": True, "ladder": ["4 Mbps", "1 Mbps"], "ladder_shares": shares}
    document = scenario(HEADER + "s,a,1,1,9\n", workload=crowd(origins=["s"], **rates))
    made = plan(document | {"target_blocking": 0.1}, survive="none")
    assert column(made) == {"sa": mbps}
    assert "step down counts as blocked" in made.notes[0]


def allow_only(monkeypatch, mbps, arcs):
    """The method gives each arc this capacity, and never adds to it."""
    monkeypatch.setattr(BlockingEstimate, "capacity_for", lambda *_: np.full(arcs, float(mbps)))
    monkeypatch.setattr("scenarios.planning.method.ROUNDS", 1)


def size_no_failure(monkeypatch):
    needs = BlockingRule.needs

    def sized_for_nothing(self, survey):
        found, work = yield from needs(self, survey)
        return [n._replace(capacity=n.capacity * (not n.case.failures)) for n in found], work

    monkeypatch.setattr(BlockingRule, "needs", sized_for_nothing)


@pageless
def test_a_plan_on_which_viewers_step_down_is_not_confirmed(monkeypatch):
    # Both channels are served on 5 Mbit/s, but one of them at its lower rate.
    allow_only(monkeypatch, 5, arcs=2)
    workload = crowd(origins=["s"], viewers=200, adaptive=True, ladder=["4 Mbps", "1 Mbps"])
    document = scenario(HEADER + "s,a,1,1,0\n", workload=workload, target_blocking=0.1)
    with pytest.warns(UserWarning, match="not confirmed"):
        made = plan(document, survive="none", step="1 Mbps")
    assert made.summary["blocking"].item() == pytest.approx(1 / 2, abs=0.04)


@pageless
def test_meetings_get_their_uplinks_and_the_copies_between_relays():
    policies = [
        {"name": "tm", "label": label, "control": {"replicate_at": where, "controller": "q"}}
        for label, where in (("sfu", "source"), ("cascade", ["r", "q"]))
    ]
    links = HEADER + "a,r,1,1,9\nr,q,1,1,9\nq,b,1,1,9\nq,c,1,1,9\n"
    meeting = {"kind": "conference", "file": "trace.csv", "rate": "1 Mbps", "mode": "relay"}
    document = scenario(
        links,
        "start_s,end_s,meeting,site\n1,,m,a\n2,,m,b\n3,,m,c\n",
        workload=[meeting | {"relay": ["r", "q"]}],
        policies=policies,
    )
    made = plan(document, survive="node")
    # Each sends one stream and gets two. From r, a's stream goes on to b and to c.
    both = {"ar": 1, "bq": 1, "cq": 1, "ra": 2, "qb": 2, "qc": 2, "qr": 2}
    assert column(made, policy="sfu") == both | {"rq": 2}
    assert column(made, policy="cascade") == both | {"rq": 1}
    assert made.reached
    assert {"node r", "node q"} <= set(made.losses["failure"])


@pageless
def test_a_plan_without_capacity_for_second_paths_says_so(monkeypatch):
    # Every link gets 4 Mbit/s but s - b, which the second path needs.
    needs = np.array([4.0, 4, 4, 4, 0, 0, 4, 4])
    monkeypatch.setattr(BlockingEstimate, "capacity_for", lambda *_: needs)
    document = scenario(EMPTY_KITE, TRACE + "0,,tv,s,b,4\n", policies=["tm"])
    with pytest.warns(UserWarning, match="protects 0% of the viewers, where ample .* 100%"):
        plan(document | {"control": {"protection": "link"}}, survive="none")


STAR = HEADER + "a,r,1,1,0\nb,r,1,1,0\n"
AT_A_RELAY = {"kind": "conference", "mode": "relay", "relay": "r", "sites": ["a", "b"]}
SHORT = {"meetings": 2, "length": "20 s", "join_late": "1 s", "leave_early": "1 s", "size": 2}


@pageless
def test_people_who_cannot_reach_the_relay_count_although_they_join_no_stream(monkeypatch):
    allow_only(monkeypatch, 0, arcs=4)
    document = scenario(STAR, workload=[AT_A_RELAY | SHORT], target_blocking=0.5)
    with pytest.warns(UserWarning, match="(100|99)% were not served"):
        assert not plan(document, survive="none").reached


@pageless
def test_viewers_in_outage_count_against_the_target(monkeypatch):
    # Failures get no capacity at first, and strike only standing trees, so nobody is refused.
    size_no_failure(monkeypatch)
    monkeypatch.setattr(Method, "_dealt", lambda _, ranked, n: [[Case(c, 50.0) for c in ranked]])
    made = plan(scenario(EMPTY_KITE))
    assert column(made) == {"sa": 6.5, "ab": 6.5, "bc": 4, "sb": 6.5, "ba": 4}
    assert column(made, "worst_failure").keys() == {"sb", "ba"}
    assert made.reached


def test_a_plan_that_misses_the_target_says_so(simnet, monkeypatch, no_page):
    size_no_failure(monkeypatch)
    monkeypatch.setattr("scenarios.planning.method.ROUNDS", 1)
    scenario(KITE.replace("s,b,3,1,10", "s,b,3,1,0"))
    Path("tv.toml").write_text(TOML)
    result = simnet(
        "plan", "tv.toml", "--jobs", 1, "--policy", "pim", "--set", "control.admission=true"
    )
    assert result.exit_code == 1
    assert result.stdout.startswith("Nothing to add (NOT confirmed).")
    assert "% were not served. Do not buy on it." in result.stderr


@pageless
def test_what_capacity_cannot_fix_is_listed():
    slow = KITE.replace("s,b,3,1,", "s,b,3,50,") + "c,d,1,90,10\n"
    workload = [{"kind": "trace", "file": "trace.csv", "max_delay": "10 ms"}]
    document = scenario(slow, ALWAYS_ON + "0,,tv,s,d,4\n", workload=workload, policies=["tm"])
    with pytest.warns(UserWarning, match="20% were not served, mostly for the delay bound"):
        made = plan(document | {"control": {"controller": "d"}})
    assert not made.reached
    assert column(made, policy="tm") == {"sa": 6.5, "ab": 6.5, "bc": 4}
    assert dict(made.losses.select("failure", "cause").rows()) == {
        **dict.fromkeys(["link a - s", "link a - b"], "delay"),
        **dict.fromkeys(["link b - c", "link c - d"], "controller"),
    }
    assert "each failure, it served those who still had a path" in answer.verdicts(made)[0].text
    short = pl.when(failure="link a - s").then(0.005).otherwise("blocking")
    made = replace(made, confirmations=made.confirmations.with_columns(blocking=short))
    assert "link a - s, it left 0.5% of those who still had" in answer.verdicts(made)[0].text


def erlang_circuits(erlangs, target):
    circuits, blocking = 0, 1.0
    while blocking > target:
        circuits += 1
        blocking = erlangs * blocking / (circuits + erlangs * blocking)
    return circuits


@pageless
@pytest.mark.parametrize(("erlangs", "target"), [(5, 0.1), (40, 0.1)])
def test_one_link_gets_the_circuits_of_erlang_b(erlangs, target):
    calls = {"kind": "cdn", "channels": 10**6, "zipf": 0, "ladder": ["2 Mbps"], "origins": ["a"]}
    document = scenario(
        HEADER + "a,b,1,0,0\n",
        duration=f"{100_000 // erlangs} s",
        warmup="300 s",
        target_blocking=target,
        workload=[calls | {"viewers": erlangs, "stay": "1 min"}],
    )
    circuits = column(plan(document, survive="none", step="2 Mbps"))["ab"] / 2
    assert 0 <= circuits - erlang_circuits(erlangs, target) <= 3


@pageless
def test_a_bundle_gets_the_circuits_of_one_group_and_not_of_each_member():
    # At 10%, 20 erlangs need 23 circuits together, and 4 x 8 in four groups.
    calls = {"kind": "cdn", "channels": 10**6, "zipf": 0, "ladder": ["1 Mbps"], "origins": ["a"]}
    document = scenario(
        HEADER + "a,b,1,0,1\n" * 4,
        duration="5000 s",
        warmup="300 s",
        target_blocking=0.1,
        policies=["tm"],
        workload=[calls | {"viewers": 20, "stay": "1 min"}],
    )
    made = plan(document, survive="none", step="4 Mbps")
    assert made.reached and 0 <= made.upgrades["add_mbps"].sum() + 4 - erlang_circuits(20, 0.1) <= 5


def audience(**keys):
    """On a ring whose routes tie, and whose nodes are not in the order of their names."""
    tv = {"kind": "cdn", "origins": ["2"], "channels": 60, "viewers": 40, "stay": "1 min"}
    return {
        "duration": "17 min",
        "warmup": "4 min",
        "policies": ["pim"],
        "control": {"admission": True},
        "target_blocking": 0.1,
        "network": {"topology": {"kind": "grid", "rows": 2, "columns": 2}, "cost": "hops"}
        | {"capacity": "1 Mbps"},
        "workload": [tv],
    } | keys


@pageless
def test_a_plan_keeps_the_target_on_its_link_table_with_any_link_down():
    made = plan(audience())
    assert made.reached
    for number, ends in enumerate([("0", "1"), ("0", "2"), ("1", "3"), ("2", "3")]):
        failure = [{"link": ends, "at": "2 min"}]
        assert blocking_on("plan/links-pim.csv", audience(), f"{number}", 3, failure=failure) <= 0.1


@pageless
def test_a_plan_for_all_links_up_has_little_to_spare():
    plan(audience(), survive="none")
    table = pl.read_csv("plan/links-pim.csv", schema_overrides={"from": pl.String, "to": pl.String})
    table.with_columns(pl.col("capacity_mbps") * 0.85).write_csv("less.csv")
    assert blocking_on("plan/links-pim.csv", audience(), "planned", 5) <= 0.1
    assert blocking_on("less.csv", audience(), "less", 5) > 0.1


@pageless
def test_where_runs_are_long_the_tightest_failures_vouch_for_the_others(monkeypatch):
    monkeypatch.setattr("scenarios.planning.method.DAYS", 3)
    monkeypatch.setattr("scenarios.planning.method._WORK_PER_DAY", 1)
    # Two triangles at s, whose far sides are idle while all links are up.
    links = HEADER + "s,a,1,1,9\ns,b,1,1,9\na,b,1,1,9\ns,c,1,1,9\ns,d,1,1,9\nc,d,1,1,8\n"
    made = plan(scenario(links, workload=crowd(origins=["s"]), target_blocking=0.2))
    failures = made.confirmations.drop_nulls("failure")
    assert len(failures) == 6
    assert failures.filter("confirmed")["failure"].to_list() == ["link c - s", "link d - s"]
    assert made.reached
    assert "the tightest 2 of 6" in answer.verdicts(made)[0].text
    assert column(made) == dict.fromkeys(["sa", "sb", "sc", "sd", "ab", "ba", "cd", "dc"], 8)


@pageless
def test_meetings_are_planned_for():
    meetings = {"kind": "conference", "meetings": 2, "length": "5 min", "join_late": "20 s"}
    document = audience(workload=[meetings | {"leave_early": "20 s"}], target_blocking=0.2)
    made = plan(document, survive="none")
    assert made.reached
    table = pl.read_csv("plan/links-pim.csv", schema_overrides={"from": pl.String, "to": pl.String})
    table.with_columns(pl.col("capacity_mbps") / 2).write_csv("half.csv")
    assert blocking_on("plan/links-pim.csv", document, "out", 10) <= 0.2
    assert blocking_on("half.csv", document, "half", 10) > 0.05


@pytest.mark.parametrize(
    "settings",
    [
        {"topology": "topozoo/Geant2012", "asymmetry": 4, "background": ["10 %", "60 %"]},
        {"topology": "odd.csv", "opposite": "directions"},
    ],
)
def test_the_link_table_is_the_same_network(settings):
    Path("odd.csv").write_text(
        "from,to,cost,delay_ms,capacity_mbps,background,one_way\n"
        'z,"a, b",1.234,1e-7,10,30%,true\nz,"a, b",2,1,20,0,false\n"a, b",z,3,2,30,1,false\n'
        '"a, b",z,7,2,30,1,false\n#1,=2,1,1,0,0,false\n=2,007,1,1,5,0,true\nNA,z,0,0,1,0,false\n'
    )

    def build(keys):
        return NetworkSettings(**keys).load(Path()).build(RandomStreams(1, 0))

    def arcs(network):
        values = network.cost, network.delay_ms, network.capacity_mbps, network.background_mbps
        ends = (np.array(network.nodes)[end] for end in (network.tail, network.head))
        rows = list(zip(*ends, *values, strict=True))
        return [
            (row, rows[back] if back >= 0 else ())
            for row, back in zip(rows, network.opposite, strict=True)
        ]

    given = build(settings)
    Path("table.csv").write_bytes(link_table(given, given.capacity_mbps))
    read = build({"topology": "table.csv"})
    assert sorted(arcs(read)) == sorted(arcs(given))


@pageless
def test_a_drawn_network_is_that_of_the_first_replication():
    with pytest.warns(UserWarning, match="network.seed = 5|drawn at random"):
        drawn = plan(scenario(network={"asymmetry": 3}, seed=5), survive="none")
    assert "network.seed = 5" in " ".join(drawn.warnings)
    first = Path("plan/links-pim.csv").read_bytes()
    with pytest.warns(UserWarning, match="costs are drawn at random"):
        fixed = plan(scenario(network={"asymmetry": 3, "seed": 5}), survive="none")
    assert len(fixed.warnings) == 1
    assert Path("plan/links-pim.csv").read_bytes() == first


TOML = """
duration = "100 s"
warmup = "10 s"
policies = ["pim", { name = "tm", label = "<b>/tm" }]
network = { topology = "links.csv" }
workload = [{ kind = "trace", file = "trace.csv" }]
"""


def test_the_command_shows_and_writes_the_plan(simnet):
    # pim takes both direct links, and tm goes on from a to the other node.
    links = HEADER + "s,a,4,1,1\ns,=<i>,4,1,1\na,=<i>,1,1,1\n=<i>,x,0,1,9\n"
    scenario(links, TRACE + "0,,tv,s,a,2\n0,,tv,s,=<i>,2\n0,,tv,s,x,2\n")
    Path("tv.toml").write_text(TOML)
    alone = simnet("plan", "tv.toml", "--survive", "none", "--jobs", 1)
    shown = " ".join(alone.stdout.split())
    assert shown.startswith("Add 2 Mbit/s on 2 links with pim. With <b>/tm, 2 Mbit/s.")
    assert "--step" in shown and "37.5%" not in shown and "by cost" not in shown
    result = simnet("plan", "tv.toml", "--jobs", 1)
    assert result.exit_code == 0, result.stderr
    shown = " ".join(result.stdout.split())
    assert "under pim" in shown and "a - =<i> 1 2.00 1 link =<i> - s" in shown
    assert "link =<i> - x no path x 1.00 33.3%" in shown
    folder = Path("results/tv-plan")
    with open(folder / "plan.csv") as file:
        header, *rows = csv.reader(file)
    assert ",".join(header) == (
        "policy,from,to,capacity_mbps,needed_mbps,needed_under_failure_mbps,worst_failure,member,"
        "load_mbps,spill_mbps,utilization_peak"
    )
    assert {row[1] for row in rows} == {"'=<i>", "a", "s", "x"}
    page = (folder / "report.html").read_text()
    assert "<i>" not in page and "<b>" not in page.replace("<b></b>", "")  # That is the legend.
    for place in (folder, folder / "earlier-1"):
        assert {path.name for path in place.glob("*.csv")} == {
            *("plan-failures.csv", "causes.csv"),
            *("plan.csv", "upgrades.csv", "links-pim.csv", "links-_b__tm.csv"),
        }


@pageless
def test_plug_ins_are_planned_for_in_other_processes(simnet):
    scenario()
    Path("own.py").write_text(
        "import simnet\n"
        "@simnet.workload('one')\n"
        "def one(sim):\n"
        "    sim.join(sim.session('tv', source='s', rate_mbps=3), 'b')\n"
    )
    Path("tv.toml").write_text(TOML.replace('"trace", file = "trace.csv"', '"one"'))
    result = simnet("plan", "tv.toml", "--plugin", "own.py", "--policy", "pim", "--jobs", 2)
    assert result.exit_code == 0, result.stderr
    assert pl.read_csv("results/tv-plan/plan.csv")["needed_under_failure_mbps"].sum() == 9


@pageless
def test_an_interrupted_plan_goes_on_and_leaves_the_earlier_one(monkeypatch):
    plan(scenario(), survive="none")
    earlier, written, write = Path("plan/plan.csv").read_bytes(), [], trials.write_whole

    def write_and_interrupt(path, content):
        write(path, content)
        written.append(path)
        if len(written) == 5:
            raise KeyboardInterrupt

    monkeypatch.setattr(trials, "write_whole", write_and_interrupt)
    with pytest.raises(KeyboardInterrupt):
        plan(scenario())
    assert Path("plan/plan.csv").read_bytes() == earlier
    assert column(plan(scenario()))["sb"] == 6.5
    assert len(set(written)) == len(written)
    assert Path("plan/earlier-1/plan.csv").read_bytes() == earlier


@pageless
def test_a_plan_from_before_the_column_member_is_still_a_plan():
    older = "policy,from,to,capacity_mbps,needed_mbps,needed_under_failure_mbps,worst_failure\n"
    Path("plan/figures").mkdir(parents=True)
    Path("plan/plan.csv").write_text(older)
    Path("plan/figures/upgrades-1.png").touch()
    plan(scenario(), survive="none")
    assert Path("plan/earlier-1/plan.csv").read_text() == older
    assert Path("plan/earlier-1/figures/upgrades-1.png").exists()


@pytest.mark.parametrize(
    "name", ["manifest.json", "report.html", "plan.csv", "links-pim.csv", "upgrades.csv"]
)
def test_a_folder_with_other_work_is_refused(name):
    Path("plan").mkdir()
    Path("plan", name).write_text("mine")
    with pytest.raises(ValueError, match="choose another folder"):
        plan(scenario())
    assert [path.read_text() for path in Path("plan").iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"sweep": {"seed": [1, 2]}}, {}, "--set seed=VALUE"),
        ({}, {"survive": "links"}, "unknown kind of failure 'links'"),
        ({}, {"survive": ["none", "node"]}, "none cannot go with"),
        ({}, {"survive": "risk_group"}, "the network has none"),
        ({}, {"step": "10"}, "--step: "),
        ({}, {"step": "0 Mbps"}, "--step: 0 Mbps is too small"),
        ({}, {"jobs": 0}, "--jobs"),
        ({}, {"years": 3}, "--years and --growth go together"),
        ({}, {"growth": "5 %"}, "--years and --growth go together"),
        ({}, {"years": -1, "growth": "5 %"}, "--years: -1 is not a whole number"),
        ({}, {"years": 2, "growth": "0.25"}, "--growth: '0.25' is not a percentage"),
        ({}, {"years": 2, "growth": "-5 %"}, "--growth: '-5 %' is not a percentage"),
        ({}, {"years": 30, "growth": "100 %"}, "would grow over 10,000 times"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(keys, options, message):
    with pytest.raises(ValueError, match=message):
        plan(scenario(**keys), **options)
    assert not Path("plan").exists()
