"""The keys of a scenario. The docstrings are the reference in docs/scenarios.md."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    ConfigDict,
    Discriminator,
    Field,
    JsonValue,
    Tag,
    field_serializer,
    field_validator,
    model_validator,
)

from routing.errors import unknown_name
from routing.registry import find_policy
from routing.spec import Policy
from simnet.network.settings import NetworkSettings, OwnNetwork
from simnet.run_settings import ControlSettings, FailureSettings, GradingSettings, LogSettings
from simnet.settings import Count, Settings
from simnet.units import Seconds, parse_milliseconds, parse_seconds, written
from simnet.workloads.cdn import CdnSettings
from simnet.workloads.conference import ConferenceSettings, MeetingDelivery
from simnet.workloads.plugins import BUILT_IN_KINDS, PluginSettings
from simnet.workloads.trace import TraceSettings

FORMAT = 1

WORKLOAD_KINDS: dict[str, type[Settings]] = {
    "cdn": CdnSettings,
    "conference": ConferenceSettings,
    "trace": TraceSettings,
}
POLICY_TABLES: dict[str, type[Settings]] = {
    "control": ControlSettings,
    "workload": MeetingDelivery,
    "network": OwnNetwork,
}
"""The tables of a scenario whose keys may differ for one policy."""
FailureKind = Literal["none", "link", "member", "node", "site", "risk_group"]
SURVIVE: tuple[str, ...] = get_args(FailureKind)
Share = Annotated[float, Field(strict=True, gt=0, lt=1)]


def _kind_of(table: Any) -> str | None:
    kind = table.get("kind") if isinstance(table, dict) else getattr(table, "kind", None)
    return None if kind is None else kind if kind in BUILT_IN_KINDS else "plug-in"


WorkloadSettings = Annotated[
    Annotated[CdnSettings, Tag("cdn")]
    | Annotated[ConferenceSettings, Tag("conference")]
    | Annotated[TraceSettings, Tag("trace")]
    | Annotated[PluginSettings, Tag("plug-in")],
    Discriminator(_kind_of),
]


class PolicySettings(Settings):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, JsonValue]

    name: str
    """The policy, as `simnet policies` lists it. Further keys are its options."""
    label: str = ""
    """The policy's name in tables and charts. By default, `name`."""
    control: ControlSettings | None = Field(None, exclude_if=lambda value: value is None)
    """Keys of `[control]` that differ for this entry."""
    workload: MeetingDelivery | None = Field(None, exclude_if=lambda value: value is None)
    """How meetings are delivered for this entry. The same people watch the same senders."""
    network: OwnNetwork | None = Field(None, exclude_if=lambda value: value is None)
    """This entry's own links, costs or ports."""

    @model_validator(mode="before")
    @classmethod
    def _resolve(cls, entry: Any) -> Any:
        entry = {"name": entry} if isinstance(entry, str) else entry
        if not isinstance(entry, dict) or not isinstance(entry.get("name"), str):
            return entry
        policy = find_policy(entry["name"])
        given = {key: value for key, value in entry.items() if key not in ("name", "label")}
        named = {"name": policy.name, "label": entry.get("label") or policy.name}
        for table in POLICY_TABLES:
            if not _is_option(policy, table, given.get(table)):
                named[table] = given.pop(table, None)
        return named | _written_options(policy, given)

    @field_validator(*POLICY_TABLES, mode="wrap")
    @classmethod
    def _unless_an_option(cls, value: Any, validate: Callable[[Any], Any], info: Any) -> Any:
        name = info.data.get("name")
        is_option = name and _is_option(find_policy(name), info.field_name, value)
        return value if is_option else validate(value)

    @field_serializer(*POLICY_TABLES)
    def _only_its_own_keys(self, value: Any) -> Any:
        is_table = isinstance(value, Settings)
        return value.model_dump(mode="json", exclude_unset=True) if is_table else value

    @property
    def options(self) -> dict[str, Any]:
        """As a run takes them."""
        given: dict[str, Any] = dict(self.model_extra or {})
        for table in POLICY_TABLES:
            if not isinstance(value := getattr(self, table), Settings | None):
                given[table] = value
        return _without_units(find_policy(self.name), given)

    @property
    def own_network(self) -> OwnNetwork:
        return self.network if isinstance(self.network, OwnNetwork) else OwnNetwork()

    @property
    def own_control(self) -> dict[str, Any]:
        own = self.control if isinstance(self.control, ControlSettings) else ControlSettings()
        return {key: getattr(own, key) for key in own.model_fields_set}


def _is_option(policy: Policy, table: str, value: Any) -> bool:
    """A plug-in may have an option of that name. One that takes any gets what is not ours."""
    is_ours = isinstance(value, dict) and value.keys() <= POLICY_TABLES[table].model_fields.keys()
    return table in policy.options or (policy.open_options and not (is_ours or value is None))


def _without_units(policy: Policy, given: dict[str, Any]) -> dict[str, Any]:
    options = dict(given)
    for name, option in policy.options.items():
        value = given.get(name)
        try:
            if option.is_delay and value is not None:
                options[name] = parse_milliseconds(value)
            elif name == "time_limit" and option.kind is float and isinstance(value, str):
                options[name] = parse_seconds(value)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    return options


