"""The runs of a sweep whose load is "auto": every policy's search, at every other setting."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

from analysis.folder.manifest import Manifest, RunKey
from analysis.folder.runs import Run
from analysis.statistics.capacity import load_axis
from analysis.statistics.comparison import Comparison, may_repeat
from analysis.statistics.overload import Targets
from analysis.statistics.precision import is_precise, more_replications
from scenarios.running.load_search import LoadSearch, Probe
from scenarios.schema import PrecisionSettings

Batches = Iterator[list[RunKey]]
"""Runs to do. Each batch is chosen when those before it are done."""


def side_by_side(searches: Iterable[Batches]) -> Batches:
    for batches in itertools.zip_longest(*searches):
        yield [key for batch in batches for key in batch or ()]


class AutoSweep:
    """The policies' searches at one setting of the other swept keys.

    `line` holds the points that may be run, by rising load. `runs` holds the finished runs, and
    grows as the batches are done.
    """

    def __init__(
        self,
        manifest: Manifest,
        line: Sequence[int],
        runs: Mapping[RunKey, Run],
        precision: PrecisionSettings | None,
    ) -> None:
        axis = load_axis(manifest)
        assert axis is not None
        swept = manifest.sweep[axis]
        self.imprecise = False
        self._manifest = manifest
        self._line = line
        self._runs = runs
        self._precision = precision
        self._setting = manifest.describe(line[0], without=swept.key)
        loads = [value.number or 0.0 for value in swept.values[: len(line)]]
        start, target = len(swept.values) // 2, manifest.target_blocking
        self._searches = [
            LoadSearch(policy, loads, start, target, functools.partial(self._read, policy))
            for policy in manifest.policies
        ]

    def batches(self) -> Batches:
        count = self._manifest.replications
        yield from side_by_side(
            self._batches_of(each, each.pilot(count)) for each in self._searches
        )
        while True:
            yield from side_by_side(self._batches_of(s, s.measure(count)) for s in self._searches)
            if self._precision is None or not self._wants_more(count, self._precision):
                break
            count = more_replications(count, self._precision.max_replications)
        yield self._at_common_load(count)

    def warnings(self) -> list[str]:
        """Warnings about how the searches ended. Policies with the same one share a line."""
        policies: dict[str, list[str]] = {}
        for search in self._searches:
            if search.failed:
                continue
            if remark := search.step_down_warning() if search.bracket else search.why_not_found():
                policies.setdefault(remark, []).append(search.policy)
        setting = f" with {self._setting}" if self._setting else ""
        return [f"Under {', '.join(who)}{setting}, {why}" for why, who in policies.items()]

    def _wants_more(self, count: int, precision: PrecisionSettings) -> bool:
        if any(search.failed for search in self._searches):
            return False
        self.imprecise = not all(
            is_precise(at, search.policy, precision.figure, precision.within)
            for search in self._searches
            for at in search.bracket.values()
        )
        # The figures are read from the loads with the most replications. So if an earlier, stricter
        # precision began to add some, they have to be completed.
        line = set(self._line)
        begun = any(key.replication >= count and key.point in line for key in self._runs)
        return (self.imprecise or begun) and count < precision.max_replications

    def _at_common_load(self, count: int) -> list[RunKey]:
        """Cost, latency and the floor can be compared only at one load. It is the first that is
        too much for every policy, since there each one's blocking can be measured."""
        ended = [search for search in self._searches if not search.failed]
        crossed = [max(search.bracket) for search in ended if search.bracket]
        rung = max(crossed, default=min((search.rung for search in ended), default=0))
        return [key for search in ended for key in self._keys(search.policy, Probe(rung, count))]

    def _batches_of(self, search: LoadSearch, probes: Iterator[Probe]) -> Batches:
        return (self._keys(search.policy, probe) for probe in probes)

    def _keys(self, policy: str, probe: Probe) -> list[RunKey]:
        return [RunKey(self._line[probe.rung], policy, at) for at in range(probe.replications)]

    def _read(self, policy: str, probe: Probe) -> Comparison | None:
        keys = self._keys(policy, probe)
        if not all(key in self._runs for key in keys):
            return None
        runs, manifest = {policy: [self._runs[key] for key in keys]}, self._manifest
        return Comparison(
            keys[0].point, runs, policy, may_repeat(manifest.scenario), Targets.of(manifest)
        )
