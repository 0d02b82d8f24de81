"""How far the graded trees were from the optimum."""

from analysis.figures import policies
from analysis.report.content import Picture, Section, Study, Table
from analysis.statistics.comparison import Comparison
from analysis.statistics.tables import Cell
from analysis.statistics.wording import MISSING, counted, mean_and_margin, name, number


def gap_section(study: Study) -> Section | None:
    at = study.at
    proven, unproven = at.grand_total("gaps_proven"), at.grand_total("gaps_unproven")
    if not proven + unproven:
        return None
    header = ["Policy", "Proven (trees)", "Mean gap (%)", "Worst gap (%)"]
    kinds = [("gaps_proven", "gap_mean", "gap_max")]
    lead = (
        f"A sample of {counted(proven + unproven, 'tree')} was compared with the cheapest tree "
        "possible, on the network as it was at that moment. "
    )
    if unproven:
        header += ["Unproven (trees)", "Mean gap (%, at most)", "Worst gap (%, at most)"]
        kinds.append(("gaps_unproven", "gap_bound_mean", "gap_bound_max"))
        lead += (
            f"For {unproven:,.0f} of them the optimum was not proven, so only an upper bound on "
            "the gap is known. Those are kept apart."
        )
    else:
        lead += "The optimum was proven each time."
    rows = [
        [name(policy), *(text for kind in kinds for text in _gap_cells(at, policy, *kind))]
        for policy in at.policies
    ]
    caption = "Zero is optimal. The worst is that of all replications."
    picture = Picture("gaps", "Gap to the optimum", caption, policies.gaps(at, study.looks))
    table = Table("Graded trees", header, rows, wide=bool(unproven))
    return Section("optimum", "Distance from the optimum", lead, [picture, table])


def _gap_cells(at: Comparison, policy: str, count: str, mean: str, worst: str) -> list[Cell | str]:
    found, largest = at.estimate(policy, mean), at.gap(policy, worst)
    if found is None or largest is None:
        return ["0", MISSING, MISSING]
    average = Cell(*mean_and_margin(found.scaled(100))) if found.mean else "0"
    return [f"{at.total(policy, count):,.0f}", average, number(100 * largest)]
