"""The verdict: any overload, and then at most three sentences on the choice, gain and price."""

from analysis.statistics import metrics
from analysis.statistics.comparison import NOT_SERVED, Comparison
from analysis.statistics.metrics import Metric
from analysis.statistics.wording import (
    apart,
    joined,
    name,
    percent,
    rough,
    rough_percent,
    shortened,
)
from analysis.verdict import criteria
from analysis.verdict.criteria import Figure, Margin
from analysis.verdict.judging import Judgement, Judgements
from analysis.verdict.overload import overload_sentence

_MOST_NAMED = 5
_MOST_PRICES = 4
_LONGEST_SETTING = 120
_WORTH_TELLING = Margin(0.05)
_UNTOLD = "the loads that were run do not tell"


def verdict(judgements: Judgements) -> list[str]:
    judged = judgements.main
    if not judged.delivers:
        first, *rest = _nothing_delivered(judged.at)
    elif len(judged.policies) == 1:
        first, *rest = _alone(judged)
    else:
        first, *rest = _chosen(judged, judgements.manifest.target_blocking)
    if judged.setting:
        first = (
            f"with {shortened(judged.setting, _LONGEST_SETTING)}, {first}{_elsewhere(judgements)}"
        )
    if (overload := overload_sentence(judged.at)) and judgements.manifest.sweep:
        where = shortened(judgements.manifest.in_words(judged.at.point), _LONGEST_SETTING)
        overload = f"with {where}, {overload}"
    sentences = filter(None, (overload, first, *rest))
    return [f"{text[:1].upper()}{text[1:]}".removesuffix(".") + "." for text in sentences]


def choice_in_brief(judged: Judgement) -> str:
    if not judged.delivers:
        return "nothing delivered"
    chosen = _names(judged.choice.chosen) + ", overloaded" * _overloads(judged)
    return f"perhaps {chosen}" if judged.is_too_early else chosen


def _elsewhere(judgements: Judgements) -> str:
    main, every = judgements.main, judgements.every
    if len(main.policies) == 1 or len(every) == 1 or not main.delivers or main.is_too_early:
        return ""
    best = main.baseline if main.baseline in main.choice.chosen else main.choice.chosen[0]
    same = sum(
        each.delivers and best in each.choice.chosen and not each.is_too_early for each in every
    )
    where = "every setting" if same == len(every) else f"{same} of the {len(every)} settings"
    return f"; {name(best)} is best or tied at {where}"


def _nothing_delivered(at: Comparison) -> list[str]:
    said, causes = "nobody got a stream inside the measured window", at.causes()
    return [said, f"the cause is {joined(causes)}"] if causes else [said]


def _alone(judged: Judgement) -> list[str]:
    """A single policy's own figures."""
    at, (policy,) = judged.at, judged.policies
    if judged.load:
        facts = [judged.load.fact(policy)]
    else:
        facts = [f"{each.noun} is {each.amount(each.means[policy])}" for each in judged.telling]
        facts = list(dict.fromkeys(facts))
    sentences = [f"under {name(policy)}, {joined(facts)}"]
    share = at.ratio(policy, "cost_rate", "unicast_cost_rate")
    if share and _WORTH_TELLING.separates(share.mean, 1) and not at.overloads(policy):
        sentences.append(f"it costs {rough_percent(1 - share.mean)} less than unicast")
    if setup := at.means(metrics.SETUP.column).get(policy):
        sentences.append(f"a new branch takes {rough(setup)} ms to set up")
    return sentences


def _chosen(judged: Judgement, target: float) -> list[str]:
    choice = judged.choice
    chosen, rival, ground = choice.chosen, choice.rival, choice.ground
    if rival is None or ground is None:
        return _tie(judged, target)
    if judged.at.is_one_draw:
        doubt = "but that may be chance: run five or more"
        first = f"in this one replication {_names(chosen, 'and')} did best, {doubt}"
    elif judged.is_too_early:
        return [
            f"it is too early to choose between {name(chosen[0])} and {name(rival)}",
            f"under {name(chosen[0])}, {ground.gain(chosen, rival)}, but that may be chance",
            ground.to_settle(chosen[0], rival),
        ]
    elif chosen == [judged.at.baseline]:
        first = f"keep the baseline {name(chosen[0])}{_over_target(judged, target)}"
    else:
        first = f"run {_names(chosen)}"
        if len(chosen) > 1:
            first += f", which {_UNTOLD} apart" if _is_beyond_sweep(judged) else ", which tie"
        first += _over_target(judged, target)
    gain = f"compared with {_title(judged, rival)}, {_gains(judged, rival)}"
    return [first, gain, _price(judged, rival)]


