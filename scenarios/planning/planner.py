"""From an experiment to a plan in its folder."""

import warnings
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.planning.folder import link_table_names, planning_in, write_plan
from analysis.planning.plan import DEMANDS_CSV, Plan
from routing.arrays import Floats
from scenarios.experiment import Experiment
from scenarios.planning import caveats, tables
from scenarios.planning.by_load import plan_by_load, utilization_for
from scenarios.planning.contingencies import contingencies, usual_kinds
from scenarios.planning.link_table import FixedTopology, demand_table, in_table_order, link_table
from scenarios.planning.method import BlockingMethod, BlockingSizing
from scenarios.planning.needs import Sizing
from scenarios.planning.trials import TrialRunner, Trials, together
from scenarios.printing import tell
from scenarios.running.manifest import manifest_of
from scenarios.running.pool import local_workers
from scenarios.running.progress import ProgressBar
from scenarios.running.tasks import Work, compilations
from simnet.load.sites import with_best_sites
from simnet.network.model import Network
from simnet.run_settings import GradingSettings
from simnet.spec import RunSpec

_MOST_RUNS_AT_ONCE_PER_CASE = 8


def make_plan(
    experiment: Experiment,
    folder: Path,
    command: str,
    kinds: list[str] | None,
    step_mbps: float,
    jobs: int | None,
) -> Plan:
    scenario, manifest = experiment.points[0], manifest_of(experiment, command)
    first = experiment.specs[0, scenario.labels[0]]
    as_given = first.topology.build(first.streams)
    network = in_table_order(as_given)
    kinds = usual_kinds(network) if kinds is None else kinds
    failures = contingencies(network, kinds)
    cautions = [*experiment.warnings, *caveats.of_network(scenario, as_given)]
    specs = {}
    for (_, label), spec in experiment.specs.items():
        spec, proven = with_best_sites(spec, network)
        specs[label] = replace(spec, topology=FixedTopology(network), grading=GradingSettings())
        if not all(proven.values()):
            cautions.append(f"The sites of {label} come from a local search; others may be better.")
    targets = {
        label: utilization_for(spec, scenario.target_utilization) for label, spec in specs.items()
    }

    def method(label: str) -> Trials[Sizing]:
        what = label, specs[label], network, failures
        if target := targets[label]:
            return plan_by_load(*what, target, step_mbps, scenario.replications)
        return BlockingMethod(*what, scenario.target_blocking, step_mbps).plan()

    work = Work({(0, label): spec for label, spec in specs.items()}, experiment.plugins)
    most = len(specs) * (1 + len(failures)) * _MOST_RUNS_AT_ONCE_PER_CASE
    link_tables = link_table_names(specs)
    written = [*link_tables.values(), *[DEMANDS_CSV] * (network.demands is not None)]
    for caution in cautions:  # Shown now, since the runs can take minutes.
        warnings.warn(caution, stacklevel=4)
    with (
        closing(local_workers(work, jobs, most)) as workers,
        planning_in(folder, written) as unfinished,
    ):
        try:
            with ProgressBar() as bar:
                list(workers.carry_out(compilations(work), bar.report))
                identity = manifest.model_dump_json(exclude={"command"})
                runner = TrialRunner(workers, bar, unfinished, identity)
                found = runner.complete(together(map(method, specs)))
            sizings = dict(zip(specs, found, strict=True))
            blocking = {
                label: each for label, each in sizings.items() if isinstance(each, BlockingSizing)
            }
            doubts, notes = caveats.of_plan(scenario, network, specs, sizings)
            plan = Plan(
                path=folder,
                links=tables.links(network, sizings),
                failures=tables.failures(network, sizings),
                confirmations=tables.confirmations(blocking),
                losses=tables.losses(specs, sizings),
                manifest=manifest,
                network=network,
                step_mbps=step_mbps,
                failure_count=len(failures),
                targets=targets,
                link_tables=link_tables,
                premises=list(caveats.premises(scenario, network, specs, targets, kinds)),
                cautions=cautions,
                doubts=doubts,
                notes=notes,
            )
            inputs = {
                plan.link_tables[label]: link_table(
                    network, _capacities(specs[label], network, each)
                )
                for label, each in sizings.items()
            }
            if network.demands is not None:
                inputs[DEMANDS_CSV] = demand_table(network)
            if earlier := write_plan(plan, inputs):
                tell(f"The plan that was in {folder} is now in {earlier}.")
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(
                "The finished runs are kept, and the same command goes on from there."
            )
            raise
    return plan


def _capacities(spec: RunSpec, network: Network, sizing: Sizing) -> Floats:
    """Those of the planned link table. On a smaller link, unicast would be split another way."""
    return np.maximum(sizing.needs.under_failure_mbps, network.capacity_mbps * spec.has_unicast)
