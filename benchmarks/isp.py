"""An ISP's plan, beside one run of it and beside a plain calculation with SciPy."""

import json
import tempfile
import tomllib
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import polars as pl
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import scenarios
from benchmarks.measuring import print_table, spread, timed
from benchmarks.runs import HERE, run_python
from routing.arrays import Floats, Ints
from scenarios.planning.contingencies import contingencies
from simnet.network.model import Network
from simnet.survey import Survey

FOLDER = HERE / "tests" / "cases" / "isp"
_KINDS, _ROUNDS = ["link", "node", "risk_group"], 3

# A small audience first, so that imports and compiled code are not timed.
_CHILD = """
import json, resource, sys, time, warnings, scenarios
warnings.simplefilter("ignore")
scenario, out, kinds = json.loads(open(sys.argv[1]).read()), sys.argv[2], json.loads(sys.argv[3])
def work(scenario, out, kinds):
    experiment, began = scenarios.load(scenario), time.perf_counter()
    if kinds:
        scenarios.plan(experiment, out, survive=kinds, jobs=1)
    else:
        scenarios.run(experiment, out, jobs=1, report=False)
    return time.perf_counter() - began
few = [each | {"viewers": 50} for each in scenario["workload"]]
work(scenario | {"workload": few}, out + "-short", kinds and ["none"])
print(json.dumps([work(scenario, out, kinds), resource.getrusage(0).ru_maxrss / 1e6]))
"""


def isp_scenario() -> dict[str, Any]:
    scenario = tomllib.loads((FOLDER / "scenario.toml").read_text()) | {"replications": 1}
    demands = {"file": str(FOLDER / "demands.csv")}
    return scenario | {"network": {"topology": str(FOLDER / "links.csv"), "demands": demands}}


def _germany50(viewers: int, channels: int, **control: Any) -> dict[str, Any]:
    audience = {"kind": "cdn", "viewers": viewers, "channels": channels}
    return {
        "duration": "10 min" if viewers < 10**6 else "30 min",
        "replications": 1,
        "policies": ["pim"],
        "network": {"topology": "sndlib/germany50", "capacity": "800 Gbps"},
        "control": control,
        "workload": [audience | {"stay": "10 min" if viewers < 10**6 else "90 min"}],
    }


