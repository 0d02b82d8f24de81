"""The verdict where there is one answer: at one setting, along the load, or over networks."""

from analysis.statistics.metrics import COST
from analysis.statistics.wording import joined, joined_clauses, name, shortened
from analysis.verdict.choice import choose
from analysis.verdict.clauses import ONE_DRAW, names, price, run_or_keep, shortcomings, title
from analysis.verdict.judging import Judgement, Judgements

_UNTOLD = "the loads that were run do not tell"
_LONGEST_NETWORK = 30
_MOST_EXCEPTIONS = 3


def choice(judgements: Judgements) -> list[str]:
    (judged,), found = judgements.answers, judgements.recommended
    assert found is not None
    chosen, rival, ground = judged.choice.chosen, judged.choice.rival, judged.choice.ground
    policy, though = found.policy, shortcomings(judgements, [found.policy])
    if rival is None or ground is None:
        return [run_or_keep(judgements) + though, *_tie(judgements, judged)]
    under = f"under {name(policy)}, "
    if judged.at.is_one_draw:
        doubt = "but that may be chance: run five or more"
        first = f"in this one replication {names(chosen)} did best, {doubt}"
    elif judged.is_too_early:
        gain = ground.gain(policy, rival)
        return [
            f"it is too early to choose between {name(policy)} and {name(rival)}",
            f"{under * (name(policy) not in gain)}{gain}, but that may be chance",
            _best_on(judgements, policy),
            ground.to_settle(policy, rival),
        ]
    elif len(chosen) > 1 and judged.is_beyond_sweep:
        first = f"run {names(chosen, 'or')}, which {_UNTOLD} apart"
    else:
        first, under = run_or_keep(judgements) + though, ""
    gain = under * (len(chosen) > 1) + _gains(judged, policy, rival)
    if best_on := _best_on(judgements, policy):
        gain += f", and {best_on.removeprefix(f'{name(policy)} ' * gain.startswith(name(policy)))}"
    rival_title = (
        title(judged, rival) if rival == judged.baseline else f"the runner-up {name(rival)}"
    )
    return [first, f"compared with {rival_title}, {gain}", price([judged], policy, rival)]


def standing(judgements: Judgements, plugin: str) -> str:
    """Whom a plug-in is ahead of and behind, and its figure against the best of the others."""
    (judged,), found = judgements.answers, judgements.recommended
    assert found is not None
    others = [policy for policy in judged.policies if policy != plugin]
    places: dict[str, list[str]] = {}
    for other in others:
        places.setdefault(_place(judged, plugin, other), []).append(other)
    told = joined([f"{place} {names(policies)}" for place, policies in sorted(places.items())])
    best = found.policy
    if best == plugin:
        best = choose(others, judged.baseline, judged.figures).chosen[0]
    ground = judged.between(plugin, best).ground
    if ground and {plugin, best} != {found.policy, judged.choice.rival}:
        told += f"; compared with {name(best)}, {ground.gain(plugin, best)}"
    return f"the plug-in {name(plugin)} {told}"


def _place(judged: Judgement, policy: str, other: str) -> str:
    pair = judged.between(policy, other)
    if pair.ground is None:
        is_untold = judged.is_beyond_sweep and policy in judged.choice.chosen
        return "cannot be told from" if is_untold else "ties with"
    side = "ahead of" if pair.chosen == [policy] else "behind"
    return f"{'is' if pair.is_proven else 'may be'} {side}"


def _tie(judgements: Judgements, judged: Judgement) -> list[str]:
    """The baseline is among the best, and none of them is better by enough to matter."""
    baseline, chosen = judged.baseline, judged.choice.chosen
    level = [policy for policy in judged.level(baseline) if policy != baseline]
    unsure = [policy for policy in chosen if policy not in (baseline, *level)]
    behind = [policy for policy in judged.policies if policy not in chosen]
    last = judged.figures[-1]
    nouns = [each.noun for each in judged.figures_to_show if each.is_topic or each is last]
    if not level:
        told = "no other policy is clearly better"
    elif judged.is_beyond_sweep:
        told = f"{_UNTOLD} it from {names(level, 'or')}"
    else:
        ground = "average" if len(judged.parts) > 1 else joined(nouns or ["delivery"])
        told = f"it ties with {names(level)} on {ground}"
        if behind:
            told += f", ahead of {names(behind)}"
        if unsure:
            told += f", and may be ahead of {names(unsure)}"
    if best_on := _best_on(judgements, baseline):
        told = f"over {len(judged.parts)} networks {told}; {best_on}"
    return [told, ONE_DRAW * judged.at.is_one_draw]


def _gains(judged: Judgement, policy: str, rival: str) -> str:
    clauses = []
    for figure in judged.figures_to_show:
        is_told = figure.is_topic or (figure.metric.column == COST and figure.pair(policy, rival))
        if figure is judged.choice.ground or (is_told and figure.beats(policy, rival)):
            clauses.append(figure.gain(policy, rival))
        elif figure.is_topic and figure.ties(policy, rival):
            clauses.append(figure.level(policy, rival))
    return joined_clauses(clauses)


def _best_on(judgements: Judgements, policy: str) -> str:
    """On which networks a policy is best or tied; empty for a single network."""
    (judged,) = judgements.answers
    if len(judged.parts) == 1:
        return ""
    behind = [
        shortened(judgements.network_name(network), _LONGEST_NETWORK)
        for network in judged.parts
        if policy not in network.best_or_tied
    ]
    count = len(judged.parts) - len(behind)
    where = f"all but {joined(behind)}" if behind else "all"
    if len(behind) > min(count - 1, _MOST_EXCEPTIONS):
        where = f"{count or 'none'} of them"
    return f"{name(policy)} is best or tied on {where}"