def _written_options(policy: Policy, given: dict[str, Any]) -> dict[str, Any]:
    """Checked, with defaults, and spelled in one way."""
    options = policy.resolve_options(_without_units(policy, given))
    for name, option in policy.options.items():
        if options[name] is inspect.Parameter.empty:
            raise ValueError(f"{policy.name} needs the option {name!r}")
        if option.is_delay and options[name] is not None:
            options[name] = f"{options[name]!r} ms"
        elif option.kind is object and name not in given:
            del options[name]  # A plug-in's default can be any object.
    return options


class PrecisionSettings(Settings):
    figure: Literal[
        "blocking",
        "not_served",
        "participant_blocking",
        "cost_per_delivered",
        "bandwidth_per_delivered",
        "cost_rate",
        "bandwidth_mbps",
        "setup_ms_mean",
        "branch_setup_ms_mean",
    ] = "cost_per_delivered"
    """The column of summary.csv that has to be precise."""
    within: Share
    """The largest half-width of its 95% interval, as a share of its mean: 0.02 is 2%."""
    max_replications: Annotated[Count, Field(ge=2)] = 50
    """The number of replications at which to stop if the precision is not reached."""


class Scenario(Settings):
    """A simnet experiment: a network, its workloads, and the routing policies to compare."""

    format: Count = FORMAT
    """The version of the scenario format."""
    duration: Seconds
    """Simulated time, warm-up included."""
    warmup: Seconds = written("0 s")
    """The time at the start of a run that the figures leave out."""
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63)] = 1
    """The random seed. With the replication's number, it determines every random draw."""
    replications: Count = 1
    """Runs of each policy, with different random draws. Confidence intervals need two or more."""
    policies: Annotated[list[PolicySettings], Field(min_length=1)]
    """The policies to compare: names, or tables with options."""
    baseline: str | None = None
    """The label of the policy that the others are compared with. By default, the first."""
    target_blocking: Share = 0.01
    """The share of people who may go unserved, for the carried load and for `simnet plan`."""
    target_utilization: Annotated[float, Field(strict=True, gt=0, le=1)] | None = None
    """The share of its capacity that an arc may carry, such as 0.8. With it, `simnet plan` plans
    for that, and the carried load keeps both targets."""
    objective: str | None = None
    """The summary column that decides between policies that serve equally well, such as
    "utilization_peak". By default, `cost_per_delivered`."""
    survive: list[FailureKind] | None = None
    """The kinds of single failure under which `simnet plan` keeps its target, unless `--survive` is
    given, and for which sites and costs are chosen. By default link, member, site and
    risk_group."""
    network: NetworkSettings
    """The topology, and its links' costs, delays and capacities."""
    workload: list[WorkloadSettings] = Field(default_factory=list)
    """Who watches what. Several workloads share the network. Without any, it carries only its
    demands and background."""
    control: ControlSettings = Field(default_factory=ControlSettings)
    """How trees are computed, installed and updated."""
    failure: list[FailureSettings] = Field(default_factory=list)
    """Links, ports, nodes, sites and risk groups that fail."""
    grading: GradingSettings = Field(default_factory=GradingSettings)
    """Comparisons of trees with the optimum, and of blocking and load with their floors."""
    log: LogSettings = Field(default_factory=LogSettings)
    """The detail of the recorded tables."""
    precision: PrecisionSettings | None = None
    """Adds replications until a figure's confidence interval is narrow enough."""
    sweep: dict[str, Any] = Field(default_factory=dict)
    """Dotted keys, each with a list of values, or "auto" for a load. Every combination is run."""

    @property
    def labels(self) -> list[str]:
        return [policy.label for policy in self.policies]

    def control_for(self, policy: PolicySettings) -> ControlSettings:
        return self.control.model_copy(update=policy.own_control)

    def workloads_for(self, policy: PolicySettings) -> list[WorkloadSettings]:
        if not isinstance(way := policy.workload, MeetingDelivery):
            return self.workload
        return [
            each.delivered(way) if isinstance(each, ConferenceSettings) else each
            for each in self.workload
        ]

    @model_validator(mode="before")
    @classmethod
    def _is_known_format(cls, document: Any) -> Any:
        """First, as a newer format's keys would be taken for mistakes."""
        version = document.get("format") if isinstance(document, dict) else None
        if isinstance(version, int) and version > FORMAT:
            raise ValueError(
                f"format: this scenario has format {version}, and this simnet reads format "
                f"{FORMAT}; upgrade simnet-multicast"
            )
        return document

    @model_validator(mode="before")
    @classmethod
    def _migrated(cls, document: Any) -> Any:
        """A stored file may have `network.cost = "utilization"` for `control.weights`."""
        match document:
            case {"network": {"cost": "utilization", **network}, **rest}:
                if isinstance(control := rest.get("control", {}), dict):
                    control = {**control, "weights": control.get("weights") or "utilization"}
                return {**rest, "network": network, "control": control}
        return document

    @field_validator("objective")
    @classmethod
    def _is_a_column(cls, column: str | None) -> str | None:
        if column is None:
            return None
        from simnet.tables.columns import SUMMARY  # It loads Polars.

        if column not in SUMMARY:
            raise ValueError(unknown_name("summary column", column, SUMMARY))
        return column

    @field_validator("survive")
    @classmethod
    def _is_none_alone(cls, kinds: list[str] | None) -> list[str] | None:
        if kinds and "none" in kinds and set(kinds) != {"none"}:
            raise ValueError("none cannot go with a kind of failure; leave one out")
        return kinds

    @field_validator("policies")
    @classmethod
    def _differ_in_label(cls, policies: list[PolicySettings]) -> list[PolicySettings]:
        seen = set()
        for policy in policies:
            if policy.label in seen:
                raise ValueError(
                    f"{policy.label!r} is there twice; give each its own label, as in "
                    f'{{ name = "{policy.name}", label = "{policy.name}-2" }}'
                )
            seen.add(policy.label)
        return policies

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.duration == 0:
            raise ValueError("duration: it must be more than 0 s")
        if self.warmup >= self.duration:
            raise ValueError(
                f"warmup: {self.warmup:g} s leaves nothing of a duration of {self.duration:g} s; "
                "shorten warmup, or lengthen duration"
            )
        if self.baseline is not None and self.baseline not in self.labels:
            raise ValueError(f"baseline: {unknown_name('label', self.baseline, self.labels)}")
        if self.precision and self.precision.max_replications < self.replications:
            raise ValueError(
                f"precision.max_replications: {self.precision.max_replications} is fewer than the "
                f"{self.replications} replications to start with; raise it"
            )
        for entry in self.policies:
            _check_replication(entry, self.control_for(entry))
            _check_meetings(entry, self.workload)
            _check_share(entry, self.control_for(entry).multicast_share, self.workload)
        controls = [self.control, *map(self.control_for, self.policies)]
        for name in (name for control in controls for name in control.step_price):
            try:
                find_policy(name)
            except ValueError as error:
                raise ValueError(f"control.step_price: {error}") from None
        return self