def _tie(judged: Judgement, target: float) -> list[str]:
    """The baseline is among the best, and none of them is better by enough to matter."""
    baseline, chosen = judged.baseline, judged.choice.chosen
    unsure = [p for p in chosen if any(each.matters(baseline, p) for each in judged.criteria)]
    level = [policy for policy in chosen if policy not in (baseline, *unsure)]
    behind = [policy for policy in judged.policies if policy not in chosen]
    figures = [each.noun for each in judged.telling if each.is_topic or each is judged.cost]
    nouns = [judged.load.noun] if judged.load else figures
    if not level:
        standing = "no other policy is clearly better"
    elif _is_beyond_sweep(judged):
        standing = f"{_UNTOLD} it from {_names(level)}"
    else:
        standing = f"it ties with {_names(level, 'and')} on {joined(nouns or ['delivery'])}"
        if behind:
            standing += f", ahead of {_names(behind, 'and')}"
        if unsure:
            standing += f", and may be ahead of {_names(unsure, 'and')}"
    sentences = [f"keep {_title(judged, baseline)}{_over_target(judged, target)}", standing]
    if judged.at.is_one_draw:
        sentences.append("one replication cannot rule out chance: run five or more")
    return sentences


def _is_beyond_sweep(judged: Judgement) -> bool:
    """Policies that carry more than any load that was run may still differ by much."""
    return judged.load is not None and not judged.load.is_found(judged.choice.chosen[0])


def _names(policies: list[str], word: str = "or") -> str:
    names = list(map(name, policies))
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} others"]
    return joined(names, word)


def _title(judged: Judgement, policy: str) -> str:
    if policy == judged.at.baseline:
        return f"the baseline {name(policy)}"
    return name(policy) if policy == judged.baseline else f"the runner-up {name(policy)}"


def _over_target(judged: Judgement, target: float) -> str:
    """The best of a bad lot is no good answer."""
    blocking = judged.at.means(NOT_SERVED)
    least = min(blocking.get(policy, 0.0) for policy in judged.choice.chosen)
    overloaded = "links overload even so" * _overloads(judged)
    if judged.load or least <= target:
        return overloaded and f", though {overloaded}"
    # With the digits that tell it from both the target and everybody.
    share = max(rough_percent(least), f"{apart(100 * least, 100 * target)[0]}%", key=len)
    missed = f"{share} of people are not served (the target is {percent(target)})"
    return f", though {joined([overloaded, missed] if overloaded else [missed])}"


def _overloads(judged: Judgement) -> bool:
    return not judged.load and any(map(judged.at.overloads, judged.choice.chosen))


def _gains(judged: Judgement, rival: str) -> str:
    choice, chosen = judged.choice, judged.choice.chosen
    assert choice.ground is not None
    if judged.load:
        return choice.ground.gain(chosen, rival)
    clauses = []
    for figure in judged.telling:
        is_told = figure.is_topic or (figure is judged.cost and _costs_compare(judged, rival))
        if figure is choice.ground or (is_told and all(figure.beats(p, rival) for p in chosen)):
            clauses.append(figure.gain(chosen, rival))
        elif figure.is_topic and all(figure.ties(policy, rival) for policy in chosen):
            clauses.append(figure.level(chosen, rival))
    return clauses[0] if len(clauses) == 1 else f"{', '.join(clauses[:-1])}, and {clauses[-1]}"


def _costs_compare(judged: Judgement, rival: str) -> bool:
    at, chosen = judged.at, judged.choice.chosen
    return not judged.load and all(criteria.deliver_alike(at, policy, rival) for policy in chosen)


def _price(judged: Judgement, rival: str) -> str:
    at, chosen = judged.at, judged.choice.chosen
    asked: list[tuple[Metric, str]] = [
        (metrics.PEOPLE_NOT_SERVED, "percentage points more not served"),
        (metrics.OUTAGE, "more viewer-seconds of outage per run"),
        *[(metrics.MEAN_RATE, "Mbit/s less mean rate")] * metrics.rates_adapt(at),
        *[(metrics.cost_metric(at), "more cost")] * _costs_compare(judged, rival),
        (metrics.SETUP, "ms more setup latency"),
        (metrics.DELAY, "ms more worst-case delay"),
        (metrics.REROUTES, "more reroutes per run"),
    ]
    prices = []
    for metric, words in asked:
        figure = Figure(at, metric, "", _WORTH_TELLING)
        if worse := [policy for policy in chosen if figure.beats(rival, policy)]:
            theirs = figure.means[rival]
            most = max(abs(figure.means[policy] - theirs) for policy in worse)
            in_percent = metric == metrics.cost_metric(at) and theirs
            amount = rough_percent(most / theirs) if in_percent else rough(most * metric.scale)
            prices.append(f"{amount} {words}")
    where = "at equal load, " if judged.load else ""
    if not prices:
        limit = percent(_WORTH_TELLING.share)
        return f"{where}there is no clear price above {limit} in setup latency, delay or reroutes"
    return f"{where}the price is {'up to ' * (len(chosen) > 1)}{joined(prices[:_MOST_PRICES])}"
