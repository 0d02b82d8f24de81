"""Each policy's own figures, and the traffic that it carried."""

from analysis.report.content import Section, Study, Table
from analysis.report.overview import comparison_table, metric_table, plain_table
from analysis.statistics.comparison import Comparison
from analysis.statistics.metrics import BRANCHING, STATE, STATE_MAX, Metric
from analysis.statistics.wording import rate_unit

_REASONS = [
    Metric("blocked_capacity", "No capacity", "joins per run"),
    Metric("blocked_delay", "Too much delay", "joins per run"),
    Metric("blocked_unreachable", "No path", "joins per run"),
]


def economy_section(study: Study) -> Section | None:
    if not study.manifest.has_workload:
        return None
    at, known = study.at, study.judgements.measures
    lead = (
        "Bandwidth is the rate carried on all links over the rate delivered to all viewers, so it "
        "counts the links that a viewer takes up. Cost weighs each link by its cost. Compare them "
        "only between policies that block about as much, and overload no link."
    )
    blocks = [comparison_table(at, known, ""), _carried(at)]
    if at.occurs("blocked"):
        blocks.insert(1, metric_table(at, known, "Why joins were blocked", _REASONS, []))
    if at.occurs(STATE.column):
        note = (
            "A router has a forwarding entry for each session whose tree starts, ends or passes "
            "there. State is their mean number in all routers; the branching ones copy the stream."
        )
        blocks.append(plain_table(at, "Router state", [STATE, BRANCHING, STATE_MAX], [note]))
    return Section("cost", "Blocking and cost", lead, blocks)


def _carried(at: Comparison) -> Table:
    size, unit = rate_unit(max(at.means("delivered_mbps").values(), default=0.0))
    metrics = [
        Metric("delivered_mbps", "Delivered to viewers", unit, 1 / size),
        Metric("bandwidth_mbps", "Carried on links", unit, 1 / size),
        Metric("unicast_mbps", "Unicast would need", unit, 1 / size),
        Metric("utilization_max", "Busiest link", "mean utilization, %", 100),
    ]
    note = (
        "Means over time. Unicast gives each of the same viewers a copy of their own, on the "
        "cheapest path from the source in the idle network."
    )
    return plain_table(at, "Traffic carried", metrics, [note])