def _check_replication(entry: PolicySettings, control: ControlSettings) -> None:
    if control.replicate_at == "all":
        return
    fix = "Give replicate_at to single policies, as in " + (
        '{ name = "tm", control = { replicate_at = "source" } }'
    )
    if find_policy(entry.name).plane == "hop-by-hop":
        raise ValueError(f"control.replicate_at: under {entry.label} every router copies. {fix}")
    if control.protection != "none":
        raise ValueError(
            f"control.replicate_at: {entry.label} cannot have protection too, since unicast legs "
            f"take their cheapest paths and cannot be kept apart. {fix}"
        )


def _check_share(entry: PolicySettings, usual: float, workloads: list[WorkloadSettings]) -> None:
    for number, workload in enumerate(workloads, 1):
        share, told = workload.multicast_share, f"workload.{number}.multicast_share: this workload"
        if share is None:
            share = usual
            told = f"control.multicast_share: {entry.label} has {share:g}, but workload.{number}"
        if isinstance(workload, PluginSettings) and share != 1:
            raise ValueError(
                f"{told} is of your own, and its viewers can only take multicast. Give it "
                'multicast_share = 1, or write their viewings to a file and use kind = "trace"'
            )
        if isinstance(workload, ConferenceSettings) and 0 < share < 1:
            raise ValueError(f"{told} has meetings, which go by unicast or multicast; use 0 or 1")


def _check_meetings(entry: PolicySettings, workloads: list[WorkloadSettings]) -> None:
    if not isinstance(way := entry.workload, MeetingDelivery):
        return
    key = f"policies.{entry.label}.workload"
    meetings = [each for each in workloads if isinstance(each, ConferenceSettings)]
    if not meetings:
        raise ValueError(f'{key}: it is for workloads of kind = "conference"; remove it')
    for usual in meetings:
        own = usual.delivered(way)
        if way.relay is not None and own.mode != "relay":
            raise ValueError(f'{key}.relay: it has no effect unless mode = "relay"; add that')
        if own.watched != usual.watched:
            raise ValueError(
                f"{key}.mode: people would watch other senders than the workload says, so the "
                "policies could not be compared. Set workload.speakers and use the modes "
                '"speakers" and "relay", or leave it out and use "everyone" and "relay"'
            )


def json_schema() -> dict[str, Any]:
    """Return the JSON Schema of a scenario file, for editors and other tools.

    Example:
        >>> import scenarios
        >>> scenarios.json_schema()["required"]
        ['duration', 'policies', 'network']
    """
    schema = Scenario.model_json_schema()
    policies = schema["properties"]["policies"]
    policies["items"] = {"anyOf": [{"type": "string"}, policies["items"]]}
    # Each kind is told by its name alone, so a plug-in's must not be one of those built in.
    schema["$defs"]["PluginSettings"]["properties"]["kind"]["not"] = {"enum": list(BUILT_IN_KINDS)}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
