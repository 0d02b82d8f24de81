"""What a scenario may say, but is likely to mislead."""

from collections.abc import Iterator, Sequence

from routing.registry import find_policy
from scenarios.schema import PolicySettings, Scenario
from simnet.run_settings import ControlSettings

_OF_THE_CONTROLLER = {
    "controller",
    "update",
    "weights",
    "workers",
    "compute_time",
    "step_price",
    "late",
    "rebalance",
}


def cautions(scenario: Scenario) -> Iterator[str]:
    yield from _unused_algorithms(scenario)
    for entry in scenario.policies:
        if scenario.control_for(entry).compute_time == "measured":
            yield 'compute_time = "measured" depends on the machine, so figures will not repeat.'
        if entry.options.get("time_limit") is not None:
            yield (
                f"{entry.label} has a time_limit, so its figures will not repeat. "
                "With a work_limit they would."
            )


def unused_keys(points: Sequence[Scenario]) -> Iterator[str]:
    """Keys of `control` that have no effect at any point of the sweep."""
    usual, needs = ControlSettings(), dict[tuple[str, str], list[str | None]]()
    for scenario in points:
        changed = [key for key, value in scenario.control if value != getattr(usual, key)]
        for entry in scenario.policies:
            for key in sorted({*changed, *entry.own_control}):
                whom = entry.label if key in entry.own_control else "these policies"
                needs.setdefault((key, whom), []).append(_lacks(scenario, entry, key))
    for (key, whom), lacking in needs.items():
        if all(lacking):
            yield f"control.{key} has no effect on {whom}: it needs {lacking[0]}."


def _lacks(scenario: Scenario, entry: PolicySettings, key: str) -> str | None:
    """What the key needs to have an effect, unless the entry has that."""
    control = scenario.control_for(entry)
    has_controller = find_policy(entry.name).plane == "controller"
    own = [(each.kind, control.for_workload(each.multicast_share)) for each in scenario.workload]
    following = {each.kind for each in scenario.workload if each.multicast_share is None}
    if key == "caches" and not any(kind in ("cdn", "trace") and c.has_unicast for kind, c in own):
        return "viewers of a cdn or a trace, and a multicast_share below 1"
    if key == "site_capacity" and not any(c.has_unicast for _, c in own):
        return "people who take unicast: a multicast_share below 1"
    if key == "multicast_share" and not following:
        return "a workload that has no multicast_share of its own"
    if key == "multicast_channels" and not ("cdn" in following and control.multicast_share):
        return "a cdn workload with no multicast_share of its own, and a share above 0"
    if key == "replicate_at" and not _has_trees(scenario, control):
        return "a multicast_share above 0"
    if key == "ecmp" and has_controller:
        return "pim"
    if key in _OF_THE_CONTROLLER and not has_controller:
        return "a policy that runs at the controller"
    if key.startswith("reoptimize") and not (has_controller and control.update == "reoptimize"):
        return 'update = "reoptimize" at the controller'
    return "protection" if key == "switch_time" and control.protection == "none" else None


def _has_trees(scenario: Scenario, control: ControlSettings) -> bool:
    shares = (each.multicast_share for each in scenario.workload)
    return any(control.for_workload(share).multicast_share for share in shares)


def _unused_algorithms(scenario: Scenario) -> Iterator[str]:
    alike: dict[str, list[str]] = {}
    unused = []
    for entry in scenario.policies:
        policy, control = find_policy(entry.name), scenario.control_for(entry)
        is_grafted = policy.plane == "controller" and not control.calls(policy)
        is_grafted &= _has_trees(scenario, control)
        if is_grafted and policy.grafts in (None, "cheapest"):
            alike.setdefault(control.model_dump_json(), []).append(entry.label)
            unused += [entry.label] * (policy.grafts is None)
    advice = (
        'each adds the cheapest path to the tree. Compare them under "rebuild" or "reoptimize".'
    )
    for labels in alike.values():
        if len(labels) > 1:
            yield f'{", ".join(labels)} coincide under update = "graft": {advice}'
        elif labels[0] in unused:
            yield (
                f'{labels[0]} does not use its own algorithm under update = "graft": it adds the '
                'cheapest path to the tree, as tm does. Run it under "rebuild" or "reoptimize".'
            )
