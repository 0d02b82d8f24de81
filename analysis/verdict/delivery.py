"""Sentences on how the streams were delivered: what that saves, and from which sites."""

from collections.abc import Iterator, Sequence

from analysis.statistics.comparison import Comparison
from analysis.statistics.wording import counted, joined, name, rate, rough, rough_percent, some
from analysis.verdict.criteria import delivery
from analysis.verdict.judging import Judgement

_SITE_KINDS = {"caches": "cache", "relay": "relay", "replicate_at": "copying node"}
_LARGE_FACTOR = 2
_MOST_ENTRIES, _MOST_SITES = 4, 6


def savings(judged: Judgement, best: str) -> Iterator[str]:
    """An entry that overloads links, or delivers less, saves nothing."""
    at, baseline = judged.at, judged.baseline
    carried = at.means("bandwidth_mbps")
    if any(run.facts.unicast for run in at.runs[baseline]):
        saving = [
            policy
            for policy in sorted(carried, key=carried.__getitem__)
            if carried[policy] < carried[baseline]
            and not (at.overloads(policy) or any(f.leads(baseline, policy) for f in delivery(at)))
        ]
        clauses = [
            f"{name(policy)} saves {rough_percent(1 - carried[policy] / carried[baseline])}"
            for policy in saving[:_MOST_ENTRIES]
        ]
        if clauses:
            whole = f"the {rate(carried[baseline])} that {name(baseline)} puts on the links"
            yield f"Of {whole}, {joined(clauses)}."
            return
    ours, theirs = carried.get(best), at.means("unicast_mbps").get(best, 0)
    if ours and theirs >= _LARGE_FACTOR * ours and not at.overloads(best):
        yield (
            f"{name(best)} puts {rate(ours)} on the links; a copy for each viewer from the source "
            f"would take {rate(theirs)}, {rough(theirs / ours)} times as much."
        )


def copies_per_node(names: list[str]) -> str:
    return (
        f"Under {some(names, _MOST_ENTRIES)}, replicate_at counts a copy for each node, not for "
        "each viewer; for that, set control.multicast_share = 0."
    )


def chosen_sites(points: Sequence[Comparison]) -> Iterator[str]:
    """Each choice once, however many entries share it. The report has the longer lists."""
    choices = dict.fromkeys(
        (key, (*first.facts.sites[key],), is_proven)
        for at in points
        for first, *_ in at.runs.values()
        for key, is_proven in first.facts.best_sites.items()
    )
    for key, sites, is_proven in choices:
        what = f"The best place for {counted(len(sites), _SITE_KINDS[key])}"
        if not is_proven:
            yield f"{what} was found by a local search, which may have missed a better one."
        elif len(sites) <= _MOST_SITES and len(points) == 1:
            yield f"{what} is {joined(sites)}."


def sites_in_words(key: str, sites: list[str]) -> str:
    return f"{counted(len(sites), _SITE_KINDS[key])} at {joined(sites)}"
