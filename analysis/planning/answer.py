"""A plan's first screen, in sentences: what to buy, for which rule, and why."""

from collections import defaultdict
from typing import Any

import polars as pl

from analysis.planning.plan import LINK, Plan
from analysis.statistics.wording import (
    Finding,
    brief,
    counted,
    joined,
    joined_clauses,
    name,
    percent,
    rate,
    rate_unit,
    some,
)

Row = dict[str, Any]
CONFIRMED = "Confirmed"
_FAILING = {
    "link": ("link",),
    "member": ("parallel link or LAG port", "parallel links or LAG ports"),
    "node": ("node",),
    "site": ("cache or SFU", "caches or SFUs"),
    "risk_group": ("risk group",),
    "scheduled": ("scheduled outage",),
}
_NAMED_CAUSES, _LEAST_SHARE = 3, 0.05


def answer(plan: Plan) -> list[str]:
    """A sentence for each entry, the baseline first."""
    sentences: list[str] = []
    unknown, has_unit = unknown_links(plan), False
    are_alike = plan.upgrades.is_empty() and plan.reached and not any(plan.turned_away.values())
    for entry in plan.entries[: 1 if are_alike else None]:
        label, upgrades = name(entry["policy"]), plan.upgrades.filter(policy=entry["policy"])
        if not entry["links"]:
            text = "no link of known capacity has to grow" if unknown else "nothing to add"
            text = (
                "no link has to grow" if plan.turned_away[entry["policy"]] and not unknown else text
            )
            text = "no link seems to lack capacity" if plan.network.lacks_records else text
        elif has_unit and not (plan.counts_ports and len(plan.port_rates) > 1):
            text = f"{entry['ports']:,}" if plan.counts_ports else rate(entry["add_mbps"])
        else:
            text = f"add {amount(plan, upgrades)} on {counted(entry['links'], 'link')}"
            has_unit = True
        if sentences:
            text = f"With {label}, {text}"
        else:
            text += f" by year {plan.years}" * bool(plan.years)
            text += f" with {'any policy' if are_alike else label}" * (len(plan.entries) > 1)
            text = f"With {plan.maintenance} out, {text}" if plan.maintenance else text
        end = "." if entry["confirmed"] else " (NOT confirmed)."
        end += " The sites are too small, and turn people away." * plan.turned_away[entry["policy"]]
        sentences.append(text[0].upper() + text[1:] + end)
    if unknown:
        blind = f"The capacity of {counted(unknown, 'link')} is unknown"
        if plan.network.has_capacity.any():
            sentences[0] += f" {blind}, so this is no all-clear."
        else:
            doubt = "" if plan.reached else " (NOT confirmed)"
            sentences = [f"{blind}, so this plan gives needs and no purchases{doubt}."]
    if plan.network.lacks_records:
        sentences[0] += (
            " The database lacks records that routes depend on, so this is no all-clear."
        )
    if plan.maintenance and len(cut := plan.losses.filter(failure=plan.maintenance)):
        sentences[0] += f" The outage itself cuts off {lost(cut.max().row(0, named=True))}."
    return sentences


def amount(plan: Plan, upgrades: pl.DataFrame) -> str:
    """Ports by their rate, the fastest first."""
    if not plan.counts_ports:
        return rate(sum(upgrades["add_mbps"]))
    rates = upgrades.group_by("port_mbps").agg(pl.sum("ports")).sort("port_mbps", descending=True)
    return joined([f"{counted(ports, 'port')} of {port(mbps)}" for mbps, ports in rates.rows()])


def lost(row: Row) -> str:
    viewers = [counted(max(round(row["viewers"]), 1), "viewer")] * bool(row["viewers"])
    return joined(viewers + [f"{rate(row['demands_mbps'])} of demands"] * bool(row["demands_mbps"]))


def unknown_links(plan: Plan) -> int:
    return plan.links.filter(pl.col("capacity_mbps").is_null()).select(LINK).n_unique()


def introduction(plan: Plan) -> str:
    sharing: dict[str, list[str]] = {}
    for policy, (utilization, blocking) in plan.targets.items():
        rule = f"at most {percent(blocking)} are not served" if blocking else "nobody is refused"
        rule = f"no link is over {percent(utilization)} full" if utilization else rule
        sharing.setdefault(rule, []).append(name(policy))
    rules = [f"{rule} under {some(policies)}" for rule, policies in sharing.items()]
    text = f"The capacity at which {', and '.join(rules if len(rules) > 1 else sharing)}, with "
    text += "no further failure" if plan.maintenance else "all links up"
    if plan.failure_count:
        kinds = [counted(count, *_FAILING[kind]) for kind, count in plan.failure_kinds.items()]
        text += f", and with the failure of any one of {joined(kinds)}"
    growth = [f"All traffic grows by {percent(plan.growth)} a year."] * bool(plan.years)
    return " ".join([f"{text}.", *growth, *plan.premises])


