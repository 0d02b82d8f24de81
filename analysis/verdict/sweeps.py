"""Where in a sweep each policy is the one to run."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from analysis.folder.manifest import SweptKey
from analysis.statistics.wording import from_to, joined, shortened, some
from analysis.verdict.judgement import Judgement
from analysis.verdict.judging import Judgements

_LONGEST_VALUE = 40
_MOST_EXCEPTIONS = 3


class Region(NamedTuple):
    policy: str
    where: str
    answers: list[Judgement]


def where_best(judgements: Judgements, policy: str, subject: str) -> str:
    """At which settings, or on which networks, a policy is best or tied; empty for just one."""
    judged, *others = answers = judgements.answers
    told = f"{subject} is best or tied"
    if others:
        count = sum(policy in each.best_or_tied for each in answers)
        where = _all(count) if count == len(answers) else f"{count or 'none'} of the {len(answers)}"
        keys = joined([swept.words for swept in _varying(judgements)])
        told += f" at {where} settings of {keys}{_over_networks(answers)}"
        is_never_out = all(policy in each.choice.tied for each in answers)
        return told + ", and never clearly behind" * (is_never_out and count < len(answers))
    if len(judged.parts) == 1:
        return ""
    behind = [
        shortened(judgements.network_name(network), _LONGEST_VALUE)
        for network in judged.parts
        if policy not in network.best_or_tied
    ]
    count = len(judged.parts) - len(behind)
    if len(behind) > min(count - 1, _MOST_EXCEPTIONS):
        return f"{told} on {count or 'none'} of the {len(judged.parts)} networks"
    if behind:
        return f"{told} on all networks but {joined(behind)}"
    return f"{told} on {_all(count)} networks"


def _all(count: int) -> str:
    return "both" if count == 2 else f"all {count}"


def regions(judgements: Judgements) -> tuple[str, list[Region]]:
    """What the choice changes with, and where to run each policy: by the values of one key, if the
    others make no difference, or else by counting settings."""
    answers, keys = judgements.answers, _varying(judgements)
    for swept in keys:
        by_value = _by_value(answers, swept)
        groups = list(by_value.values())
        if choices := _fewest_choices(judgements, groups):
            changes = swept.words + " alone" * (len(keys) > 1)
            words = {p: f"with {_values(swept, list(by_value), at)}" for p, at in choices.items()}
            break
    else:
        groups = [[each] for each in answers]
        choices = _fewest_choices(judgements, groups)
        changes = joined([swept.words for swept in keys])
        words = {p: f"at {len(at)} of the {len(answers)} settings" for p, at in choices.items()}
    return changes + _over_networks(answers), [
        Region(policy, words[policy], [each for place in places for each in groups[place]])
        for policy, places in choices.items()
    ]


def _over_networks(answers: Sequence[Judgement]) -> str:
    counts = [len(each.parts) for each in answers]
    networks = from_to(str(min(counts)), str(max(counts)))
    return f", each judged over {networks} networks" if max(counts) > 1 else ""


def _varying(judgements: Judgements) -> list[SweptKey]:
    """The swept keys in which the answers differ."""
    settings = [each.setting for each in judgements.answers]
    shared = [s for s in judgements.manifest.sweep if all(s.key in each for each in settings)]
    return [s for s in shared if len({each[s.key] for each in settings}) > 1] or shared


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
