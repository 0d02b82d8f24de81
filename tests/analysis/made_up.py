"""Results whose every figure is set by the test."""

import polars as pl

import analysis
from analysis.folder.manifest import Manifest, RunKey, SweptKey, SweptValue
from analysis.folder.results import Results
from analysis.folder.runs import Run, RunRecorder
from analysis.folder.writer import ResultsWriter
from analysis.statistics.wording import plain
from analysis.verdict.judging import Judgements
from analysis.verdict.sentences import verdict
from analysis.verdict.table import verdict_table
from simnet.run import RunFacts, RunResult
from simnet.tables.columns import SETUP_PARTS, TABLES

FACTS = RunFacts("a ring", False, ["Every link costs 1."], "n0", 5e-9, True, 100.0, 20.0, "km")
SUMMARY = {
    **{"joins": 1000, "served": 1000, "blocked": 0, "abandoned": 0, "pending": 0, "blocking": 0.0},
    **{"not_served": 0.0, "excess_mbps": 0.0, "overload_s": 0.0},
    **{"bandwidth_mbps": 50.0, "cost_rate": 50.0, "delivered_mbps": 100.0},
    **{"unicast_mbps": 200.0, "unicast_cost_rate": 200.0},
    **{"cost_per_delivered": 0.5, "bandwidth_per_delivered": 0.5},
    **{"branch_joins": 100, "branch_setup_ms_mean": 10.0, "reroutes": 0, "outage_s": 0.0},
}


def manifest(policies=("a", "b"), **fields):
    defaults = {"name": "trial", "command": "simnet run trial.toml", "scenario": {"seed": 1}}
    defaults |= {"seed": 1, "replications": 1, "baseline": policies[0]}
    return Manifest(policies=list(policies), **defaults | fields)


def swept(key, values, **fields):
    numbers = [value if isinstance(value, int | float) else None for value in values]
    pairs = zip(values, numbers, strict=True)
    return SweptKey(key=key, values=[SweptValue(written=w, number=n) for w, n in pairs], **fields)


def frame(table, rows=()):
    return pl.DataFrame(list(rows), schema=TABLES[table])


def record(folder, summary=SUMMARY, tables=None):
    recorder = RunRecorder(folder)
    for table in TABLES:
        recorder(table, (tables or {}).get(table, frame(table)))
    recorder.finish(RunResult(dict(summary), FACTS))
    return recorder


def store(folder, described, summary=lambda key: SUMMARY, tables=None):
    """Every planned run. `summary` gives the figures of each."""
    with ResultsWriter(folder, described) as writer:
        for point in range(len(described.points)):
            for policy in described.policies:
                for replication in range(described.replications):
                    key, scratch = RunKey(point, policy, replication), writer.scratch()
                    record(scratch, summary(key), tables)
                    writer.commit(key, scratch)
        writer.finish()
    return analysis.load(folder)


def in_memory(**policies):
    """Each policy maps columns to their values in each replication. The first is the baseline."""
    runs = [
        Run(RunKey(0, label, at), SUMMARY | dict(zip(columns, row, strict=True)), FACTS, {})
        for label, columns in policies.items()
        for at, row in enumerate(zip(*columns.values(), strict=True))
    ]
    return Results(None, manifest(list(policies)), runs)


def sweep(described, summary):
    """In memory. `summary` gives the figures of each run, or None for one that failed."""
    runs = [
        Run(key, SUMMARY | figures, FACTS, {})
        for point in range(len(described.points))
        for policy in described.policies
        for key in (RunKey(point, policy, each) for each in range(described.replications))
        if (figures := summary(key)) is not None
    ]
    return Results(None, described, runs)


def said(results):
    return list(map(plain, verdict(Judgements(results))))


def table(results):
    """The verdict's readings, by the title of their column and by policy."""
    found = verdict_table(Judgements(results))
    return {
        heading.partition(" (")[0]: dict(zip(found.policies, readings, strict=True))
        for heading, readings in found.columns.items()
    }


def ring(names=("n0", "n1", "n2", "n3"), session="news"):
    """Tables of a run: the second node watches from 10 s on, and the third from 40 s to 70 s.

    Arc 2i leads from node i to the next, 2i + 1 back. The last link fails at 50 s for 10.
    """
    arcs = []
    for place, ends in enumerate(zip(names, [*names[1:], names[0]], strict=True)):
        for back, (tail, head) in enumerate([ends, ends[::-1]]):
            mean = {0: 5.0, 2: 1.875}.get(2 * place + back, 0.0)
            arc = {"arc": 2 * place + back, "opposite": 2 * place + 1 - back, "cost": 1.0 + place}
            arc |= {"tail": tail, "head": head, "capacity_mbps": 10.0, "background_mbps": 0.0}
            arc |= dict.fromkeys(["peak_mbps", "load_peak_mbps"], 5.0 * (mean > 0))
            arc |= {"demands_mbps": 0.0, "overload_s": 0.0}
            arcs.append(arc | {"mean_mbps": mean, "utilization": mean / 10})
    ours = {"workload": 1, "session": session, "unicast": False}
    served = ours | {"outcome": "served", "branch": True, "setup_ms": 10.0, "max_delay_ms": 50.0}
    served |= {"counted": True, **dict.fromkeys(SETUP_PARTS, 2.0)}
    joins = [
        served | {"time_s": 40.0, "end_s": 70.0, "node": names[2], "delay_ms": 20.0},
        ours | {"time_s": 55.0, "node": names[3], "counted": True, "outcome": "blocked"},
        served | {"time_s": 10.0, "node": names[1], "delay_ms": 10.0, "counted": False},
    ]
    changes = [
        ours | {"time_s": time, "added": added, "removed": removed}
        for time, added, removed in [(10.0, [0], []), (40.0, [2], []), (70.0, [], [2])]
    ]
    life = ours | {"group": session, "source": names[0], "rate_mbps": 5.0, "start_s": 10.0}
    life |= {"end_s": 100.0, "joins": 2, "blocked": 1}
    steps = [{"start_s": float(start), "end_s": start + 10.0} for start in range(0, 100, 10)]
    audience = {"bandwidth_mbps": 5.0, "viewers": 1.0, "viewers_in_outage": 0.0}
    rows = {
        "nodes": [{"node": name} for name in names],
        "arcs": arcs,
        "joins": joins,
        "changes": changes,
        "sessions": [life | {"bandwidth_mbps": 6.875, "delivered_mbps": 6.875}],
        "timeline": [step | audience for step in steps],
        "load": [
            step | {"arc": arc, "mean_mbps": 5.0, "peak_mbps": 5.0}
            for arc, used in [(0, steps[1:]), (2, steps[4:7])]
            for step in used
        ],
        "failures": [{"start_s": 50.0, "end_s": 60.0, "node": names[0], "other_node": names[-1]}],
    }
    return {table: frame(table, content) for table, content in rows.items()}
