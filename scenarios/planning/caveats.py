"""What a reader of a plan has to know about it."""

from collections.abc import Iterator, Mapping, Sequence

from analysis.planning.plan import DEMANDS_CSV
from analysis.statistics.intervals import bound_after_none
from analysis.statistics.wording import counted, joined, name, percent, rate, some
from analysis.verdict.delivery import copies_per_node, sites_in_words
from scenarios.planning.evidence import protected_share
from scenarios.planning.link_table import groups_in_table
from scenarios.planning.method import BlockingSizing
from scenarios.planning.needs import Needs, Sizing
from scenarios.planning.survey import Survey
from scenarios.schema import Scenario
from simnet.load.sites import sites_of
from simnet.network.model import Network
from simnet.run import RunSpec
from simnet.survey import fills_members_in_turn
from simnet.tables.measurement import Measurement
from simnet.workloads.cdn import CdnSettings
from simnet.workloads.outcomes import CAUSES, EARLIER, PEOPLE, count

_PROTECTION_SHORTFALL = 0.05
_IN_THE_TABLE = (
    *("asymmetry", "access", "link", "cost", "columns", "units", "ignore"),
    *("matrix", "no_link", "process", "opposite", "two_way", "decimal", "encoding"),
)
"""Keys of `[network]` that would change a link table, which has their effect already."""


def of_network(scenario: Scenario, as_given: Network) -> Iterator[str]:
    """Warnings that the plan's network is not the one that the user may have in mind."""
    if as_given.is_redrawn:
        yield (
            "Each replication draws another network, and a plan is for one: that of the first, as "
            f"with network.seed = {scenario.seed}. Set network.seed to choose."
        )
    if as_given.drawn_costs:
        yield "The links' costs are drawn at random (network.asymmetry), and so are the routes."


def of_plan(
    scenario: Scenario,
    network: Network,
    specs: Mapping[str, RunSpec],
    sizings: Mapping[str, Sizing],
) -> tuple[list[str], list[str]]:
    """The warnings and the notes."""
    blocking = {label: each for label, each in sizings.items() if isinstance(each, BlockingSizing)}
    warnings = [*_of_confirmations(blocking, scenario.target_blocking)]
    notes = [*_sites(network, specs)]
    for label, sizing in sizings.items():
        if label not in blocking:
            warnings += _of_loads(network, label, specs[label], sizing.survey)
        notes += _unused_room(network, label, specs[label], sizing.needs)
        if any(run.has_hashed for runs in sizing.survey.peaks.values() for run in runs):
            notes.append(
                f"Under {label}, large flows keep to one of several paths. The plan covers the "
                f"hashes of {counted(scenario.replications, 'replication')}, and no others."
            )
    warnings += _of_lost_demands(sizings[scenario.labels[0]].survey)
    return warnings, [*notes, *_notes(scenario, network, blocking), *network.assumptions]


def _of_confirmations(sizings: Mapping[str, BlockingSizing], target: float) -> Iterator[str]:
    for policy, sizing in sizings.items():
        cases = [sizing.all_up, *sizing.confirmed.values()]
        if missed := [each for each in cases if not each.confirmed]:
            worst = max(missed, key=lambda each: each.not_served)
            yield (
                f"The plan for {policy} is not confirmed to keep the target of {percent(target)}: "
                f"{percent(worst.not_served)} {_main_cause(worst.runs)}. Do not buy on it."
            )
        runs = sizing.ample
        possible, reached = protected_share(runs), protected_share(sizing.all_up.runs)
        if reached < possible - _PROTECTION_SHORTFALL:
            yield (
                f"With all links up, the plan for {policy} protects {percent(reached)} of the "
                f"viewers, where ample capacity protects {percent(possible)}. A lower "
                "target_blocking leaves more capacity for second paths."
            )
        fewest = min((each.joins for each in cases if each.joins), default=0)
        if not any(count(run.outcomes, PEOPLE + EARLIER) for run in runs):
            yield f"Nobody watches under {policy}, so its plan is for the other traffic alone."
        elif fewest and not sizing.same_audience_every_seed and bound_after_none(fewest) > target:
            yield (
                f"A confirmation of {policy} rests on {fewest:,} joins, too few to show blocking "
                f"of {percent(target)}. Lengthen the duration."
            )


