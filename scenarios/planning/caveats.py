"""What a reader of a plan has to know about it."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from analysis.planning.plan import DEMANDS_CSV
from analysis.statistics.wording import joined, name, percent, rate
from analysis.verdict.delivery import copies_per_node, sites_in_words
from scenarios.planning.blocking_rule import BlockingRule
from scenarios.planning.link_table import left_out
from scenarios.planning.years import EntryPlan
from scenarios.schema import Scenario
from simnet.load.sites import servers_of, sites_of, survived_kinds
from simnet.network.model import draws_routes
from simnet.network.traffic_matrix import OF_A_RUN
from simnet.run import RunSpec
from simnet.tables.measurement import Measurement, protected_share
from simnet.workloads.cdn import CdnSettings
from simnet.workloads.outcomes import CAUSES, EARLIER, PEOPLE, count

_PROTECTION_SHORTFALL = 0.05
_IN_THE_TABLE = (
    *("asymmetry", "access", "link", "cost", "columns", "units", "ignore"),
    *("upgrades", "counters", "tune_costs"),
    *("matrix", "no_link", "process", "opposite", "two_way", "decimal", "encoding"),
)
"""Keys of `[network]` that would change a link table, which has their effect already."""


def of_network(scenario: Scenario, spec: RunSpec) -> Iterator[str]:
    """Warnings that the plan's network is not the one that the user may have in mind."""
    if draws_routes(spec.topology, spec.seed):
        yield (
            "Each replication draws another network, and a plan is for one: that of the first, as "
            f"with network.seed = {scenario.seed}. Set network.seed to choose."
        )
    if spec.topology.build(spec.streams).drawn_costs:
        yield "The links' costs are drawn at random (network.asymmetry), and so are the routes."


def doubts(plans: Sequence[EntryPlan], confirmations: pl.DataFrame) -> Iterator[str]:
    """The warnings that planning has found."""
    for plan in plans:
        label, (served, _, *without) = plan.entry.label, plan.last.survey.all_up.service
        if len(missed := confirmations.filter(policy=label, confirmed=False)):
            yield f"The plan for {label} is not confirmed: {_miss(plan, missed)}. Do not buy on it."
        elif any(without):
            yield (
                f"Even with all links up, some under {label} have no path, or none within the "
                "delay bound. No capacity helps them, and the plan leaves them out; simnet run "
                "counts them."
            )
        elif plan.entry.spec.workloads and not (served or plan.last.is_drawn):
            yield f"Nobody watches under {label}, so its plan is for the other traffic alone."
        yield from _of_protection(plan)
    if lost := plans[0].last.survey.all_up.lost_mbps:
        yield f"Even with all links up, {rate(lost)} of the demands have no path, and get nothing."


def _miss(plan: EntryPlan, missed: pl.DataFrame) -> str:
    worst = missed.sort("utilization_peak", "blocking").row(-1, named=True)
    if plan.entry.utilization:
        return f"a link was {percent(worst['utilization_peak'])} full"
    outcomes = (outcome for year in plan.years for outcome in year.outcomes)
    runs = [o.run for o in outcomes if o.run and o.case.contingency.name == worst["failure"]]
    return f"{percent(worst['blocking'])} {_main_cause(runs)}"


def _main_cause(runs: Sequence[Measurement]) -> str:
    counts = {
        fate: sum(count(run.outcomes, PEOPLE + EARLIER, [fate]) for run in runs) for fate in CAUSES
    }
    fate = max(counts, key=counts.__getitem__)
    if any(run.overloaded for run in runs):
        return "is the share not served plus the time in overload"
    cause = f", mostly for {CAUSES[fate]}, which no capacity helps"
    return "were not served" + cause * (fate != "capacity")


def _of_protection(plan: EntryPlan) -> Iterator[str]:
    if isinstance(rule := plan.last.rule, BlockingRule) and rule.unrefused:
        runs = [o.run for o in plan.last.outcomes if o.run and not o.case.contingency.own]
        possible, reached = protected_share([rule.unrefused]), protected_share(runs)
        if reached < possible - _PROTECTION_SHORTFALL:
            yield (
                f"Without a failure, the plan for {plan.entry.label} protects {percent(reached)} "
                f"of the viewers, where ample capacity protects {percent(possible)}. A lower "
                "target_blocking leaves more capacity for second paths."
            )


