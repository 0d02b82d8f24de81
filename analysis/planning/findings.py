"""A plan in sentences and tables, for the terminal and the page alike."""

from collections.abc import Callable
from typing import Any

import polars as pl

from analysis.planning.plan import FAILURES_CSV, UPGRADES_CSV, Plan
from analysis.statistics.tables import TextTable
from analysis.statistics.wording import (
    MISSING,
    Finding,
    counted,
    joined,
    name,
    number,
    percent,
    rate,
    rate_unit,
    some,
)

_CAUSES = {
    "disconnected": "no path",
    "controller": "controller cut off",
    "delay": "delay bound",
}

Row = dict[str, Any]


def answer(plan: Plan) -> list[str]:
    """A sentence for each entry, the baseline first."""
    entries = _entries(plan)
    sentences: list[str] = []
    has_unit = False
    for entry in entries:
        label, is_first = name(entry["policy"]), not sentences
        amount = f"{entry['ports']:,}" if _in_ports(plan) else rate(entry["add_mbps"])
        if not entry["links"]:
            text = "nothing to add"
        elif has_unit and not (_in_ports(plan) and len(_port_rates(plan)) > 1):
            text = amount
        else:
            if _in_ports(plan):
                amount = _ports_by_rate(plan.upgrades.filter(policy=entry["policy"]))
            text, has_unit = f"add {amount} on {counted(entry['links'], 'link')}", True
        if is_first:
            text = text[0].upper() + text[1:] + f" with {label}" * (len(entries) > 1)
        else:
            text = f"With {label}, {text}"
        sentences.append(text + ("." if entry["confirmed"] else " (NOT confirmed)."))
    return sentences


def introduction(plan: Plan) -> str:
    sharing: dict[str, list[str]] = {}
    for policy, target in plan.targets.items():
        rule = f"at most {percent(plan.manifest.target_blocking)} are not served"
        rule = f"no link is over {percent(target)} full" if target else rule
        sharing.setdefault(rule, []).append(name(policy))
    rules = [f"{rule} under {some(policies)}" for rule, policies in sharing.items()]
    failures = f" and with any one of {counted(plan.failure_count, 'failure')}"
    first = (
        f"The capacity at which {', and '.join(rules if len(rules) > 1 else sharing)}, "
        f"with all links up{failures if plan.failure_count else ''}."
    )
    return " ".join([first, *plan.premises])


def purchases(plan: Plan) -> TextTable:
    size, unit = rate_unit(min(max(plan.summary["add_mbps"]), 1e3))
    columns: dict[str, Callable[[Row], str]] = {
        "Policy": lambda entry: name(entry["policy"]),
        f"To add ({unit})": lambda entry: _exact(entry["add_mbps"] / size),
        "Links": lambda entry: f"{entry['links']:,}",
        "Ports": lambda entry: f"{entry['ports']:,}",
        "Not served": lambda entry: percent(entry["blocking"]),
    }
    note = "A link or bundle counts once, in the direction that lacks more. "
    if _in_ports(plan):
        rates = _port_rates(plan)
        note += (
            f"A port adds {_port(*rates) if len(rates) == 1 else 'its rate'} in both directions."
        )
    else:
        del columns["Ports"]
        note += 'To count ports, give their rate, as in --step "100 Gbps".'
    if plan.network.bundles:
        note += (
            " What is added enlarges a bundle's present members, as ports do a LAG. As further "
            "parallel links, it would change how traffic splits."
        )
    if plan.confirmations.is_empty():
        del columns["Not served"]
    rows = [[cell(entry) for cell in columns.values()] for entry in _entries(plan)]
    return TextTable("", list(columns), rows, [note])