def _of_lost_demands(survey: Survey) -> Iterator[str]:
    """Warnings about demands without a path, which are the same under every policy."""
    lost = {failure: runs[0].lost_mbps for failure, runs in survey.peaks.items()}
    if usual := lost[None]:
        yield f"Even with all links up, {rate(usual)} of the demands have no path, and get nothing."
    if cutting := [each for each in lost if each and lost[each] > usual * (1 + 1e-9)]:
        worst = max(cutting, key=lost.__getitem__)
        yield (
            f"Demands are left without a path by {counted(len(cutting), 'failure')}, which no "
            f"capacity helps. The worst is {worst.name}, with {rate(lost[worst])}."
        )


def _main_cause(runs: Sequence[Measurement]) -> str:
    counts = {
        fate: sum(count(run.outcomes, PEOPLE + EARLIER, [fate]) for run in runs) for fate in CAUSES
    }
    fate = max(counts, key=counts.__getitem__)
    if any(run.overloaded for run in runs):
        return "is the share not served plus the time in overload"
    cause = f", mostly for {CAUSES[fate]}, which no capacity helps"
    return "were not served" + cause * (fate != "capacity")


def _of_loads(network: Network, label: str, spec: RunSpec, survey: Survey) -> Iterator[str]:
    """Warnings that a run on a plan by load may pass its target, or leave people out."""
    control, (served, *without) = spec.control, survey.service(None)
    if any(without):
        yield (
            f"Even with all links up, some under {label} have no path, or none within the delay "
            "bound. No capacity helps them, and the plan leaves them out; simnet run counts them."
        )
    elif spec.workloads and not served:
        yield f"Nobody watches under {label}, so its plan is for the other traffic alone."
    if not (spec.has_controller and spec.has_trees):
        return
    if control.weighs_load:
        yield (
            f"{label} is planned for its cheapest trees. On the planned capacities its weights "
            "choose others, which may pass the target: check with a run on its link table."
        )
    elif fills_members_in_turn(spec, network) and control.replicate_at == "all":
        yield (
            f"The plan for {label} keeps the target for each bundle as a whole. On plain costs its "
            'trees fill the first member before the next; weights = "utilization" spreads them.'
        )


def premises(
    scenario: Scenario,
    network: Network,
    specs: Mapping[str, RunSpec],
    targets: Mapping[str, float | None],
    kinds: Sequence[str],
) -> Iterator[str]:
    """What the answer rests on, for the first screen."""
    by_load = {label: specs[label] for label, target in targets.items() if target}
    if by_load and scenario.workload:
        audience = "this very audience"
        if any(spec.draws_traffic for spec in by_load.values()):
            audience = f"{counted(scenario.replications, 'draw')} of the audience (replications)"
        yield f"The peaks are those of {audience}, with no reserve for a busier day."
    on_trees = {name(label): spec for label, spec in by_load.items() if spec.has_trees}
    if on_trees and kinds:
        yield "While trees are being repaired, a link may pass the target for a moment."
    if kinds and (varying := [label for label, spec in on_trees.items() if spec.has_controller]):
        yield (
            f"Under {some(varying)}, trees also depend on when the failure comes. Two times are "
            "planned for, and at another a link may carry a few streams more."
        )
    if using := [
        name(label) for label, spec in specs.items() if spec.control.replicate_at != "all"
    ]:
        yield copies_per_node(using)
    has_sites = any(any(sites_of(spec, network).values()) for spec in specs.values())
    if has_sites and "node" not in kinds:
        yield "No cache or relay fails in this plan; for that, add --survive node."


