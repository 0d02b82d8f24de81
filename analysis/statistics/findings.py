"""The finding in plain sentences.

A policy is called best only where its paired difference from every rival excludes zero, and never
ahead of a policy that clearly blocked less.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from analysis.folder.manifest import Manifest
from analysis.folder.results import Results
from analysis.statistics.capacity import carried_loads, line_through, load_axis
from analysis.statistics.comparison import Comparison, Ranking, comparisons
from analysis.statistics.intervals import Estimate
from analysis.statistics.tables import BANDWIDTH, COST, SETUP, Metric, load_interval_text, load_text
from analysis.statistics.wording import (
    brief,
    counted,
    name,
    names,
    number,
    percent,
    plain,
    with_margin,
)

REASONS = {
    "blocked_capacity": "for lack of capacity",
    "blocked_delay": "by the delay bound",
    "blocked_unreachable": "for lack of a path",
}
_UNICAST = {COST: ("cost_rate", "unicast_cost_rate"), BANDWIDTH: ("bandwidth_mbps", "unicast_mbps")}


class Finding(NamedTuple):
    topic: str
    text: str
    """Policies' labels are marked as `wording.name` does."""


def findings(results: Results) -> list[str]:
    manifest, points = results.manifest, comparisons(results)
    if not points:
        return []
    at = focus(manifest, points)
    sentences = [plain(finding.text) for finding in policy_findings(at)]
    if len(manifest.points) > 1:
        sentences[0] = f"At {manifest.describe(at.point)}: {sentences[0]}"
    return [plain(finding.text) for finding in load_findings(manifest, points, at)] + sentences


def focus(manifest: Manifest, points: Mapping[int, Comparison]) -> Comparison:
    """The point to describe in detail: the last, or the first load that blocks above the target."""
    most = max(len(at.runs) for at in points.values())
    complete = {point: at for point, at in points.items() if len(at.runs) == most}
    last, axis = max(complete), load_axis(manifest)
    if axis is None:
        return complete[last]
    line = [complete[point] for point in line_through(manifest, last, axis) if point in complete]
    for at in line:
        if min(at.means("blocking").values(), default=0.0) > manifest.target_blocking:
            return at
    return line[-1]


def contenders(at: Comparison) -> list[str]:
    """The policies that did not clearly block more than the one that blocked least."""
    ranking = at.rank("blocking")
    return [policy for policy in at.policies if ranking is None or policy not in ranking.higher]


def leader(at: Comparison) -> str:
    """The contender with the lowest mean cost. It need not be a clear winner."""
    ranking = at.rank(COST.column, contenders(at))
    return ranking.lowest if ranking else contenders(at)[0]


def policy_findings(at: Comparison) -> list[Finding]:
    if not at.occurs("joins"):
        return [Finding("No joins", "Nobody joined inside the measured window.")]
    topics = {
        "Blocking": f"{_blocking(at)} {_main_reason(at)}",
        "Cost": _economy(at, COST),
        "Bandwidth": _economy(at, BANDWIDTH),
        "Latency and reroutes": _price(at, leader(at)),
    }
    return [Finding(topic, text.strip()) for topic, text in topics.items() if text]


def _blocking(at: Comparison) -> str:
    means, ranking = at.means("blocking"), at.rank("blocking")
    assert ranking is not None
    best, worst = ranking.lowest, max(means, key=means.__getitem__)
    if means[worst] == 0:
        bound = max(at.zero_bound(policy, "blocking") or 0.0 for policy in means)
        return f"No join was blocked, which puts blocking below {percent(bound)} (95% bound)."
    if means[best] == 1:
        return "Every join was blocked."
    if len(means) == 1:
        return f"{name(best)} blocked {_blocked(at, best)}."
    if means[best] == means[worst]:
        return f"Every policy blocked {percent(means[best])} of joins."
    if not ranking.higher:
        spread = (
            f"Blocking ran from {percent(means[best])} of joins under {name(best)} to "
            f"{percent(means[worst])} under {name(worst)}"
        )
        if at.replicated:
            return f"{spread}, a difference that may be chance."
        return f"{spread}. One replication cannot tell whether that is chance."
    rival = at.baseline if at.baseline in ranking.higher else ranking.higher[-1]
    against = f"{_blocked(at, best)}, against {percent(means[rival])} for {_title(at, rival)}"
    if not ranking.level:
        return f"Blocking differs. {name(best)} blocked least: {against}."
    return f"Blocking differs. {name(best)} blocked {against}; {_level(ranking)}."


def _blocked(at: Comparison, policy: str) -> str:
    found = at.estimate(policy, "blocking")
    if found and found.mean:
        return f"{with_margin(found.scaled(100), '%')} of joins"
    return f"none of {counted(at.total(policy, 'joins'), 'join')}"


def _title(at: Comparison, policy: str) -> str:
    return f"the baseline {name(policy)}" if policy == at.baseline else name(policy)


def _level(ranking: Ranking) -> str:
    others = names(ranking.level) if len(ranking.level) < 6 else f"{len(ranking.level)} others"
    return f"{others} cannot be told apart from it"


def _main_reason(at: Comparison) -> str:
    counts = {why: sum(at.total(p, column) for p in at.policies) for column, why in REASONS.items()}
    why, total = max(counts, key=counts.__getitem__), sum(counts.values())
    if not total:
        return ""
    share = (
        "All" if counts[why] == total else f"Over all policies, {percent(counts[why] / total)} of"
    )
    return f"{share} blocked joins were refused {why}."


