"""Which one to run, of policies that tie."""

from collections.abc import Mapping, Sequence
from statistics import fmean

import polars as pl

from analysis.folder.runs import Run
from analysis.statistics.wording import apart


def break_tie(runs: Mapping[str, Sequence[Run]]) -> tuple[str, str]:
    """The policy that computes least, and a clause that says so. `runs` are each policy's.

    It goes by the work that policies count, never by a clock, so a seed always gives one answer.
    """
    first = next(iter(runs))
    on_routers = [p for p in runs if all(run.facts.controller is None for run in runs[p])]
    if len(on_routers) == len(runs):
        return first, "is listed first"
    if on_routers:
        return on_routers[0], "needs no controller"
    counted = {p: runs[p] for p in runs if all(run.facts.repeatable for run in runs[p])}
    is_priced = all(run.facts.seconds_per_step for each in counted.values() for run in each)
    work = {p: fmean(_work(run, is_priced) for run in each) for p, each in counted.items()}
    work = {policy: amount for policy, amount in work.items() if amount}
    if len(work) < 2:
        return first, "is listed first (their work cannot be compared)"
    least, following, *_ = sorted(work, key=work.__getitem__)
    if work[least] == work[following]:
        return least, "is the first listed of those that compute least"
    ours, theirs = apart(work[least], work[following])
    among = " of those that count their work" * (len(work) < len(runs))
    figures = f"{ours} {'modeled ms' if is_priced else 'steps'} per run, against {theirs}"
    return least, f"computes least{among} ({figures}{' or more' * (len(work) > 2)})"


def _work(run: Run, in_ms: bool) -> float:
    """That behind the run's changes of trees, warm-up included."""
    steps: int = run.scan("changes").select(pl.sum("work")).collect().item()
    return steps * (1000 * (run.facts.seconds_per_step or 0) if in_ms else 1)
