"""The choice at one setting of an experiment, and at all of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from analysis.folder.manifest import Manifest
from analysis.folder.results import Results
from analysis.statistics.capacity import (
    carried_loads,
    focus,
    load_axis,
    load_lines,
    settled_comparisons,
)
from analysis.statistics.comparison import Comparison
from analysis.statistics.metrics import TRAFFIC_ADMITTED
from analysis.verdict.choice import Choice, Criterion, choose
from analysis.verdict.criteria import Figure, figures
from analysis.verdict.load import Load


@dataclass(frozen=True)
class Judgement:
    """The policies at one setting, or along a sweep of the load, and the choice among them."""

    setting: str
    """In words; empty where there is only one."""
    at: Comparison
    """Along a sweep of the load, that at one load which the policies have in common."""
    load: Load | None = None
    advice: str = ""
    """Why a sweep of the load is judged at one load."""

    @cached_property
    def figures(self) -> list[Figure]:
        return [] if self.load else figures(self.at)

    @property
    def delivers(self) -> bool:
        return self.load is not None or self.at.occurs("delivered_mbps")

    @property
    def cost(self) -> Figure:
        return self.figures[-1]

    @cached_property
    def telling(self) -> list[Figure]:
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
    def policies(self) -> list[str]:
        return list(self.load.carried) if self.load else self.at.policies

    @property
    def baseline(self) -> str:
        """In an unfinished experiment, the first policy may have to stand in."""
        return self.at.baseline if self.at.baseline in self.policies else self.policies[0]

    @property
    def criteria(self) -> list[Criterion]:
        return [self.load] if self.load else [*self.figures]

    @cached_property
    def choice(self) -> Choice:
        return choose(self.policies, self.baseline, self.criteria)

    @property
    def is_too_early(self) -> bool:
        """There are replications, and they leave the choice open."""
        return self.at.replicated and not self.choice.is_proven

    @cached_property
    def paired(self) -> Comparison:
        return replace(self.at, baseline=self.baseline)


class Judgements:
    """Those of an experiment with at least one run."""

    def __init__(self, results: Results) -> None:
        self.manifest = manifest = results.manifest
        self.points = points = settled_comparisons(results)
        self.main = _judged(manifest, points, focus(manifest, points))
        """The one that the verdict tells."""

    @cached_property
    def every(self) -> list[Judgement]:
        manifest, points = self.manifest, self.points
        if self.main.load is None and not manifest.auto:
            return [_at_point(manifest, at) for at in points.values()]
        lines = ({p: points[p] for p in line if p in points} for line in load_lines(manifest))
        return [_judged(manifest, points, focus(manifest, line)) for line in lines if line]


def _at_point(manifest: Manifest, at: Comparison, advice: str = "") -> Judgement:
    setting = manifest.in_words(at.point) if len(manifest.points) > 1 else ""
    return Judgement(setting, _in_common(at), advice=advice)


def _in_common(at: Comparison) -> Comparison:
    """Only the replications that all policies finished: means over others differ by their luck."""
    common = set.intersection(*({run.key.replication for run in runs} for runs in at.runs.values()))
    kept = {
        p: [run for run in runs if run.key.replication in common] for p, runs in at.runs.items()
    }
    return replace(at, runs=kept) if common else at


def _judged(manifest: Manifest, points: Mapping[int, Comparison], at: Comparison) -> Judgement:
    """Along the load through this point, if that tells what the policies carry."""
    axis = load_axis(manifest)
    load = Load(carried_loads(manifest, points, at.point), at.targets, manifest.auto)
    if axis is None or not load.carried:
        return _at_point(manifest, at)
    if not load.is_known:
        return _at_point(manifest, at, "" if manifest.auto else load.advice)
    return Judgement(manifest.in_words(at.point, without=manifest.sweep[axis].key), at, load)
