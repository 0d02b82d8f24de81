"""The verdict on a sweep: what holds at every setting, or else where the choice changes."""

from collections.abc import Sequence
from itertools import groupby
from statistics import mode

from analysis.folder.manifest import SweptKey
from analysis.statistics.wording import (
    counted,
    from_to,
    joined,
    joined_clauses,
    name,
    rough,
    rough_percent,
    shortened,
    some,
)
from analysis.verdict.clauses import ONE_DRAW, price, run_or_keep, shortcomings, title
from analysis.verdict.criteria import Figure
from analysis.verdict.judging import Judgement, Judgements

_MOST_GAINS = 2
_LONGEST_VALUE = 40


def choice(judgements: Judgements) -> list[str]:
    answers, found = judgements.answers, judgements.recommended
    sentences = _throughout(judgements, found.policy) if found else _changing(judgements)
    if any(each.at.is_one_draw for each in answers):
        if found:
            sentences[:2] = [f"{name(found.policy)} did best or tied at {_everywhere(judgements)}"]
        return [f"in this one replication {sentences[0]}", *sentences[1:], ONE_DRAW]
    return sentences


def standing(judgements: Judgements, plugin: str) -> str:
    answers, found = judgements.answers, judgements.recommended
    count = sum(plugin in each.best_or_tied for each in answers)
    where = {0: "no setting", len(answers): "every setting"}.get(count)
    told = f"the plug-in {name(plugin)} is best or tied at "
    told += where or f"{count} of the {len(answers)} settings"
    other = found.policy if found else answers[0].baseline
    if other == plugin:
        return told
    return f"{told}; compared with {name(other)}, {_contrast(answers, plugin, other)}"


def _everywhere(judgements: Judgements) -> str:
    """Such as "all 5 settings of viewers"."""
    answers = judgements.answers
    keys = joined([swept.words for swept in _varying(judgements)])
    every = "both" if len(answers) == 2 else f"all {len(answers)}"
    return f"{every} settings of {keys}{_over_networks(answers)}"


def _over_networks(answers: Sequence[Judgement]) -> str:
    counts = [len(each.parts) for each in answers]
    networks = from_to(str(min(counts)), str(max(counts)))
    return f", each judged over {networks} networks" if max(counts) > 1 else ""


def _varying(judgements: Judgements) -> list[SweptKey]:
    """The swept keys in which the answers differ."""
    settings = [each.setting for each in judgements.answers]
    shared = [s for s in judgements.manifest.sweep if all(s.key in each for each in settings)]
    return [s for s in shared if len({each[s.key] for each in settings}) > 1] or shared


def _throughout(judgements: Judgements, policy: str) -> list[str]:
    answers, judged = judgements.answers, judgements.answers[0]
    baseline, everywhere = judged.baseline, _everywhere(judgements)
    doubtful = [each.choice.chosen[0] for each in answers if each.is_too_early]
    challengers = [each for each in doubtful if each != baseline]
    is_settled = any(baseline not in each.choice.tied and not each.is_too_early for each in answers)
    if challengers and not is_settled:
        best = mode(challengers)
        return [
            f"it is too early to choose between {name(best)} and {name(baseline)}",
            f"under {name(best)}, {_contrast(answers, best, baseline)}",
            f"more {'networks' if len(judged.parts) > 1 else 'replications'} may settle it",
        ]
    first = run_or_keep(judgements) + shortcomings(judgements, [policy])
    is_best = all(policy in each.best_or_tied for each in answers)
    holds = f"it is {'best or tied' if is_best else 'best, or not clearly behind,'} at {everywhere}"
    rival = baseline
    if policy == baseline:
        others = [each for each in judged.policies if each != policy]
        rivals = [other for each in answers for other in [each.choice.rival, *each.choice.tied]]
        rival = max(others, key=rivals.count)
    gain = f"compared with {title(judged, rival)}, {_contrast(answers, policy, rival)}"
    return [first, holds, gain, price(answers, policy, rival)]


