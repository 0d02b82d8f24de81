"""From an experiment to a plan in its folder."""

import warnings
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from analysis.planning.folder import link_table_names, planning_in, write_plan
from analysis.planning.plan import DEMANDS_CSV, Plan
from scenarios.experiment import Experiment
from scenarios.planning import caveats, tables
from scenarios.planning.contingencies import contingencies
from scenarios.planning.link_table import FixedTopology, demand_table, in_table_order, link_table
from scenarios.planning.method import Method
from scenarios.planning.trials import TrialRunner, together
from scenarios.printing import tell
from scenarios.running.manifest import manifest_of
from scenarios.running.pool import local_workers
from scenarios.running.progress import ProgressBar
from scenarios.running.tasks import Work, compilations
from simnet.randomness import RandomStreams
from simnet.run_settings import GradingSettings

_MOST_RUNS_AT_ONCE_PER_CASE = 8


def make_plan(
    experiment: Experiment,
    folder: Path,
    command: str,
    kinds: list[str],
    step_mbps: float,
    jobs: int | None,
) -> Plan:
    scenario, manifest = experiment.points[0], manifest_of(experiment, command)
    target, topology = scenario.target_blocking, experiment.specs[0, scenario.labels[0]].topology
    as_given = topology.build(RandomStreams(scenario.seed, 0))
    network = in_table_order(as_given)
    failures = contingencies(network, kinds)
    specs = {
        label: replace(spec, topology=FixedTopology(network), grading=GradingSettings())
        for (_, label), spec in experiment.specs.items()
    }
    methods = [
        Method(label, spec, network, failures, target, step_mbps) for label, spec in specs.items()
    ]
    work = Work({(0, label): spec for label, spec in specs.items()}, experiment.plugins)
    most = len(specs) * (1 + len(failures)) * _MOST_RUNS_AT_ONCE_PER_CASE
    cautions = [*experiment.warnings, *caveats.of_network(scenario, as_given, network)]
    for caution in cautions:  # Before the wait, too.
        warnings.warn(caution, stacklevel=4)
    with closing(local_workers(work, jobs, most)) as workers, planning_in(folder) as unfinished:
        try:
            with ProgressBar() as bar:
                list(workers.carry_out(compilations(work), bar.hear))
                identity = manifest.model_dump_json(exclude={"command"})
                runner = TrialRunner(workers, bar, unfinished, identity)
                found = runner.complete(together(method.plan() for method in methods))
            sizings = dict(zip(specs, found, strict=True))
            needs = {label: sizing.needs for label, sizing in sizings.items()}
            notes = [
                note
                for label, spec in specs.items()
                for note in caveats.unused_room(network, label, spec, needs[label])
            ]
            plan = Plan(
                path=folder,
                links=tables.links(network, needs),
                confirmations=tables.confirmations(sizings),
                losses=tables.losses(network, sizings, scenario.duration - scenario.warmup),
                manifest=manifest,
                network=network,
                step_mbps=step_mbps,
                failure_count=len(failures),
                link_tables=link_table_names(specs),
                warnings=[*cautions, *caveats.of_results(sizings, target)],
                notes=[*notes, *caveats.notes(scenario, network, sizings), *network.assumptions],
            )
            inputs = {
                plan.link_tables[label]: link_table(network, each.under_failure_mbps)
                for label, each in needs.items()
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
