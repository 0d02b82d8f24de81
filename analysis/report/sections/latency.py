"""Setup latency and delay, per join and per participant."""

from analysis.figures import latency
from analysis.report.content import Picture, Section, Study, Table
from analysis.report.overview import metric_table
from analysis.statistics.metrics import ABANDONED, SETUP, Metric
from analysis.statistics.wording import counted, percent


def latency_section(study: Study) -> Section | None:
    at, looks, digests = study.at, study.looks, study.digests
    if not at.occurs("served"):
        return None
    blocks: list[Picture | Table] = []
    if at.occurs("branch_joins"):
        pooled = "Served joins that needed a new branch" + (
            ", from all replications." if at.replicated else "."
        )
        parts = (
            f"{pooled} Signalling is the control messages' travel, and propagation that of the "
            "first data."
        )
        spread = latency.setup_distribution(digests, looks)
        blocks += [
            Picture("setup-distribution", "How long a new branch took", pooled, spread),
            Picture("setup-parts", "Where that time went", parts, latency.setup_parts(digests)),
        ]
    figure = latency.delays(digests, looks)
    blocks.append(Picture("delays", "Delay from source to viewer", _lateness(study), figure))
    metrics = [
        SETUP,
        Metric("branch_setup_ms_p95", "Branch setup", "95th percentile, ms"),
        ABANDONED,
        Metric("setup_ms_mean", "All served joins", "mean, ms"),
        Metric("setup_ms_p99", "All served joins", "99th percentile, ms"),
    ]
    notes = [
        "A viewer who leaves before the first data has abandoned the join, and has no latency."
    ]
    if at.occurs("participants"):
        metrics += [
            Metric("participant_setup_ms_mean", "Participants", "mean, ms"),
            Metric("participant_setup_ms_p95", "Participants", "95th percentile, ms"),
        ]
        notes.append(
            "In a meeting each stream counts as a join, and a participant's setup ends with the "
            "last of their streams."
        )
    blocks.append(metric_table(at, study.judgements.measures, "Setup latency", metrics, notes))
    branches, served = at.grand_total("branch_joins"), at.grand_total("served")
    lead = (
        f"Setup latency runs from a join to its first data. Over all policies, "
        f"{percent(branches / served)} of served joins had to wait for a new branch of the tree"
    )
    lead += "; the others found the stream at their node." if branches < served else "."
    if any(run.facts.unicast for run in at.all_runs):
        lead += " A unicast viewer's round trip to another node counts as such a wait."
    return Section("latency", "Latency", lead, blocks)


def _lateness(study: Study) -> str:
    bounded = sum(digest.share_of_bound.total for digest in study.digests.values())
    late = sum(digest.late for digest in study.digests.values())
    if not bounded:
        return "At each served join's first data. No join had a delay bound of its own."
    joins = counted(bounded, "served join")
    text = f"Of {joins} with a bound, over all runs, {f'{late:,}' if late else 'none'} began late."
    if repairs := study.at.grand_total("delay_repairs"):
        text += f" Trees were repaired {counted(repairs, 'time')} to keep the bound."
    return text
