"""A figure's changes from the baseline over the networks, or the settings, of a sweep."""

from collections.abc import Sequence
from functools import cached_property

from analysis.statistics import metrics
from analysis.statistics.comparison import is_trifle
from analysis.statistics.intervals import Change
from analysis.statistics.metrics import Metric
from analysis.verdict.criteria import Figure, Margin
from analysis.verdict.judging import Judgement
from analysis.verdict.networks import PooledFigure


class SweepChanges:
    """There is a change for each answer in which the policy can be compared with the baseline."""

    def __init__(self, answers: Sequence[Judgement], metric: Metric) -> None:
        self.metric, self.baseline, self._answers = metric, answers[0].baseline, len(answers)
        if metric == metrics.LOAD_CARRIED:
            self._figures = [each.figures[0] for each in answers if each.by_load]
        else:
            self._figures = [each.figure(Figure(each.at, metric, "", Margin())) for each in answers]

    @cached_property
    def baseline_means(self) -> list[float]:
        return [each.means[self.baseline] for each in self._figures if self.baseline in each.means]

    @cached_property
    def in_percent(self) -> bool:
        """Otherwise the changes are differences, in the metric's unit."""
        pooled = [each.is_geometric for each in self._figures if isinstance(each, PooledFigure)]
        is_relative = all(pooled) if pooled else self.metric.column in metrics.IN_PERCENT
        return is_relative and all(self.baseline_means)

    @property
    def scale(self) -> float:
        return 100 if self.in_percent else self.metric.scale

    def of(self, policy: str) -> list[Change]:
        """Only a single answer over networks has an interval."""
        found = []
        for figure in self._compared(policy):
            ours, theirs = figure.pair(policy, self.baseline) or (0, 0)
            if is_trifle(ours, theirs):
                found.append(Change(0, None))
            elif isinstance(figure, PooledFigure) and self._answers == 1:
                found.append(figure.pooled[policy, self.baseline].change)
            else:
                found.append(Change((ours - theirs) / (theirs if self.in_percent else 1), None))
        return found

    def is_whole(self, policy: str) -> bool:
        """Whether no setting and no network is left out."""
        whole = [each for each in self._compared(policy) if each.is_whole(policy, self.baseline)]
        return len(whole) == self._answers

    def is_known(self, policy: str) -> bool:
        """Whether both have the figure somewhere, comparable or not."""
        column = self.metric.column
        return any(each.at.paired_means(policy, self.baseline, column) for each in self._figures)

    def sign(self, policy: str) -> int:
        """1 or -1 if the policy is clearly above or below the baseline in every answer; else 0."""
        signs = {self._sign(figure, policy) for figure in self._compared(policy)}
        is_marked = len(signs) == 1 and all(change.mean for change in self.of(policy))
        return signs.pop() if is_marked else 0

    def _sign(self, figure: Figure, policy: str) -> int:
        if isinstance(figure, PooledFigure):  # A mark has to agree with the interval beside it.
            return figure.pooled[policy, self.baseline].difference.sign
        lead = figure.proves(policy, self.baseline) - figure.proves(self.baseline, policy)
        sign = lead if self.metric.more_is_better else -lead
        return sign if figure.at.varies(policy, self.baseline) else 0

    def _compared(self, policy: str) -> list[Figure]:
        return [each for each in self._figures if each.pair(policy, self.baseline)]
