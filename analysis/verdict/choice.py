"""Choosing among policies, on one figure after another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import permutations

from analysis.verdict.findings import Finding
from analysis.verdict.measures import Measure

Find = Callable[[Measure, str, str], Finding | None]


@dataclass(frozen=True)
class Choice:
    tied: list[str]
    """The policies that no other puts out."""
    chosen: list[str]
    """Of those, the ones with the surest lead over the baseline, the best first; or only the best,
    if its lead would matter once proven."""
    out: dict[str, Finding]
    """For each policy that another put out, in that order, the finding that did."""
    rival: str | None = None
    """The baseline, or the runner-up if the baseline is chosen. None if it has no lead."""
    ground: Measure | None = None
    """The figure on which the chosen are ahead of the rival."""


def choose(
    policies: Sequence[str], baseline: str, criteria: Sequence[Measure], find: Find
) -> Choice:
    """Each criterion drops the policies that another leads. Those that stay go on to the next."""
    field = tied = list(policies)
    out: dict[str, Finding] = {}
    for criterion in criteria:
        beaten = _beaten(tied, criterion, find)
        tied = [policy for policy in tied if policy not in beaten]
        field = _ranked(field, criterion, find)
        beaten = _beaten(field, criterion, find)
        field = [policy for policy in field if policy not in beaten]
        if baseline in beaten:
            field = _surest(field, baseline, criterion, find)
        out |= reversed(beaten.items())
    field = _best_first(field, criteria, find)
    tied = list(dict.fromkeys(field + tied))
    if baseline in out:
        return Choice(tied, field, out, baseline, out[baseline].measure)
    beaten_by_it = [each for each in out.values() if each.policy == baseline]
    if field == [baseline] and beaten_by_it:
        return Choice(tied, field, out, beaten_by_it[-1].rival, beaten_by_it[-1].measure)
    for criterion in criteria if field[1:] else ():
        best, second, *_ = _ranked(field, criterion, find)
        found = find(criterion, best, second if best == baseline else baseline)
        if found and found.is_decisive and found.is_better:
            return Choice(tied, [best], out, found.rival, criterion)
    return Choice(tied, field, out)


def _best_first(field: list[str], criteria: Sequence[Measure], find: Find) -> list[str]:
    """Where chance leaves several, the first is the one that the means alone would choose."""
    best = field
    for criterion in criteria:
        found = (find(criterion, one, other) for one, other in permutations(best, 2))
        behind = {each.rival for each in found if each and each.is_decisive and each.is_better}
        best = [policy for policy in best if policy not in behind] or best
    return list(dict.fromkeys(best + field))


def _ranked(field: list[str], criterion: Measure, find: Find) -> list[str]:
    """By how many others are better, since not every two can be compared."""

    def better(policy: str) -> int:
        found = (find(criterion, other, policy) for other in field if other != policy)
        return sum(each.is_better for each in found if each)

    return sorted(field, key=better)


def _beaten(field: list[str], criterion: Measure, find: Find) -> dict[str, Finding]:
    """By policy, the finding that puts it out."""
    beaten = {}
    for policy in field:
        found = (find(criterion, other, policy) for other in field if other != policy)
        if first := next((each for each in found if each and each.puts_rival_out), None):
            beaten[policy] = first
    # Leads that hold on different networks can form a circle.
    return beaten if len(beaten) < len(field) else {}


def _surest(ranked: list[str], baseline: str, criterion: Measure, find: Find) -> list[str]:
    """A noisy policy ties with everything, and must not hide the others' lead over the baseline."""
    found = (find(criterion, policy, baseline) for policy in ranked)
    ahead = [each for each in found if each and each.puts_rival_out]
    return [f.policy for f in ahead if f.is_sure] or [f.policy for f in ahead] or ranked[:1]