def _sites(network: Network, specs: Mapping[str, RunSpec]) -> Iterator[str]:
    sharing: dict[str, list[str]] = {}
    for label, spec in specs.items():
        for key, sites in sites_of(spec, network).items():
            if sites:
                sharing.setdefault(sites_in_words(key, sites), []).append(label)
    return (f"For {joined(labels)}: {sites}." for sites, labels in sharing.items())


def _unused_room(network: Network, label: str, spec: RunSpec, needs: Needs) -> Iterator[str]:
    """A note on the bundles that grow while streams keep to one member."""
    grows, control = needs.under_failure_mbps > network.capacity_mbps, spec.control
    spreads, key = bool(control.ecmp), "control.ecmp"
    if spec.has_controller:
        spreads = fills_members_in_turn(spec, network) or control.replicate_at != "all"
        spreads, key = spreads or control.weighs_load, "control.weights"
    if spec.has_trees and not spreads and any(grows[b].any() for b in network.bundles):
        yield (
            f"Under {label}, streams keep to one member of a bundle, which has to grow whatever "
            f"room the others have. {key} would spread them."
        )


def _notes(
    scenario: Scenario, network: Network, sizings: Mapping[str, BlockingSizing]
) -> Iterator[str]:
    """`sizings` are those of the entries that are planned for blocking."""
    repeats = [sizing.same_audience_every_seed for sizing in sizings.values()]
    if sizings and any(isinstance(w, CdnSettings) and w.adaptive for w in scenario.workload):
        yield (
            "The plan is for the rates that viewers ask for: one who has to step down counts as "
            "blocked. Set ladder_shares to plan for lower rates."
        )
    if repeats and all(repeats):
        yield (
            "The viewers are the same for every seed, so the plan is sized and confirmed on these "
            "very viewers. It has no reserve for a busier day."
        )
    elif len(repeats) > 1:
        yield "Totals come from random viewers, so a saving of a few percent may be chance."
    if scenario.failure:
        yield "The scenario's own failures are left out."
    if network.background_mbps.any():
        yield (
            "Background keeps its present rate in Mbit/s, also where it is given as a share of "
            "capacity. Unlike network.demands, it does not move to other links after a failure."
        )
    if demands := scenario.network.demands:
        yield (
            "Demands are rerouted under each failure. To run on a plan's link table, give "
            f'[network.demands] the one key file = "{DEMANDS_CSV}".'
        )
    if demands and demands.busiest:
        yield (
            "On a plan's link table, busiest would scale the demands anew. With a file of your "
            f'own, write total = "{network.demands.sum():.15g} Mbps" in its place.'
        )
    if demands and not all(repeats):
        yield (
            "Where demands move onto an arc, it has room for the most streams that the sizing runs "
            "had there. On another day it may have a few more, and overload by that much."
        )
    if network.hosts:
        yield (
            "A link table does not say which nodes are leaves. To run on one, name them in "
            "network.no_transit, and as the workloads' origins and viewers."
        )
    elif len(network.no_transit) > len({*scenario.network.no_transit}):
        yield "To run on a plan's link table, name the overloaded routers in network.no_transit."
    if network.segments:
        yield (
            "A link table does not say which nodes are LANs. To run on one, name the workloads' "
            "origins and viewers, and the controller. Traffic then splits as if a LAN were one hop."
        )
    if network.address.any():
        yield "A link table has no addresses, so on one pim breaks ties by name, and may differ."
    kept = {*groups_in_table(network), *(group.name for group in scenario.network.risk_group)}
    if lacking := [group for group in network.risk_groups if group not in kept]:
        yield f"A plan's link table has only whole links, and lacks the risks {some(lacking)}."
    rules = scenario.network.model_dump(exclude_defaults=True)
    if rules.get("cost") == "file":
        del rules["cost"]
    if keys := [key for key in _IN_THE_TABLE if rules.get(key)]:
        yield f"To run on a plan's link table, take {joined(keys)} out of [network]."
    linked = {*network.tail.tolist(), *network.head.tolist()}
    if alone := len(network.nodes) - len(linked):
        yield f"A link table cannot hold the nodes that have no link: {alone:,}."
