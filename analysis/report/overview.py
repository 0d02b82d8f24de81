"""What was simulated, and tables of each policy's own figures."""

from collections.abc import Callable, Sequence
from statistics import fmean

import polars as pl

from analysis.report.content import Study, Table
from analysis.statistics.audience import mean_viewers
from analysis.statistics.comparison import Comparison
from analysis.statistics.metrics import Metric, headline_metrics
from analysis.statistics.tables import Cell, cell, cell_notes
from analysis.statistics.wording import counted, from_to, joined, name, rough, span
from analysis.verdict.caveats import run_warnings
from analysis.verdict.findings import find
from analysis.verdict.measures import Measure, measure_of

_WORKLOADS = {
    "cdn": "live channels",
    "conference": "video conferences",
    "trace": "a recorded viewing log",
}


def introduction(study: Study) -> str:
    workloads = study.manifest.scenario.get("workload", [])
    kinds = dict.fromkeys(
        _WORKLOADS.get(each.get("kind"), "multicast traffic") for each in workloads
    )
    traffic = joined(list(kinds) or ["multicast traffic"])
    count = len(study.manifest.policies)
    networks = {run.facts.network for run in study.results.runs}
    where = f"{len(networks)} networks" if len(networks) > 1 else f"the network {min(networks)}"
    if not study.manifest.has_workload:
        return f"The demands and background on {where}, without any viewers."
    text = f"A simulation of {traffic} on {where}"
    if count == 1:
        return f"{text}, routed by {name(study.manifest.policies[0])}."
    return f"{text}. Each of {count} routing policies met the same viewers."


def key_facts(study: Study) -> list[tuple[str, str]]:
    """Figures, each with what it counts. Over a sweep, each runs from the lowest to the highest."""
    points = [each.at for each in study.judgements.settings]
    examples = [at.all_runs[0] for at in points]
    opposite = pl.col("opposite").fill_null(-1)
    links = [run.read("arcs").select((opposite < pl.col("arc")).sum()).item() for run in examples]
    windows = [run.facts.duration_s - run.facts.warmup_s for run in examples]
    warmups = [run.facts.warmup_s for run in examples]
    replications = {len(runs) for at in points for runs in at.runs.values()}
    one_setting = study.manifest.in_words(points[0].point) if len(points) == 1 else ""
    facts = [
        (_counts([run.read("nodes").height for run in examples], "node"), _counts(links, "link")),
        (
            f"{_range(windows, span)} measured",
            f"after {_range(warmups, span)} of warm-up" if any(warmups) else "with no warm-up",
        ),
        (
            _counts([fmean(at.means("joins").values()) for at in points], "join"),
            f"per run, with {one_setting}" if one_setting else "per run",
        ),
        (
            counted(min(replications), "replication"),
            "of each policy" if len(replications) == 1 else "or more of each policy",
        ),
    ]
    viewers = [max(mean_viewers(first) for first, *_ in at.runs.values()) for at in points]
    if any(viewers):
        facts.insert(2, (f"{_range(viewers, rough)} viewers", "at a time, on average"))
    if study.manifest.sweep:
        keys = joined([swept.words for swept in study.manifest.sweep])
        facts.append(
            (
                counted(
                    len(study.points if study.manifest.auto else study.manifest.points), "setting"
                ),
                f"of {keys}",
            )
        )
    return facts


def _range(values: Sequence[float], written: Callable[[float], str]) -> str:
    return from_to(written(min(values)), written(max(values)))


def _counts(counts: Sequence[float], thing: str) -> str:
    most = counted(max(counts), thing)
    return most if counted(min(counts), thing) == most else f"{min(counts):,.0f} to {most}"


def warnings(study: Study) -> list[str]:
    manifest = study.manifest
    planned = len(manifest.points) * len(manifest.policies) * manifest.replications
    finished = sum(
        min(len(runs), manifest.replications)
        for at in study.points.values()
        for runs in at.runs.values()
    )
    found = [*manifest.warnings, *run_warnings(study.results)]
    if manifest.searching:
        found.insert(
            0,
            "The search for each policy's load has not finished, and the figures cover only the "
            "runs so far. Repeat the command to do the rest.",
        )
    elif finished < planned and not manifest.auto:
        found.insert(
            0,
            f"Only {finished:,} of {planned:,} runs have finished, and the figures cover those "
            "alone. Repeat the command to do the rest.",
        )
    return list(dict.fromkeys(found))


def metric_table(
    at: Comparison, known: Sequence[Measure], title: str, metrics: list[Metric], notes: list[str]
) -> Table:
    """It is marked by the `known` measures, which are the verdict's."""
    columns = [measure_of(metric, known) for metric in metrics]
    rows: list[list[Cell | str]] = [
        [name(p), *(_marked(at, p, *each) for each in zip(metrics, columns, strict=True))]
        for p in at.policies
    ]
    means = [at.means(metric.column) for metric in metrics]
    bars = [
        [0.0, *(each[p] / max(each.values()) if each.get(p) else 0.0 for each in means)]
        for p in at.policies
    ]
    header = ["Policy", *(metric.heading for metric in metrics)]
    return Table(title, header, rows, notes, bars=bars if len(rows) > 1 else ())


def _marked(at: Comparison, policy: str, metric: Metric, measure: Measure) -> Cell:
    found = find(at, measure, policy, at.baseline)
    return cell(at, policy, metric)._replace(sign=found.mark if found else 0)


def comparison_table(at: Comparison, known: Sequence[Measure], title: str) -> Table:
    notes = cell_notes(at)
    if at.varies() and len(at.policies) > 1:
        marks = "▼ and ▲ mark what is clearly below and above"
        notes.append(f"{marks} {name(at.baseline)}, by enough to matter.")
    shown = [metric for metric in headline_metrics(at) if at.means(metric.column)]
    return metric_table(at, known, title, shown, notes)


def plain_table(at: Comparison, title: str, metrics: list[Metric], notes: list[str]) -> Table:
    """For figures of which less is not simply better, so none is marked."""
    rows: list[list[Cell | str]] = [
        [name(policy), *(cell(at, policy, metric) for metric in metrics)] for policy in at.policies
    ]
    return Table(title, ["Policy", *(metric.heading for metric in metrics)], rows, notes)


def whiskers(at: Comparison) -> str:
    return "Whiskers are 95% intervals." if at.replicated else "One replication."
