"""The searches for sites and costs that an experiment needs. Each is made once."""

from collections.abc import Hashable, Iterable

from analysis.folder.manifest import RunKey
from scenarios.running.progress import ProgressBar
from scenarios.running.tasks import Choose, TaskError, Workers
from simnet.network.model import draws_routes
from simnet.spec import Choices, RunSpec


class Chooser:
    """Runs share a search if they differ in nothing that it depends on."""

    def __init__(
        self, specs: dict[tuple[int, str], RunSpec], workers: Workers, bar: ProgressBar
    ) -> None:
        self._specs, self._workers, self._bar = specs, workers, bar
        self._found: dict[Hashable, Choices | TaskError] = {}
        self._draws_routes: dict[int, bool] = {}

    def choices(self, keys: Iterable[RunKey]) -> dict[RunKey, Choices | TaskError]:
        """Those of the runs that have any to make."""
        problems = {key: self._problem(key) for key in keys if self._specs[key[:2]].has_choices}
        new = {problem: key for key, problem in problems.items() if problem not in self._found}
        if new:
            self._bar.say("Choosing sites and costs")
            tasks = list(map(Choose, new.values()))
            for task, outcome in self._workers.carry_out(tasks, self._bar.report):
                assert isinstance(task, Choose) and isinstance(outcome, Choices | TaskError)
                self._found[problems[task.key]] = outcome
        return {key: self._found[problem] for key, problem in problems.items()}

    def _problem(self, key: RunKey) -> Hashable:
        """An experiment reads each network and workload once, so their identities tell them
        apart."""
        spec = self._specs[key[:2]]
        if (topology := id(spec.topology)) not in self._draws_routes:
            self._draws_routes[topology] = draws_routes(spec.topology, spec.seed)
        network = topology, (spec.seed, key.replication) * self._draws_routes[topology]
        audience = *map(id, spec.workloads), *spec.multicast_shares.items(), spec.window
        keys = {
            "caches",
            "replicate_at",
            "site_capacity",
            "multicast_share",
            "multicast_channels",
            "ecmp",
        }
        wanted = spec.tune_costs, spec.target_utilization, spec.survive
        return network, audience, spec.control.model_dump_json(include=keys), wanted