def totals(plan: Plan) -> TextTable:
    baseline = plan.manifest.baseline
    columns: dict[str, Callable[[Row], str]] = {
        "Policy": lambda entry: name(entry["policy"]),
        "Total, all links up": lambda entry: number(entry["total_all_up"]),
        "Total": lambda entry: number(entry["total"]),
        "Saving": lambda entry: percent(None if entry["policy"] == baseline else entry["saving"]),
        "To add": lambda entry: number(entry["to_add"]),
    }
    note = "These are Mbit/s x cost, summed over both directions of every link."
    if not plan.failure_count:
        del columns["Total, all links up"]
    if len(plan.manifest.policies) == 1:
        del columns["Saving"]
    else:
        note += f" The saving is against {name(baseline)}."
    rows = [[cell(entry) for cell in columns.values()] for entry in _entries(plan)]
    return TextTable("Capacity weighted by cost", list(columns), rows, [note])


def verdicts(plan: Plan) -> list[Finding]:
    """What the confirmation found, for each policy that had one."""
    found = []
    for policy in plan.confirmations["policy"].unique(maintain_order=True):
        cases = plan.confirmations.filter(policy=policy)
        all_up = cases.row(0, named=True)
        text = (
            f"With all links up, {name(policy)} left {percent(all_up['blocking'])} not served "
            f"({_sample(all_up['runs'], all_up['joins'])})"
        )
        if all_up["protected_share"]:
            text += f" and protected {percent(all_up['protected_share'])} of its viewers"
        text += _under_failures(cases.drop_nulls("failure"))
        missed = cases.filter(~pl.col("confirmed"))["failure"].fill_null("all links up")
        if len(missed):
            text += (
                ". This plan is NOT confirmed to keep the target in these cases: "
                f"{some(missed.unique(maintain_order=True).to_list())}"
            )
        found.append(Finding("Not confirmed" if len(missed) else "Confirmed", f"{text}."))
    return found


def _under_failures(cases: pl.DataFrame) -> str:
    tried = cases.drop_nulls("blocking").sort("blocking", descending=True, maintain_order=True)
    if tried.is_empty():
        return ""
    worst = tried.row(0, named=True)
    text = (
        f". Under the worst failure, {worst['failure']}, it left "
        f"{percent(worst['blocking'])} ({_sample(worst['runs'], worst['joins'])})"
        if worst["blocking"]
        else ", and under no failure did it lack capacity"
    )
    if len(tried) < len(cases):
        text += (
            f". Every failure was sized for; only the tightest, {tried['failure'].n_unique()} of "
            f"{cases['failure'].n_unique()}, were run again on the plan"
        )
    return text


def upgrades(plan: Plan, most: int) -> TextTable:
    """A row for each link or bundle, and a column for each entry. The first entry that has to
    upgrade a link gives its row the place, the direction and the failure."""
    if plan.upgrades.is_empty():
        return TextTable("No link to upgrade" + _fullest(plan), [], [], [])
    policies = [entry["policy"] for entry in _entries(plan)]
    links: dict[tuple[frozenset[str], int], dict[str, Row]] = {}
    for policy in policies:
        for row in plan.upgrades.filter(policy=policy).rows(named=True):
            links.setdefault((frozenset((row["from"], row["to"])), row["member"]), {})[policy] = row
    size, unit = rate_unit(min(max(plan.upgrades["need_mbps"]), 1e3))

    def to_add(row: Row | None) -> str:
        if row is None:
            return MISSING
        ports = f" ({counted(row['ports'], 'port')})" if row["port_mbps"] > 1 else ""
        return f"+{_exact(row['add_mbps'] / size)}{ports}"

    header = ["Link", f"Now ({unit})", *(f"{name(p)} ({unit})" for p in policies), "Decided by"]
    rows = []
    for by_policy in list(links.values())[:most]:
        first = next(iter(by_policy.values()))
        adds = [to_add(by_policy.get(policy)) for policy in policies]
        now, failure = _exact(first["capacity_mbps"] / size), first["worst_failure"]
        rows.append([_link(first), now, *adds, failure or "all links up"])
    notes = [f"{UPGRADES_CSV} has {len(links) - most:,} more."] if len(links) > most else []
    if not plan.failure_count:
        header, *rows = (row[:-1] for row in (header, *rows))
    elif len(policies) > 1:
        notes.append("The failure is that of the first policy that has to upgrade the link.")
    return TextTable(f"{counted(len(links), 'link')} to upgrade", header, rows, notes)


