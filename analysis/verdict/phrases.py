"""Findings in words. Each phrase takes one setting or several, and says only what they hold."""

from collections.abc import Iterable, Iterator, Sequence

from analysis.statistics.metrics import COST
from analysis.statistics.wording import (
    counted,
    from_to,
    joined,
    joined_clauses,
    name,
    rough,
    rough_percent,
    rounded_up,
    shortened,
)
from analysis.verdict.findings import Finding, changes
from analysis.verdict.judgement import Judgement
from analysis.verdict.measures import SERVICE, Measure

_MOST_NAMED = 5
_LONGEST_SETTING = 120
_TIES, _UNTOLD = "ties with", "cannot be told from"
_PLACES = (_TIES, _UNTOLD, "is ahead of", "may be ahead of", "may be behind", "is behind")


def names(policies: Sequence[str], word: str = "and") -> str:
    named = list(map(name, policies))
    if len(named) > _MOST_NAMED:
        named[_MOST_NAMED - 1 :] = [f"{len(named) - _MOST_NAMED + 1} others"]
    return joined(named, word)


def with_setting(words: str) -> str:
    return f"with {shortened(words, _LONGEST_SETTING)}"


def amount(measure: Measure, *values: float) -> str:
    """A policy's own figure with its unit, from the lowest to the highest."""
    metric = measure.metric
    low, high = min(values), max(values)
    if metric.is_share:
        return from_to(rough_percent(low), rough_percent(high))
    told = from_to(rough(low * metric.scale), rough(high * metric.scale))
    return f"{told} {metric.difference}".rstrip()


def standing(answers: Sequence[Judgement], policy: str, others: Sequence[str]) -> list[str]:
    """Clauses such as "ties with b (within 1% on cost)" and "is ahead of c and d"."""
    places: dict[str, list[str]] = {place: [] for place in _PLACES}
    for other in others:
        places.setdefault(_place(answers, policy, other), []).append(other)

    def aside(place: str) -> str:
        if place == _TIES:
            return _within(answers, policy, places[place])
        return " at the loads that were run" * (place == _UNTOLD)

    return [f"{place} {names(group)}{aside(place)}" for place, group in places.items() if group]


def _place(answers: Sequence[Judgement], policy: str, other: str) -> str:
    found = [f for each in answers if (f := each.between(policy, other))]
    if not found:
        return _UNTOLD if any(each.is_untold(policy) for each in answers) else _TIES
    if len({each.is_better for each in found}) > 1:
        return "changes places with"
    is_one_draw = any(each.at.is_one_draw for each in answers)
    verb = "is" if any(each.is_sure for each in found) and not is_one_draw else "may be"
    return f"{verb} {'ahead of' if found[0].is_better else 'behind'}"


def _within(answers: Sequence[Judgement], policy: str, others: Sequence[str]) -> str:
    """The margins of a tie: on what the experiment is about, and on the last figure to decide."""
    compared = [
        measure
        for measure in answers[0].columns.values()
        if measure.decisive
        and not measure.target
        and all(each.find(measure, policy, other) for each in answers for other in others)
    ]
    is_lost = not any(each.column == COST for each in compared) and not answers[0].by_load
    told = [each for each in compared if each.is_topic or each is compared[-1]]
    margins = [f"{each.decisive.words} on {each.noun}" for each in told if each.decisive]
    return f" (within {joined(margins)}{'; costs are not compared' * is_lost})" if margins else ""


def contrast(answers: Sequence[Judgement], policy: str, rival: str) -> str:
    """What decides between the two, and what else is gained on the experiment's topics and cost."""
    groups: dict[tuple[str, int], list[Finding]] = {}
    for each in answers:
        for found in _telling(each, policy, rival):
            if found.lead or len(answers) == 1:
                side = found.lead and (1 if found.ours > found.theirs else -1)
                groups.setdefault((found.measure.column, side), []).append(found)
    clauses = [_clause(answers, group) for group in groups.values()]
    ties = sum(each.between(policy, rival) is None for each in answers)
    if ties == len(answers):
        return f"it {standing(answers, policy, [rival])[0]}"
    if ties:
        clauses.append(f"the two tie{_where(ties, answers)}")
    return joined_clauses(clauses)