def _economy(at: Comparison, metric: Metric) -> str:
    what, means = f"{metric.title.lower()} per delivered Mbit/s", at.means(metric.column)
    fair = contenders(at)
    ranking = at.rank(metric.column, fair)
    if ranking is None:
        return ""
    best = ranking.lowest
    gains = _gains(at, best, metric)
    if len(means) == 1:
        return f"Under {name(best)}, {what} was {number(means[best])}{gains}."
    if math.isclose(min(means.values()), max(means.values())):
        return f"Every policy's {what} was {number(means[best])}{gains}."
    if not at.replicated:
        blocked = at.means("blocking").get(best)
        beside = f", with {percent(blocked)} of joins blocked" if blocked else ""
        return (
            f"In this one replication, {what} ran from {number(max(means.values()))} down to "
            f"{number(means[best])} under {name(best)}{beside}{gains}."
        )
    lower = [policy for policy in means if means[policy] < means[best]]
    among = "Of the policies that blocked least, " if lower and len(fair) > 1 else ""
    rivals = at.rank(metric.column, [policy for policy in means if policy not in lower])
    assert rivals is not None
    caveat = _caveat(at, best)
    if caveat or (lower and len(fair) == 1):
        text = f"Under {name(best)}, {what} was {number(means[best])}{gains}."
    elif rivals.level:
        text = f"{among}{name(best)} had the lowest mean {what}{gains}; but {_level(rivals)}."
    else:
        text = f"{among}{name(best)} needed the least {what}{gains}."
    if lower:
        text += f" The mean is lower for {names(lower)}, but with more viewers refused."
    return text + caveat


def _caveat(at: Comparison, policy: str) -> str:
    """Few replications can leave even a large difference in blocking unproven."""
    means = at.means("blocking")
    least = min(means, key=means.__getitem__)
    if means.get(policy, 0.0) <= 1.25 * means[least] + 0.001:
        return ""
    return (
        f" {name(policy)} blocked {percent(means[policy])} of joins, "
        f"though, and {name(least)} {percent(means[least])}."
    )


def _gains(at: Comparison, policy: str, metric: Metric) -> str:
    gains = []
    if (change := at.change(policy, metric.column)) and change.excludes_zero:
        gains.append(f"{_less_or_more(change)} than {name(at.baseline)}")
    if (share := at.ratio(policy, *_UNICAST[metric])) and not math.isclose(share.mean, 1):
        saving = Estimate(share.mean - 1, share.half_width, share.count)
        gains.append(f"{_less_or_more(saving)} than unicast")
    return f": {' and '.join(gains)}" if gains else ""


def _less_or_more(change: Estimate) -> str:
    size = with_margin(change.scaled(math.copysign(100, change.mean)), "%")
    return f"{size} {'less' if change.mean < 0 else 'more'}"


def _price(at: Comparison, policy: str) -> str:
    setup, reroutes = at.means(SETUP.column), at.means("reroutes")
    if policy not in setup:
        return ""
    rival = at.baseline if policy != at.baseline and at.baseline in setup else None
    text = f"Under {name(policy)}, a join that needed a new branch took {number(setup[policy])} ms"
    text += " on average"
    if rival is not None:
        text += f", against {number(setup[rival])} ms under {name(rival)}"
        if at.replicated and not at.differs(policy, SETUP.column):
            text += " (no clear difference)"
    if not reroutes.get(policy):
        text += ". It moved no receiver to another path"
    else:
        text += f". It moved receivers to another path {brief(reroutes[policy])} times a run"
    if rival is not None and (theirs := reroutes.get(rival, 0.0)) != reroutes.get(policy, 0.0):
        text += f"; {name(rival)} " + (f"{brief(theirs)} times" if theirs else "never did")
    return f"{text}."


def load_findings(
    manifest: Manifest, points: Mapping[int, Comparison], at: Comparison
) -> list[Finding]:
    carried, axis = carried_loads(manifest, points, at.point), load_axis(manifest)
    if not carried or axis is None:
        return []
    key, target = manifest.sweep[axis].key, percent(manifest.target_blocking)
    most = max(carried, key=lambda policy: carried[policy].load)
    least = min(carried, key=lambda policy: carried[policy].load)

    def load(policy: str) -> str:
        interval = carried[policy].interval and f" (95%: {load_interval_text(carried[policy])})"
        return f"{load_text(carried[policy])}{interval or ''} under {name(policy)}"

    if carried[least].load == math.inf:
        text = f"Mean blocking stayed within {target} at every swept {key}; sweep higher loads."
    elif carried[most].load == -math.inf:
        text = f"Mean blocking was above {target} at the lowest {key} already; sweep lower loads."
    else:
        text = f"Blocking reached {target} at a {key} of {load(most)}"
        rival = at.baseline if at.baseline in carried and at.baseline != most else least
        text += f", and of {load(rival)}." if rival != most else "."
        if (ours := carried[most].interval) and len(carried) > 1:
            level = [
                policy
                for policy, theirs in carried.items()
                if policy != most and (theirs.interval is None or theirs.interval[1] >= ours[0])
            ]
            if level:
                text += f" The interval of {name(most)} overlaps that of {names(level)}."
            else:
                text += f" {name(most)} carried the most."
    held = manifest.describe(at.point, without=key)
    return [Finding("Load carried", f"With {held}: {text}" if held else text)]