def _changing(judgements: Judgements) -> list[str]:
    """By the values of one key, if the others make no difference; or else by counting settings."""
    answers, keys = judgements.answers, _varying(judgements)
    baseline = answers[0].baseline
    for swept in keys:
        by_value = _by_value(answers, swept)
        regions = list(by_value.values())
        if choices := _fewest_choices(judgements, regions):
            changes = swept.words + " alone" * (len(keys) > 1)
            places = {p: f"with {_values(swept, list(by_value), at)}" for p, at in choices.items()}
            break
    else:
        regions = [[each] for each in answers]
        choices = _fewest_choices(judgements, regions)
        changes = joined([swept.words for swept in keys])
        places = {p: f"at {len(at)} of the {len(answers)} settings" for p, at in choices.items()}
    told = "; ".join(f"{name(policy)} {where}" for policy, where in places.items())
    verb = "" if any(each.at.is_one_draw for each in answers) else "run "
    though = shortcomings(judgements, list(choices))
    sentences = [
        f"the choice changes with {changes}{_over_networks(answers)}: {verb}{told}{though}"
    ]
    for policy in [each for each in choices if each != baseline][:_MOST_GAINS]:
        chosen_at = [each for place in choices[policy] for each in regions[place]]
        sentences.append(
            f"where {name(policy)} is chosen, compared with {title(answers[0], baseline)}, "
            f"{_contrast(chosen_at, policy, baseline)}; {price(chosen_at, policy, baseline)}"
        )
    if doubts := sum(each.is_too_early for each in answers):
        sentences.append(f"at {doubts} of the {len(answers)} settings it is too early to choose")
    return sentences


def _by_value(answers: Sequence[Judgement], swept: SweptKey) -> dict[str, list[Judgement]]:
    """The answers at each of the key's values that has any, rising if they are numbers."""
    values = sorted(swept.values, key=lambda v: v.number or 0) if swept.numeric else swept.values
    groups: dict[str, list[Judgement]] = {value.text: [] for value in values}
    for each in answers:
        groups[each.setting[swept.key]].append(each)
    return {text: group for text, group in groups.items() if group}


def _fewest_choices(judgements: Judgements, regions: list[list[Judgement]]) -> dict[str, list[int]]:
    """By policy, the regions in which to run it. Empty if no policy suits all of some region.

    The policy that is best or tied in the most regions takes them, and so on with the rest.
    """
    suited = [set.intersection(*({*each.choice.tied} for each in region)) for region in regions]
    if not all(suited):
        return {}
    choices, left = {}, list(range(len(regions)))
    while left:
        taken = {p: [at for at in left if p in suited[at]] for p in regions[0][0].policies}
        most = max(taken.values(), key=len)
        equals = [policy for policy in taken if taken[policy] == most]
        policy = judgements.best_of(equals, [each for at in most for each in regions[at]]).policy
        choices[policy], left = most, sorted({*left} - {*most})
    return dict(sorted(choices.items(), key=lambda item: item[1]))


def _values(swept: SweptKey, texts: list[str], places: list[int]) -> str:
    """The values at these places. Neighbouring numbers are joined as in "2 to 8"."""
    shown = [shortened(text, _LONGEST_VALUE) for text in texts]
    if not swept.numeric:
        return some([shown[place] for place in places])
    stretches = groupby(enumerate(places), lambda item: item[1] - item[0])
    runs = ([shown[place] for _, place in stretch] for _, stretch in stretches)
    return some([from_to(run[0], run[-1]) for run in runs])


def _contrast(answers: Sequence[Judgement], policy: str, other: str) -> str:
    """The figure that decides between two policies at each setting, and by how much."""
    leads: dict[tuple[str, bool], list[tuple[Figure, bool]]] = {}
    for each in answers:
        pair = each.between(policy, other)
        if (ground := pair.ground) is not None:
            is_higher = (pair.chosen == [policy]) == ground.metric.more_is_better
            is_unsure = each.at.replicated and not pair.is_proven
            leads.setdefault((ground.noun, is_higher), []).append((ground, is_unsure))

    def where(count: int) -> str:
        return "" if count == len(answers) else f" at {counted(count, 'setting')}"

    clauses = []
    for (noun, is_higher), found in leads.items():
        size = _size([figure for figure, _ in found], policy, other)
        clauses.append(f"{noun} is {size} {'higher' if is_higher else 'lower'}{where(len(found))}")
        if unsure := sum(is_unsure for _, is_unsure in found):
            clauses[-1] += f" (which may be chance{f' at {unsure}' * (unsure < len(found))})"
    if ties := len(answers) - sum(map(len, leads.values())):
        clauses.append(f"the two tie{where(ties)}" if clauses else "nothing differs clearly")
    return joined_clauses(clauses)


def _size(figures: list[Figure], policy: str, other: str) -> str:
    """The smallest and the largest difference between the two."""
    metric = figures[0].metric
    pairs = [
        each.pair(policy, other) or (each.means[policy], each.means[other]) for each in figures
    ]
    if metric.is_share or not all(theirs for _, theirs in pairs):
        sizes = [metric.scale * abs(ours - theirs) for ours, theirs in pairs]
        return f"{from_to(rough(min(sizes)), rough(max(sizes)))} {metric.difference}"
    sizes = [abs(ours / theirs - 1) for ours, theirs in pairs]
    return from_to(rough_percent(min(sizes)), rough_percent(max(sizes)))