def reasons(plan: Plan, policy: str, most: int) -> list[str]:
    """A sentence for each of the fullest links that have to grow."""
    links: dict[tuple[frozenset[str], int], str] = {}
    for _, rows in plan.causes.filter(policy=policy).group_by(
        "from", "to", "member", maintain_order=True
    ):
        if len(links) == most:
            break
        arc = rows.row(0, named=True)
        when = f"when {arc['failure']} fails" if arc["failure"] else "with no failure"
        peak = percent(arc["utilization_peak"]) + f" in year {plan.years}" * bool(plan.years)
        text = f"{arc_name(arc)} at {peak} {when}: {_load(rows, plan.caches[policy])}."
        links.setdefault((frozenset((arc["from"], arc["to"])), arc["member"]), text)
    return list(links.values())


def _load(causes: pl.DataFrame, caches: list[str]) -> str:
    """The largest sources of video by name, and then the rest, all in one unit."""
    named, rest, total = dict[str, float](), defaultdict[str, float](float), sum(causes["mbps"])
    for kind, source, mbps in causes["kind", "source", "mbps"].rows():
        is_video = kind in ("unicast", "multicast")
        if is_video and len(named) < _NAMED_CAUSES and mbps >= _LEAST_SHARE * total:
            where = f"the cache at {source}" if kind == "unicast" and source in caches else source
            named[f"{'video' if kind == 'unicast' else kind} from {where}"] = mbps
        else:
            rest[kind] += mbps
    for kind, what in (("demand", "demands"), ("background", "background")):
        # Beside video that is named, the rest is one figure.
        if rest[kind] >= max(sum(rest.values()) / (1 if named else 2), total / 1000):
            named[what] = rest.pop(kind)
    if sum(rest.values()) >= total / 1000:
        named["everything else" if named else "traffic from many sources"] = sum(rest.values())
    size, unit = rate_unit(min(max(named.values()), 1e3))
    first, *others = ((brief(mbps / size), what) for what, mbps in named.items())
    return joined_clauses([f" {unit} of ".join(first), *map(" of ".join, others)])


def verdicts(plan: Plan) -> list[Finding]:
    """What the runs on the planned network found, for each entry that had some."""
    found = []
    for policy in plan.confirmations["policy"].unique(maintain_order=True):
        cases = plan.confirmations.filter(policy=policy)
        tried = cases.filter(pl.col("runs") > 0)
        text = f"In {counted(sum(tried['runs']), 'run')} on its planned network, "
        text += (_fullest if plan.targets[policy].utilization else _not_served)(name(policy), tried)
        if len(tried) < len(cases):
            text += (
                f". Every failure was sized for; the tightest {len(tried) - 1:,} of "
                f"{len(cases) - 1:,} were run again"
            )
        missed = cases.filter(~pl.col("confirmed"))["failure"].fill_null("no failure").to_list()
        if missed:
            text += f". This plan is NOT confirmed to keep the target with {some(missed)}"
        found.append(Finding("Not confirmed" if missed else CONFIRMED, f"{text}."))
    return found


def _fullest(label: str, tried: pl.DataFrame) -> str:
    return f"the fullest link under {label} peaked at {percent(max(tried['utilization_peak']))}"


def _not_served(label: str, tried: pl.DataFrame) -> str:
    usual, *failures = tried.rows(named=True)
    text = (
        f"{label} left {percent(usual['blocking'])} of {counted(usual['joins'], 'join')} not "
        "served with no failure"
    )
    if usual["protected_share"]:
        text += f", and protected {percent(usual['protected_share'])} of its viewers"
    if not failures:
        return text
    worst = max(failures, key=lambda row: row["blocking"])
    who = "those who still had a path in time"
    if not worst["blocking"]:
        return f"{text}. Under each failure, it served {who}"
    share = percent(worst["blocking"])
    return f"{text}. Under the worst, {worst['failure']}, it left {share} of {who}"


def arc_name(row: Row, joint: str = ">") -> str:
    member = f", member {row['member']}" if row["member"] > 1 else ""
    return f"{row['from']} {joint} {row['to']}{member}"


def port(mbps: float) -> str:
    size, unit = rate_unit(mbps)
    return f"{exact(mbps / size)} {unit}"


def exact(value: float) -> str:
    return f"{value:,.12g}"
