"""From an experiment to a plan in its folder."""

import operator
import warnings
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial, reduce
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.folder.manifest import RunKey
from analysis.planning import plan as schemas
from analysis.planning.folder import link_table_names, planning_in, write_plan
from analysis.planning.plan import DEMANDS_CSV, UPGRADES_CSV, Plan
from analysis.statistics.wording import joined
from scenarios.experiment import Experiment
from scenarios.planning import caveats, fixes, tables
from scenarios.planning.contingencies import contingencies, name_of
from scenarios.planning.link_table import demand_table, link_table
from scenarios.planning.method import DAYS
from scenarios.planning.survey import Entry
from scenarios.planning.trials import TrialRunner, together
from scenarios.planning.years import EntryPlan, plan_entry
from scenarios.printing import tell
from scenarios.running.choosing import Chooser
from scenarios.running.manifest import manifest_of
from scenarios.running.pool import local_workers
from scenarios.running.progress import ProgressBar
from scenarios.running.tasks import TaskError, Work, compilations
from scenarios.schema import Scenario
from simnet.errors import InputError
from simnet.load.choosing.choices import with_choices
from simnet.load.sites import sites_of, survived_kinds
from simnet.network.model import Network, as_planned
from simnet.randomness import RandomStreams
from simnet.run import check_world
from simnet.run_settings import GradingSettings
from simnet.spec import COSTS, RunSpec

if TYPE_CHECKING:
    from scenarios.planning.api import PlanOptions


@dataclass(frozen=True)
class _FixedTopology:
    """The same network on every day."""

    network: Network
    files: tuple[Path, ...] = ()

    def build(self, streams: RandomStreams) -> Network:
        return self.network


def make_plan(
    experiment: Experiment, folder: Path, command: str, options: "PlanOptions", jobs: int | None
) -> Plan:
    inputs_of = (spec.topology.files for spec in experiment.specs.values())
    if (folder / UPGRADES_CSV).resolve() in {path.resolve() for each in inputs_of for path in each}:
        raise InputError(
            f"{folder}: network.upgrades reads this folder's {UPGRADES_CSV}, which the new plan "
            "would replace; choose another folder with --out"
        )
    manifest, (entries, cautions) = (
        manifest_of(experiment, command),
        _entries(experiment, options, jobs),
    )
    work = Work({(0, entry.label): entry.spec for entry in entries}, experiment.plugins)
    most = sum(DAYS + len(entry.contingencies) for entry in entries)
    has_demands = entries[0].network.demands is not None
    written = [*link_table_names(manifest.policies).values(), *[DEMANDS_CSV] * has_demands]
    for caution in cautions:  # Shown now, since the runs can take minutes.
        warnings.warn(caution, stacklevel=4)
    with (
        closing(local_workers(work, jobs, most)) as workers,
        planning_in(folder, written) as unfinished,
    ):
        try:
            with ProgressBar() as bar:
                list(workers.carry_out(compilations(work), bar.report))
                identity = manifest.model_dump_json(exclude={"command"}) + repr(options.kinds)
                wanted = options.step_mbps, options.years, 1 + options.growth
                found = TrialRunner(workers, bar, unfinished, identity).complete(
                    together(plan_entry(entry, *wanted) for entry in entries)
                )
            plan = _assembled(experiment, folder, command, options, found, cautions)
            inputs = {
                plan.link_tables[each.entry.label]: link_table(
                    each.entry.network, each.last.planned_mbps
                )
                for each in found
            }
            if has_demands:
                inputs[DEMANDS_CSV] = demand_table(plan.network.nodes, plan.network.demand_samples)
            if earlier := write_plan(plan, inputs):
                tell(f"The plan that was in {folder} is now in {earlier}.")
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(
                "The finished runs are kept, and the same command goes on from there."
            )
            raise
    return plan