def beside_a_run() -> None:
    """One replication on one core, each in a process of its own. The plan writes its page."""
    cached = {"multicast_share": 0.4, "caches": {"best": 10}}
    cases = {
        "The ISP, 708 failures": (isp_scenario(), _KINDS),
        "18,000 viewers of 200 channels, 88 failures": (_germany50(18_000, 200), ["link"]),
        "4,000,000 of 300, 60% from caches": (_germany50(4_000_000, 300, **cached), ["link"]),
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for number, (name, (scenario, kinds)) in enumerate(cases.items()):
            (file := Path(folder, "scenario.json")).write_text(json.dumps(scenario))
            rounds = [
                [
                    json.loads(run_python(HERE, _CHILD, file, out, json.dumps(each)))
                    for each, out in (([], f"{stem}-run"), (kinds, f"{stem}-plan"))
                ]
                for stem in (Path(folder, f"{number}-{turn}") for turn in range(_ROUNDS))
            ]
            (runs, _), (plans, memory) = np.transpose(rounds, (1, 2, 0))
            seconds = (f"{median(each):.1f}" for each in (runs, plans))
            rows.append([name, *seconds, spread(list(plans / runs)), f"{max(memory):.1f}"])
        print_table("A plan by load", ["", "Run s", "Plan s", "Times the run", "Plan GB"], rows)
        both = pl.read_csv(Path(folder, "0-0-plan", "plan.csv")).join(
            pl.read_csv(FOLDER / "loads.csv"), ["from", "to"]
        )
    above = (both["load_mbps"] / 1000 - both["worst_gbps"]).to_numpy()
    figures = [f"{each:+.2f}" for each in np.quantile(above, [0, 0.5, 1])]
    row = [len(both), *figures, f"{np.abs(above).sum() / both['worst_gbps'].sum():.2%}"]
    print_table("Gbit/s above loads.csv", ["Arcs", "Least", "Median", "Most", "Summed"], [row])


def for_three_years() -> None:
    """The ISP's plan for today, and for three more years of 25%, on one core."""
    experiment, times = scenarios.load(isp_scenario()), []
    plan = partial(scenarios.plan, experiment, survive=_KINDS, jobs=1)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for _ in range(1 + _ROUNDS):  # The first round compiles.
            times.append((timed(plan, folder)[1], timed(plan, folder, years=3, growth="25 %")[1]))
    today, later = np.transpose(times[1:])
    row = [f"{median(today):.1f}", f"{median(later):.1f}", spread(list(later / today))]
    print_table("Three years", ["Today s", "Three years s", "Times as long"], [row])


def by_the_hour() -> None:
    """The ISP's plan for its one matrix, and for 24 in which each demand has its own busy hour."""
    scenario, demands, times = isp_scenario(), pl.read_csv(FOLDER / "demands.csv"), []
    peak, rate = np.random.default_rng(1).normal(20, 2, len(demands)), pl.nth(2)
    shares = (0.6 + 0.4 * np.cos((hour - peak) * np.pi / 12) for hour in range(24))
    day = pl.concat(demands.with_columns(rate * s, hour=h) for h, s in enumerate(shares))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        day.write_csv(file := Path(folder, "day.csv"))
        hourly = scenario | {"network": scenario["network"] | {"demands": {"file": str(file)}}}
        plan = partial(scenarios.plan, out=Path(folder, "plan"), survive=_KINDS, jobs=1)
        for _ in range(1 + _ROUNDS):  # The first round compiles.
            times.append([timed(plan, each)[1] for each in (scenario, hourly)])
    one, many = np.transpose(times[1:])
    row = [f"{median(one):.1f}", f"{median(many):.1f}", spread(list(many / one))]
    print_table("Demands by the hour", ["One matrix s", "24 s", "Times as long"], [row])


def plain_loads(
    network: Network, down: Ints, servers: list[int], origin: int, video: Floats
) -> Floats:
    """The demands and a mean audience, in Mbit/s by node, with all destinations routed at once."""
    size, up = len(network.nodes), np.setdiff1d(np.arange(len(network.tail)), down)
    tail, head, cost = network.tail[up], network.head[up], network.cost[up]
    distance = dijkstra(csr_array((cost, (tail, head)), (size, size)))
    fed = [server for server in servers if distance[origin, server] < np.inf]
    is_nearest = distance[fed] == distance[fed].min(axis=0)
    sent = network.demands.toarray()
    sent[fed] += is_nearest * video / is_nearest.sum(axis=0)
    is_next = (cost[:, None] + distance[head] == distance[tail]) & (distance[tail] < np.inf)
    leaving, entering = (
        csr_array((np.ones(len(up)), (end, np.arange(len(up)))), (size, len(up)))
        for end in (tail, head)
    )
    share, load = is_next / np.maximum(leaving @ is_next, 1)[tail], np.zeros(len(network.tail))
    while (moving := sent[tail] * share).any():
        load[up] += moving.sum(axis=1)
        sent = entering @ moving
    return load


def beside_scipy() -> None:
    """The demands and the final, without IPTV. SciPy has the mean audience, and simnet follows the
    viewers that it has drawn through the run. At ten times the size, 20 failures are sampled."""

    def row(scenario: dict[str, Any], most: int) -> list[str]:
        final = scenario["workload"][1]
        (spec,) = scenarios.load(scenario | {"workload": [final]}).specs.values()
        network = spec.topology.build(spec.streams)
        failures = contingencies(spec, network, _KINDS)[1:]
        some = failures[:: max(len(failures) // most, 1)]
        origin = network.node(final["origins"][0], "")
        servers = [*(network.node(name, "") for name in scenario["control"]["caches"]), origin]
        video = np.array([final["edges"].get(name, 0) for name in network.nodes])
        rate = np.average([16, 7.8, 3], weights=final["ladder_shares"])
        video *= final["viewers"] * rate / video.sum()
        times = []
        for _ in range(_ROUNDS):
            survey, drawing = timed(Survey, spec, network)
            drawing += timed(survey.under, ())[1]
            ours, seconds = timed(list, (survey.under(each.own).peaks for each in some))
            plain = (plain_loads(network, f.arcs, servers, origin, video) for f in some)
            theirs, plain_seconds = timed(list, plain)
            times.append((drawing, seconds, plain_seconds))
        worst, plain_worst = np.max([each.load for each in ours], 0), np.max(theirs, 0)
        drawings, own, plains = np.transpose(times)
        return [
            f"{len(network.nodes):,}",
            f"{len(some):,} of {len(failures):,}",
            f"{median(drawings):.1f}",
            *(f"{1000 * median(each) / len(some):.1f}" for each in (own, plains)),
            spread(list(plains / own)),
            f"{np.abs(worst - plain_worst).sum() / plain_worst.sum():.2%}",
        ]

    def rows() -> Iterator[list[str]]:
        yield row(isp_scenario(), 1000)
        with tempfile.TemporaryDirectory() as folder:
            yield row(_ten_times(Path(folder)), 20)

    header = ["Routers", "Failures", "Drawing s", "ms a failure", "SciPy's", "Times as fast"]
    with warnings.catch_warnings(action="ignore"):
        print_table("Beside SciPy", [*header, "Difference"], rows())


def _ten_times(folder: Path) -> dict[str, Any]:
    """Ten copies in a ring, joined at their cores, among which the audience is shared. Every fifth
    demand goes to the next copy."""
    scenario, copies = isp_scenario(), pl.DataFrame({"copy": range(10)})
    links, demands = (pl.read_csv(FOLDER / name) for name in ("links.csv", "demands.csv"))
    cores = links.filter(pl.col("from").str.contains("^(FRA|HAM)-P")).unique("from", keep="first")

    def tiled(table: pl.DataFrame, onward: pl.Expr) -> pl.DataFrame:
        ends = {
            end: pl.format("{}.{}", end, (pl.col("copy") + step) % 10)
            for end, step in (("from", 0), ("to", onward))
        }
        return table.with_row_index().join(copies, how="cross").with_columns(**ends)[table.columns]

    ring = cores.with_columns(to="from", srlg=pl.lit(None, pl.String))
    links = pl.concat([tiled(links, pl.lit(0)), tiled(ring, pl.lit(1))])
    links.with_columns(pl.col("srlg") + pl.col("from").str.tail(2)).write_csv(folder / "links.csv")
    tiled(demands, (pl.col("index") % 5 == 0).cast(int)).write_csv(folder / "demands.csv")
    for each in scenario["workload"]:
        each["origins"] = [f"{name}.0" for name in each["origins"]]
        each["edges"] = {f"{name}.{n}": w for name, w in each["edges"].items() for n in range(10)}
    caches = [f"{name}.{n}" for name in scenario["control"]["caches"] for n in range(10)]
    network = {"topology": str(folder / "links.csv")}
    network |= {"demands": {"file": str(folder / "demands.csv")}}
    return scenario | {"network": network, "control": scenario["control"] | {"caches": caches}}
