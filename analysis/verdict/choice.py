"""Choosing among policies, on one figure after another."""

from collections.abc import Sequence
from dataclasses import dataclass

from analysis.verdict.criteria import Figure


@dataclass(frozen=True)
class Choice:
    tied: list[str]
    """The policies that no other leads."""
    chosen: list[str]
    """Of those, the ones with the surest lead over the baseline, the best first; or only the best,
    if its lead would matter once proven."""
    rival: str | None = None
    """The baseline, or the runner-up if the baseline is chosen. None if it has no lead."""
    ground: Figure | None = None
    """The figure on which the chosen are ahead of the rival."""

    @property
    def is_proven(self) -> bool:
        ground, rival = self.ground, self.rival
        return ground is None or rival is None or all(ground.proves(p, rival) for p in self.chosen)


def choose(policies: Sequence[str], baseline: str, criteria: Sequence[Figure]) -> Choice:
    """Each criterion drops the policies that another leads. Those that stay go on to the next."""
    field = tied = list(policies)
    criteria = [each for each in criteria if each.scores]
    dropped: dict[str, Figure] = {}
    for criterion in criteria:
        if all(policy in criterion.scores for policy in tied):
            tied = _unbeaten(tied, criterion)
        if all(policy in criterion.scores for policy in field):
            ranked = sorted(field, key=criterion.scores.__getitem__)
            field = _surest(ranked, baseline, criterion)
            dropped |= {policy: criterion for policy in reversed(ranked) if policy not in field}
    tied = list(dict.fromkeys(field + tied))
    if baseline in dropped:
        return Choice(tied, field, baseline, dropped[baseline])
    if len(field) == 1 and dropped:
        return Choice(tied, field, *dropped.popitem())
    return _open_question(field, baseline, criteria) or Choice(tied, field)


def _unbeaten(field: list[str], criterion: Figure) -> list[str]:
    kept = [p for p in field if not any(criterion.leads(other, p) for other in field)]
    return kept or field  # Leads that hold on different networks can form a circle.


def _surest(ranked: list[str], baseline: str, criterion: Figure) -> list[str]:
    """A noisy policy ties with everything, and must not hide the others' lead over the baseline."""
    kept = _unbeaten(ranked, criterion)
    if baseline in kept or baseline not in ranked:
        return kept
    ahead = [policy for policy in kept if criterion.leads(policy, baseline)]
    return [policy for policy in ahead if criterion.proves(policy, baseline)] or ahead or kept[:1]


def _open_question(field: list[str], baseline: str, criteria: Sequence[Figure]) -> Choice | None:
    """The first difference from the baseline that would matter if it were proven."""
    for criterion in criteria:
        if len(field) > 1 and all(policy in criterion.scores for policy in field):
            best, second, *_ = sorted(field, key=criterion.scores.__getitem__)
            rival = second if best == baseline else baseline
            if criterion.matters(best, rival):
                return Choice(field, [best], rival, criterion)
    return None