def _entries(
    experiment: Experiment, options: "PlanOptions", jobs: int | None
) -> tuple[list[Entry], list[str]]:
    """With the warnings that are known before planning begins."""
    scenario, entries, cautions = experiment.points[0], [], list(experiment.warnings)
    first = experiment.specs[0, scenario.labels[0]]
    cautions += caveats.of_network(scenario, first)
    if (
        "risk_group" in (options.kinds or ())
        and not first.topology.build(first.streams).risk_groups
    ):
        raise InputError("--survive risk_group: the network has none; add a [[network.risk_group]]")
    for spec in experiment.specs.values() if options.years else ():
        check_world(spec.grown((1 + options.growth) ** options.years))
    for label, spec in _with_choices(experiment, options, jobs).items():
        network = as_planned(spec.topology.build(spec.streams))
        if unproven := [key for key, is_proven in spec.proven.items() if not is_proven]:
            what = joined(sorted({"costs" if key == COSTS else "sites" for key in unproven}))
            cautions.append(
                f"Under {label}, the {what} come from a local search; others may be better."
            )
        spec = replace(spec, topology=_FixedTopology(network), grading=GradingSettings())
        kinds = survived_kinds(spec, network)
        failures = contingencies(spec, network, kinds)
        entries.append(Entry(label, spec, network, failures, kinds, *_targets(scenario, spec)))
    return entries, cautions


def _with_choices(
    experiment: Experiment, options: "PlanOptions", jobs: int | None
) -> dict[str, RunSpec]:
    """By label, with the sites and costs that are best under the plan's failures."""
    kinds = None if options.kinds is None else tuple(options.kinds)
    specs = {key: replace(spec, survive=kinds) for key, spec in experiment.specs.items()}
    made = {label: spec for (_, label), spec in specs.items()}
    if not (count := sum(spec.has_choices for spec in specs.values())):
        return made
    with closing(local_workers(Work(specs, {}), jobs, count)) as workers, ProgressBar() as bar:
        for key, choices in (
            Chooser(specs, workers, bar).choices(RunKey(*each, 0) for each in specs).items()
        ):
            if isinstance(choices, TaskError):
                raise InputError(f"{key.policy}: {choices.message}")
            made[key.policy] = with_choices(made[key.policy], choices)
    return made


def _targets(scenario: Scenario, spec: RunSpec) -> tuple[float | None, float]:
    """The utilization to plan an entry for; or None, and the share that may go unserved."""
    target = scenario.target_utilization
    if not (spec.has_admission and spec.has_trees) or spec.has_unicast:
        return target or 1.0, 0.0  # Blocking says nothing about those who are never refused.
    if target == 1 and spec.has_controller:
        return None, 0.0  # It goes round a full link, so the question is whether it refuses anyone.
    return target, scenario.target_blocking


def _assembled(
    experiment: Experiment,
    folder: Path,
    command: str,
    options: "PlanOptions",
    found: list[EntryPlan],
    cautions: list[str],
) -> Plan:
    scenario, entries = experiment.points[0], [each.entry for each in found]
    baseline = entries[scenario.labels.index(scenario.baseline or scenario.labels[0])]
    changes = tables.table(partial(fixes.changes, baseline), found, schemas.CHANGES)
    changed = [baseline.label, *changes["policy"]] if len(changes) else []
    counts = (
        Counter(each.kind for each in entry.contingencies[1:]) for entry in (baseline, *entries)
    )
    confirmations = tables.table(tables.confirmations, found, schemas.CONFIRMATIONS)
    losses = tables.table(tables.losses, found, schemas.LOSSES)
    return Plan(
        path=folder,
        upgrades=tables.table(tables.upgrades, found, schemas.UPGRADES),
        links=tables.table(tables.links, found, schemas.LINKS),
        failures=tables.table(tables.failures, found, schemas.FAILURES),
        causes=tables.table(tables.causes, found, schemas.CAUSES),
        confirmations=confirmations,
        losses=losses.sort("viewers", "demands_mbps", descending=True, maintain_order=True),
        manifest=manifest_of(experiment, command),
        sites=tables.table(fixes.sites, found, schemas.SITES),
        changes=changes,
        delays=tables.table(partial(fixes.delays, changed), found, schemas.DELAYS),
        networks={e.label: e.network for e in entries},
        turned_away={p.entry.label: p.last.survey.all_up.has_refused for p in found},
        step_mbps=options.step_mbps,
        years=options.years,
        growth=options.growth,
        maintenance=name_of(baseline.contingencies[0].maintenance),
        failure_kinds=reduce(operator.or_, counts),
        targets={e.label: schemas.Target(e.utilization, e.blocking) for e in entries},
        caches={e.label: sites_of(e.spec, e.network).get("caches", []) for e in entries},
        link_tables=link_table_names(scenario.labels),
        premises=list(caveats.premises(found)),
        cautions=cautions,
        doubts=list(caveats.doubts(found, confirmations)),
        notes=list(caveats.notes(scenario, found)),
    )