def premises(plans: Sequence[EntryPlan]) -> Iterator[str]:
    """What the answer rests on, for the first screen."""
    entries = [plan.entry for plan in plans]
    if entries[0].network.estimated is not None:
        yield "The demands are estimated from the links' loads, and so is where they move."
    if samples := len(entries[0].network.series):
        yield f"Each link is sized for the highest of {samples:,} samples of the demands."
    if "node" not in entries[0].kinds and len(entries[0].contingencies) > 1:
        yield "For the failures of routers, add --survive node."
    if "site" not in entries[0].kinds and any(servers_of(e.spec, e.network) for e in entries):
        yield "For the failures of caches and SFUs, add --survive site."
    if len(entries[0].contingencies) > 1 and any(
        e.utilization and e.spec.has_trees for e in entries
    ):
        yield "While trees are being repaired, a link may pass the target for a moment."
    if entries[0].spec.workloads and not any(
        each.draws_traffic for each in (e.spec for e in entries)
    ):
        yield "The plan is for these very viewers, with no reserve for a busier day."
    if using := [name(e.label) for e in entries if e.spec.control.replicate_at != "all"]:
        yield copies_per_node(using)


def notes(scenario: Scenario, plans: Sequence[EntryPlan]) -> Iterator[str]:
    network = plans[0].entry.network
    yield from _sites(plans)
    in_runs = None if scenario.survive is None else tuple(scenario.survive)
    usual = survived_kinds(replace(plans[0].entry.spec, survive=in_runs), network)
    if any(plan.entry.spec.proven for plan in plans) and {*usual} != {*plans[0].entry.kinds}:
        kinds = json.dumps(plans[0].entry.kinds or ["none"])
        yield f"For a run to choose the same sites and costs, set survive = {kinds}."
    for plan in plans:
        yield from _unused_room(plan)
    adapts = any(isinstance(each, CdnSettings) and each.adaptive for each in scenario.workload)
    if adapts and not all(plan.entry.utilization for plan in plans):
        yield (
            "The plan is for the rates that viewers ask for: one who has to step down counts as "
            "blocked. Set ladder_shares to plan for lower rates."
        )
    if any(each.mtbf for each in scenario.failure):
        yield "The scenario's random failures are left out, since several can come at once."
    yield from (note for note in network.assumptions if not note.startswith(OF_A_RUN))
    yield from _of_link_tables(scenario, plans)


def _sites(plans: Sequence[EntryPlan]) -> Iterator[str]:
    sharing: dict[str, list[str]] = {}
    for entry in (plan.entry for plan in plans):
        for key, sites in sites_of(entry.spec, entry.network).items():
            if sites:
                sharing.setdefault(sites_in_words(key, sites), []).append(entry.label)
    return (f"For {joined(labels)}: {sites}." for sites, labels in sharing.items())


def _unused_room(plan: EntryPlan) -> Iterator[str]:
    """A note on the bundles that grow while streams keep to one member."""
    entry, control = plan.entry, plan.entry.spec.control
    spreads, key = bool(control.ecmp), "control.ecmp"
    if entry.spec.has_controller:
        spreads = not entry.utilization or control.replicate_at != "all" or control.weighs_load
        key = "control.weights"
    bought = np.sum([year.bought for year in plan.years], axis=0)
    if entry.spec.has_trees and not spreads and any(bought[b].any() for b in entry.network.bundles):
        yield (
            f"Under {entry.label}, streams keep to one member of a bundle, which has to grow "
            f"whatever room the others have. {key} would spread them."
        )


def _of_link_tables(scenario: Scenario, plans: Sequence[EntryPlan]) -> Iterator[str]:
    has_controller = any(plan.entry.spec.has_controller for plan in plans)
    if lacking := [*left_out(plans[0].entry.network, scenario.network, has_controller)]:
        yield (
            f"A plan's link table lacks {joined(lacking)}. To run on the plan, set "
            "network.upgrades."
        )
    rules = scenario.network.model_dump(exclude_defaults=True)
    if rules.get("cost") == "file":
        del rules["cost"]
    steps = ["take network out of its entry"] * any(each.network for each in scenario.policies)
    if keys := [key for key in _IN_THE_TABLE if rules.get(key)]:
        steps.append(f"take {joined(keys)} out of [network]")
    if scenario.network.demands:
        steps.append(f'give [network.demands] the one key file = "{DEMANDS_CSV}"')
    if steps:
        yield f"To run on a plan's link table, {joined(steps)}."
