"""The judgements of a whole experiment, and the policy that they recommend."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from analysis.folder.results import Results
from analysis.statistics.capacity import (
    carried_loads,
    focus,
    load_key,
    load_lines,
    settled_comparisons,
)
from analysis.statistics.comparison import Comparison
from analysis.statistics.pooling import PooledComparison, network_keys
from analysis.verdict.judgement import Judgement
from analysis.verdict.load import LoadJudgement
from analysis.verdict.measures import measures, measures_by_load
from analysis.verdict.networks import NetworksJudgement
from analysis.verdict.ties import break_tie


class Recommendation(NamedTuple):
    policy: str
    others: list[str]
    """Those that may do as well."""
    reason: str = ""
    """A clause on why this one is named; empty if it has the best means."""


class Judgements:
    """The judgements of an experiment with at least one finished run."""

    def __init__(self, results: Results) -> None:
        self.manifest = manifest = results.manifest
        self.points = points = settled_comparisons(results)
        self.measures = measures(PooledComparison.of(list(points.values())))
        """The same at every setting, so that their findings share their units."""
        self.main = self._judged(focus(manifest, points))
        """The judgement of the one setting that the report shows in detail."""

    @cached_property
    def by_line(self) -> list[Judgement]:
        """One for each sweep of the load, unless a list of loads tells no load carried at all."""
        manifest, points = self.manifest, self.points
        lines = ({p: points[p] for p in line if p in points} for line in load_lines(manifest))
        found = [self._judged(focus(manifest, line)) for line in lines if line]
        return found if manifest.auto or any(each.by_load for each in found) else []

    @cached_property
    def every(self) -> list[Judgement]:
        """One for each setting with a finished run."""
        points = self.points.values()
        return self.by_line or [self._at_point(at, self.main.advice) for at in points]

    @cached_property
    def settings(self) -> list[Judgement]:
        """The settings that the verdict rests on: all policies have run, and somebody is served."""
        most = max((each.policies for each in self.every), key=len)
        complete = [each for each in self.every if each.policies == most]
        judged = [each for each in complete if each.delivers or not self.manifest.has_workload]
        return judged or complete[-1:]

    @cached_property
    def answers(self) -> list[Judgement]:
        """As `settings`, with those that differ only in their network judged together."""
        if len(self.settings[0].policies) == 1:
            return self.settings
        pooled: list[str | None] = [*network_keys(self.manifest)]
        if self.by_line:
            pooled.append(load_key(self.manifest))  # A network of unknown limit names one load.
        groups: dict[tuple[tuple[str, str], ...], list[Judgement]] = {}
        for each in self.settings:
            rest = tuple(item for item in each.setting.items() if item[0] not in pooled)
            groups.setdefault(rest, []).append(each)
        return [_over_networks(dict(rest), group) for rest, group in groups.items()]

    @cached_property
    def recommended(self) -> Recommendation | None:
        """The policy that is best or tied in every answer; None if the choice changes."""
        first, *others = answers = self.answers
        if others:
            tied = [p for p in first.policies if all(p in each.choice.tied for each in answers)]
            return self.best_of(tied, answers) if tied else None
        best, *rest = chosen = first.choice.chosen
        is_open = first.is_too_early or first.is_untold(best) or first.at.is_one_draw
        if is_open and first.baseline not in chosen:
            return Recommendation(best, rest)
        return self.best_of(chosen, answers)

    def best_of(self, tied: Sequence[str], answers: Sequence[Judgement]) -> Recommendation:
        """The baseline if it is among them, since nothing would be gained by a change. Otherwise,
        of those most often best or tied, one with a proven lead, and then that computes least."""
        if answers[0].baseline in tied:
            return Recommendation(answers[0].baseline, [])
        wins = {p: sum(p in each.best_or_tied for each in answers) for p in tied}
        best = [p for p in answers[0].policies if wins.get(p) == max(wins.values())]
        proven = {p for each in answers if not each.is_too_early for p in each.choice.chosen}
        equals = [policy for policy in best if policy in proven] or best
        if len(equals) == 1:
            return Recommendation(equals[0], [policy for policy in tied if policy not in best])
        runs = {p: [run for each in answers for run in each.at.runs.get(p, ())] for p in equals}
        policy, reason = break_tie(runs)
        return Recommendation(policy, [other for other in equals if other != policy], reason)

    def network_name(self, judged: Judgement) -> str:
        keys = [key for key in network_keys(self.manifest) if key in judged.setting]
        return " ".join("seed " * key.endswith("seed") + judged.setting[key] for key in keys)

    def _at_point(self, at: Comparison, advice: str = "") -> Judgement:
        setting = self.manifest.setting(at.point) if len(self.manifest.points) > 1 else {}
        return Judgement(setting, at.in_common(), self.measures, advice)

    def _judged(self, at: Comparison) -> Judgement:
        """Along the load through this point, if that tells what the policies carry."""
        manifest = self.manifest
        carried = carried_loads(manifest, self.points, at.point)
        if not carried:
            return self._at_point(at)
        setting = manifest.setting(at.point, without=load_key(manifest))
        judged = LoadJudgement(
            setting, at, measures_by_load(at), carried=carried, was_searched=manifest.auto
        )
        if why := judged.why_unknown:
            return self._at_point(at, "" if manifest.auto else why)
        return judged


def _over_networks(setting: Mapping[str, str], networks: list[Judgement]) -> Judgement:
    if len(networks) == 1:
        return networks[0]
    at = PooledComparison.of([each.at for each in networks])
    like = max(networks, key=lambda each: each.by_load)
    return NetworksJudgement(setting, at, like.measures, networks[0].advice, networks=networks)