def _telling(judged: Judgement, policy: str, rival: str) -> Iterator[Finding]:
    deciding = judged.between(policy, rival)
    if deciding is None:
        return
    grounds = {deciding.measure.column}
    choice = judged.choice
    if choice.ground and policy in choice.chosen and rival == choice.rival:
        grounds.add(choice.ground.column)  # An earlier lead may be in doubt as well.
    for found in judged.findings(policy, rival):
        measure = found.measure
        if measure.column in grounds:
            yield found
        elif measure.decisive and (measure.is_topic or measure.column == COST):
            is_level = measure.is_topic and not found.lead
            is_idle = not (found.ours or found.theirs or measure.column == SERVICE.column)
            if (found.is_clear and found.is_better) or (is_level and not is_idle):
                yield found


def _clause(answers: Sequence[Judgement], group: Sequence[Finding]) -> str:
    first, measure = group[0], group[0].measure
    if not first.lead:
        if measure.column == SERVICE.column and not (first.ours or first.theirs):
            return "everybody is served"
        same = "about the same" + " on average" * (len(answers[0].parts) > 1)
        return f"{measure.noun} is {same} ({amount(measure, first.ours)})"
    if len(answers) == 1:
        told = answers[0].describe(first)
    else:
        way = "higher" if first.ours > first.theirs else "lower"
        sizes, unit = _sizes(group)
        size = from_to(rough(min(sizes)), rough(max(sizes)))
        told = f"{size}{unit} {way}{_where(len(group), answers)}"
    if doubts := sum(not each.is_sure for each in group):
        told += f", which may be chance{f' at {doubts}' * (doubts < len(group))}"
    return f"{measure.noun} is {told}"


def price(answers: Sequence[Judgement], policy: str, rival: str) -> list[str]:
    """Sentences on all that is clearly worse than under the rival, each at its worst setting; and
    on what may be worse by enough to choose otherwise."""
    clear: dict[str, list[Finding]] = {}
    unsure: dict[str, list[Finding]] = {}
    for each in answers:
        for found in each.findings(policy, rival):
            if found.lead < 0 and (found.is_sure or found.is_decisive):
                (clear if found.is_sure else unsure).setdefault(found.measure.column, []).append(
                    found
                )

    where = "at equal load, " * any(each.by_load for each in answers)
    where += "over all networks, " * any(len(each.parts) > 1 for each in answers)
    doubts = [group for column, group in unsure.items() if column not in clear]
    told = [f"{where}the price is {_losses(answers, clear.values())}"] if clear else []
    if doubts:
        verb = "it may also take" if clear else "it may take"
        told.append(f"{verb} {_losses(answers, doubts)}, but that may be chance")
    has_costs = all(
        each.by_load or each.find(each.columns[COST], policy, rival) for each in answers
    )
    but = ", but costs are not compared" * (not has_costs)
    return told or [f"{where}there is no clear price{but}"]


def _losses(answers: Sequence[Judgement], groups: Iterable[list[Finding]]) -> str:
    told = []
    for group in groups:
        sizes, unit = _sizes(group)
        size = f"up to {rounded_up(max(sizes), 2)}" if len(group) > 1 else rough(max(sizes))
        measure = group[0].measure
        unit = "" if measure.price_has_unit and unit != "%" else unit
        told.append(f"{size}{unit} {measure.price}{_where(len(group), answers)}")
    return joined(told)


def _sizes(group: Sequence[Finding]) -> tuple[list[float], str]:
    """The changes without their signs, and their unit."""
    sizes, in_percent = changes(group)
    unit = "%" if in_percent else f" {group[0].measure.metric.difference}".rstrip()
    return list(map(abs, sizes)), unit


def _where(count: int, answers: Sequence[Judgement]) -> str:
    return "" if count == len(answers) else f" at {counted(count, 'setting')}"
