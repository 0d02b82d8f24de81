"""The choice at one setting of an experiment, over its networks, and at all its settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from analysis.folder.manifest import Manifest
from analysis.folder.results import Results
from analysis.statistics.capacity import (
    carried_loads,
    focus,
    load_key,
    load_lines,
    settled_comparisons,
)
from analysis.statistics.comparison import Comparison
from analysis.statistics.metrics import TRAFFIC_ADMITTED
from analysis.statistics.pooling import PooledComparison, network_keys
from analysis.verdict.choice import Choice, choose
from analysis.verdict.criteria import Figure, figures
from analysis.verdict.load import LoadFigure
from analysis.verdict.networks import PooledFigure
from analysis.verdict.ties import break_tie


@dataclass(frozen=True)
class Judgement:
    """The policies at one setting, or along a sweep of the load, and the choice among them."""

    setting: Mapping[str, str]
    """By swept key, its value as text. A key that was judged as a whole is not here."""
    at: Comparison
    """Along a sweep of the load, the comparison at one load that all policies were run at."""
    load: LoadFigure | None = None
    advice: str = ""
    """Why a sweep of the load was not judged by the load carried."""

    @property
    def parts(self) -> Sequence["Judgement"]:
        """The judgements of single networks that this one rests on."""
        return [self]

    @property
    def by_load(self) -> bool:
        return any(part.load for part in self.parts)

    def figure(self, rules: Figure) -> Figure:
        """This judgement's own figure, with the metric and margins of another."""
        return replace(rules, at=self.at)

    @cached_property
    def figures(self) -> list[Figure]:
        """In the order in which they decide."""
        return [self.load] if self.load else figures(self.at)

    @property
    def delivers(self) -> bool:
        return self.by_load or self.at.occurs("delivered_mbps")

    @cached_property
    def figures_to_show(self) -> list[Figure]:
        """The figures to show. Beside blocking, the traffic admitted seldom adds anything."""
        return [
            figure
            for figure in self.figures
            if figure.means.keys() >= {*self.choice.chosen}
            and (
                figure.metric != TRAFFIC_ADMITTED
                or figure is self.choice.ground
                or not self.at.occurs("joins")
            )
        ]

    @property
    def deciding(self) -> Figure:
        """The figure that decided, or else that which the experiment is about, or else the last."""
        topics = [each for each in self.figures_to_show if each.is_topic]
        return self.choice.ground or [self.figures[-1], *topics][-1]

    @property
    def policies(self) -> list[str]:
        return list(self.load.carried) if self.load else self.at.policies

    @property
    def baseline(self) -> str:
        """In an unfinished experiment, the first policy may have to stand in."""
        return self.at.baseline if self.at.baseline in self.policies else self.policies[0]

    @cached_property
    def choice(self) -> Choice:
        return choose(self.policies, self.baseline, self.figures)

    def between(self, policy: str, other: str) -> Choice:
        """The choice if there were only these two."""
        return choose([other, policy], other, self.figures)

    def level(self, policy: str) -> list[str]:
        """The policies that no other leads, and whose means are as good as this one's."""
        tied = self.choice.tied
        return [p for p in tied if not any(each.matters(policy, p) for each in self.figures)]

    @cached_property
    def best_or_tied(self) -> list[str]:
        """A noisy policy is seldom clearly behind, so its means must be as good, too."""
        return self.level(self.choice.chosen[0])

    @property
    def is_too_early(self) -> bool:
        """There are replications, and they leave the choice open."""
        return self.at.replicated and not self.choice.is_proven

    @property
    def is_beyond_sweep(self) -> bool:
        """The best carry more than any load that was run, so they may still differ by much."""
        best = self.choice.chosen[0]
        return self.by_load and not any(p.load and p.load.is_found(best) for p in self.parts)

    @cached_property
    def paired(self) -> Comparison:
        return replace(self.at, baseline=self.baseline)


@dataclass(frozen=True)
class NetworksJudgement(Judgement):
    """The policies over several networks, with all other keys at one setting."""

    networks: Sequence[Judgement] = field(kw_only=True)

    @property
    def parts(self) -> Sequence[Judgement]:
        return self.networks

    @property
    def policies(self) -> list[str]:
        return self.networks[0].policies

    def figure(self, rules: Figure) -> Figure:
        parts = [network.figure(rules) for network in self.networks]
        return PooledFigure.of(self.at, rules, parts, len(parts))

    @cached_property
    def figures(self) -> list[Figure]:
        if loads := [network.load for network in self.networks if network.load]:
            return [PooledFigure.of(self.at, loads[0], loads, len(self.networks))]
        return list(map(self.figure, figures(self.at)))


class Recommendation(NamedTuple):
    policy: str
    ties: list[str]
    """The others that may do as well."""
    reason: str = ""
    """A clause on why this one is named; empty if it has the best means."""


class Judgements:
    """The judgements of an experiment with at least one finished run."""

    def __init__(self, results: Results) -> None:
        self.manifest = manifest = results.manifest
        self.points = points = settled_comparisons(results)
        self.main = _judged(manifest, points, focus(manifest, points))
        """The judgement of the one setting that the report shows in detail."""

    @cached_property
    def by_line(self) -> list[Judgement]:
        """One for each sweep of the load, unless a list of loads tells no load carried at all."""
        manifest, points = self.manifest, self.points
        lines = ({p: points[p] for p in line if p in points} for line in load_lines(manifest))
        found = [_judged(manifest, points, focus(manifest, line)) for line in lines if line]
        return found if manifest.auto or any(each.load for each in found) else []

    @cached_property
    def every(self) -> list[Judgement]:
        """One for each setting with a finished run."""
        points = self.points.values()
        return self.by_line or [_at_point(self.manifest, at, self.main.advice) for at in points]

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
        if not others and (first.is_too_early or first.is_beyond_sweep or first.at.is_one_draw):
            keeps = first.choice.ground is None
            return Recommendation(first.baseline if keeps else first.choice.chosen[0], [])
        if not others:
            return self.best_of(first.choice.chosen, answers)
        tied = [p for p in first.policies if all(p in each.choice.tied for each in answers)]
        return self.best_of(tied, answers) if tied else None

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


def _over_networks(setting: Mapping[str, str], networks: list[Judgement]) -> Judgement:
    if len(networks) == 1:
        return networks[0]
    at = PooledComparison.of([each.at for each in networks])
    return NetworksJudgement(setting, at, advice=networks[0].advice, networks=networks)


def _at_point(manifest: Manifest, at: Comparison, advice: str = "") -> Judgement:
    setting = manifest.setting(at.point) if len(manifest.points) > 1 else {}
    return Judgement(setting, at.in_common(), advice=advice)


def _judged(manifest: Manifest, points: Mapping[int, Comparison], at: Comparison) -> Judgement:
    """Along the load through this point, if that tells what the policies carry."""
    carried = carried_loads(manifest, points, at.point)
    if not carried:
        return _at_point(manifest, at)
    load = LoadFigure.of(at, carried, manifest.auto)
    if not load.is_known:
        return _at_point(manifest, at, "" if manifest.auto else load.advice)
    return Judgement(manifest.setting(at.point, without=load_key(manifest)), at, load)
