"""Clauses that the verdict on one answer shares with the verdict across settings."""

from collections.abc import Mapping, Sequence

from analysis.folder.manifest import Manifest
from analysis.statistics import metrics
from analysis.statistics.comparison import NOT_SERVED
from analysis.statistics.metrics import Metric
from analysis.statistics.wording import (
    apart,
    counted,
    joined,
    name,
    percent,
    rough,
    rough_percent,
    shortened,
)
from analysis.verdict.criteria import Figure, Margin
from analysis.verdict.judging import Judgement, Judgements
from analysis.verdict.networks import PooledFigure

WORTH_TELLING = Margin(0.05)
ONE_DRAW = "one replication cannot rule out chance: run five or more"
_MOST_NAMED = 5
_LONGEST_SETTING = 120


def names(policies: Sequence[str], word: str = "and") -> str:
    named = list(map(name, policies))
    if len(named) > _MOST_NAMED:
        named[_MOST_NAMED - 1 :] = [f"{len(named) - _MOST_NAMED + 1} others"]
    return joined(named, word)


def title(judged: Judgement, policy: str) -> str:
    return "the baseline " * (policy == judged.at.baseline) + name(policy)


def setting_words(manifest: Manifest, setting: Mapping[str, str]) -> str:
    return shortened(manifest.words_for(setting), _LONGEST_SETTING)


def run_or_keep(judgements: Judgements) -> str:
    """The recommended policy, and why it is named if others tie with it."""
    judged, found = judgements.answers[0], judgements.recommended
    assert found is not None
    if found.policy == judged.baseline:
        return f"keep {title(judged, found.policy)}"
    run = f"run {name(found.policy)}"
    if found.reason:
        return f"{run}, which ties with {names(found.ties)}, and {found.reason}"
    return f"{run}, which may be ahead of {names(found.ties)}" if found.ties else run


def shortcomings(judgements: Judgements, policies: Sequence[str]) -> str:
    """A clause for where even the best of these policies overloads links, or serves too few."""
    settings = [each.at for each in judgements.settings if not each.load]
    target = judgements.manifest.target_blocking
    shares = [min(at.means(NOT_SERVED).get(p, 0.0) for p in policies) for at in settings]
    told = ["links overload even so"] * any(all(map(at.overloads, policies)) for at in settings)
    if missed := [share for share in shares if share > target]:
        # With the digits that tell it from both the target and everybody.
        worst = max(missed)
        share = max(rough_percent(worst), f"{apart(100 * worst, 100 * target)[0]}%", key=len)
        if len(judgements.settings) > 1:
            word, noun = ("at", "setting") if len(judgements.answers) > 1 else ("on", "network")
            share = f"{word} {counted(len(missed), noun)} {'up to ' * (len(missed) > 1)}{share}"
        told.append(f"{share} of people are not served (the target is {percent(target)})")
    return f", though {joined(told)}" if told else ""


def price(answers: Sequence[Judgement], policy: str, rival: str) -> str:
    """What is clearly worse under the policy than under the rival, each at its worst setting."""
    by_load = any(each.by_load for each in answers)
    at = answers[0].at
    asked = [
        (metrics.PEOPLE_NOT_SERVED, "percentage points", "more not served"),
        (metrics.OUTAGE, "", "more viewer-seconds of outage per run"),
        *[(metrics.MEAN_RATE, "Mbit/s", "less mean rate")] * metrics.rates_adapt(at),
        *[(metrics.cost_metric(at), "%", "more cost")] * (not by_load),
        (metrics.SETUP, "ms", "more setup latency"),
        (metrics.DELAY, "ms", "more worst-case delay"),
        (metrics.REROUTES, "", "more reroutes per run"),
        *[(metrics.STATE, "%", "more state in routers")] * (not by_load),
    ]
    prices = [
        f"{amount} {words}"
        for metric, unit, words in asked
        if (amount := _worst_loss(answers, metric, unit, policy, rival))
    ]
    where = "at equal load, " * by_load
    if not prices:
        limit = percent(WORTH_TELLING.share)
        return f"{where}there is no clear price above {limit} in setup latency, delay or reroutes"
    return f"{where}the price is {'up to ' * (len(answers) > 1)}{joined(prices)}"


def _worst_loss(
    answers: Sequence[Judgement], metric: Metric, unit: str, policy: str, rival: str
) -> str:
    figures = [each.figure(Figure(each.at, metric, "", WORTH_TELLING)) for each in answers]
    worse = [each for each in figures if each.pair(policy, rival) and each.beats(rival, policy)]
    pairs = [pair for each in worse if (pair := each.pair(policy, rival))]
    if not pairs:
        return ""
    are_geometric = all(isinstance(each, PooledFigure) and each.is_geometric for each in worse)
    if (unit == "%" or are_geometric) and all(theirs for _, theirs in pairs):
        return rough_percent(max(abs(ours / theirs - 1) for ours, theirs in pairs))
    most = max(abs(ours - theirs) for ours, theirs in pairs)
    return f"{rough(most * metric.scale)} {unit.strip('%')}".rstrip()