def _link(row: Row) -> str:
    which = f", member {row['member']}" if row["member"] > 1 else ""
    members = f" ({row['members']} members)" if row["members"] > 1 else ""
    return f"{row['from']} - {row['to']}{which}{members}"


def _fullest(plan: Plan) -> str:
    row = plan.failures.sort("utilization_peak", descending=True, maintain_order=True).row(
        0, named=True
    )
    return (
        f"; the fullest, {row['from']} > {row['to']}, peaks at {percent(row['utilization_peak'])}"
    )


def failures(plan: Plan, policy: str, most: int) -> TextTable:
    table = plan.failures.filter(policy=policy)
    rows = [
        [
            row["failure"] or "all links up",
            f"{row['from']} > {row['to']}" + f", member {row['member']}" * (row["member"] > 1),
            percent(row["utilization_peak"]),
            f"{row['overloaded_arcs']:,}",
        ]
        for row in table.head(most).rows(named=True)
    ]
    usual = table.filter(pl.col("failure").is_null()).row(0, named=True)
    notes = [
        f"With all links up, the fullest arc peaks at {percent(usual['utilization_peak'])}. "
        f"Loads are those with nothing refused. {FAILURES_CSV} has every failure, and names the "
        "overloaded arcs."
    ]
    header = ["Failure", "Fullest arc", "Its peak", "Arcs overloaded"]
    return TextTable(f"On today's capacities, under {name(policy)}", header, rows, notes)


def single_points(plan: Plan, most: int) -> TextTable:
    """Policies that lose viewers to a failure for the same cause share a row."""
    losses = plan.losses.group_by("failure", "cause", maintain_order=True).agg(
        "policy", pl.col("cut_off").first(), pl.col("viewers", "share").max()
    )
    losses = losses.sort("viewers", descending=True, maintain_order=True)
    rows = []
    for failure, cause, policies, cut_off, viewers, share in losses.head(most).rows():
        only = f" ({some(policies)})" if len(policies) < len(plan.manifest.policies) else ""
        nodes = some(cut_off) if cut_off else MISSING
        rows.append([failure, _CAUSES[cause] + only, nodes, number(viewers), percent(share)])
    header = ["Failure", "Cause", "Nodes cut off", "Viewers lost", "Share of audience"]
    notes = ["No capacity would serve these viewers, who are counted as a mean over the window."]
    if len(losses) > most:
        notes.append(f"{counted(len(losses) - most, 'more failure')} cost fewer.")
    title = "Single points of failure" if rows else "No single point of failure"
    if plan.network.demands is not None:
        title += " for viewers"
    return TextTable(title, header, rows, notes if rows else [])


def _sample(runs: int, joins: int) -> str:
    return f"{counted(joins, 'join')} in {counted(runs, 'run')}"


def _entries(plan: Plan) -> list[Row]:
    """The summary's rows, the baseline first."""
    rows = plan.summary.rows(named=True)
    return sorted(rows, key=lambda row: row["policy"] != plan.manifest.baseline)


def _in_ports(plan: Plan) -> bool:
    """Whether to count upgrades in ports. The default step is smaller than any real port."""
    return min(_port_rates(plan)) > 1


def _port_rates(plan: Plan) -> set[float]:
    return set(plan.upgrades["port_mbps"]) or {plan.step_mbps}


def _ports_by_rate(upgrades: pl.DataFrame) -> str:
    rates = upgrades.group_by("port_mbps").agg(pl.sum("ports")).sort("port_mbps", descending=True)
    return joined([f"{counted(ports, 'port')} of {_port(mbps)}" for mbps, ports in rates.rows()])


def _port(mbps: float) -> str:
    size, unit = rate_unit(mbps)
    return f"{_exact(mbps / size)} {unit}"


def _exact(value: float) -> str:
    return f"{value:,.12g}"
