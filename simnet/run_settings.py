"""The settings of a run, other than its network and workloads."""

from typing import Annotated, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema, model_validator

from routing.spec import Policy
from simnet.settings import Count, Fraction, NodeName, Settings
from simnet.units import Seconds, parse_mbps, parse_seconds, written


def _compute_time(value: object) -> str | float:
    if value in ("modeled", "measured"):
        return str(value)
    try:
        return parse_seconds(value)
    except ValueError:
        raise ValueError(
            f'{value!r} is not "modeled", "measured" or a duration such as "2 ms"'
        ) from None


ComputeTime = Annotated[
    str | float,
    PlainValidator(_compute_time),
    PlainSerializer(lambda value: value if isinstance(value, str) else f"{value!r} s"),
    WithJsonSchema({"type": "string"}),
]


class BestSites(Settings):
    """In place of a list of sites: those at which the least capacity is lacking."""

    best: Count
    """How many sites to choose."""
    among: tuple[NodeName, ...] | None = None
    """The nodes to choose from. By default all, or the leaves of a leaf-spine fabric."""

    @model_validator(mode="after")
    def _has_a_choice(self) -> Self:
        if self.among is not None and len(set(self.among)) < self.best:
            raise ValueError(
                f"best = {self.best} needs at least as many nodes in among, which has "
                f"{len(set(self.among))}; list more, or leave among out to choose from all"
            )
        return self


def parse_sites(value: object, others: str = "") -> tuple[str, ...] | BestSites:
    """`others` names the further values that the key takes."""
    if isinstance(value, dict | BestSites):
        return BestSites.model_validate(value)
    if isinstance(value, list | tuple) and all(type(name) in (str, int) for name in value):
        return tuple(map(str, value))
    raise ValueError(
        f'{value!r} is not {others}a list of nodes such as ["DE", "UK"], or {{ best = 2 }}'
    )


def _written_sites(value: str | tuple[str, ...] | BestSites) -> object:
    if isinstance(value, BestSites):
        return value.model_dump(mode="json", exclude_none=True)
    return value if isinstance(value, str) else list(value)


def _replicate_at(value: object) -> str | tuple[str, ...] | BestSites:
    return str(value) if value in ("all", "source") else parse_sites(value, '"all", "source", ')


WRITTEN_SITES = PlainSerializer(_written_sites)
Caches = Annotated[
    tuple[str, ...] | BestSites,
    PlainValidator(lambda value: parse_sites(value), list[str | int] | BestSites),
    WRITTEN_SITES,
]
ReplicateAt = Annotated[
    str | tuple[str, ...] | BestSites,
    PlainValidator(_replicate_at, Literal["all", "source"] | list[str | int] | BestSites),
    WRITTEN_SITES,
]


def _site_capacity(value: object) -> float | dict[str, float]:
    if not isinstance(value, dict):
        return parse_mbps(value)
    limits = {}
    for node, rate in value.items():
        try:
            limits[str(node)] = parse_mbps(rate)
        except ValueError as error:
            raise ValueError(f"{node}: {error}") from None
    return limits


def _written_capacity(value: float | dict[str, float]) -> object:
    if isinstance(value, dict):
        return {node: f"{mbps!r} Mbps" for node, mbps in value.items()}
    return f"{value!r} Mbps"


SiteCapacity = Annotated[
    float | dict[str, float],
    PlainValidator(_site_capacity, str | dict[str, str]),
    PlainSerializer(_written_capacity),
]


def _ecmp(value: object) -> bool | str:
    if isinstance(value, bool) or value == "consistent":
        return value
    raise ValueError(f'{value!r} is not true, false or "consistent"')


Ecmp = Annotated[
    bool | str,
    PlainValidator(_ecmp),
    WithJsonSchema({"anyOf": [{"type": "boolean"}, {"enum": ["consistent"]}]}),
]


class WorkloadDelivery(Settings):
    """The key that every built-in workload has."""

    multicast_share: Fraction | None = None
    """The share of its viewers who take multicast, under every entry of `policies`. By default, as
    the entry's `control` says. Meetings take 0 or 1."""


class ControlSettings(Settings):
    """How trees are computed, installed and updated."""

    controller: NodeName | None = None
    """The controller's node. By default, the one with the least worst-case delay."""
    update: Literal["rebuild", "graft", "reoptimize"] = "rebuild"
    """On a join the controller recomputes the tree, grafts a branch, or grafts and then
    recomputes in the background."""
    weights: Literal["cost", "utilization"] | None = None
    """What the controller's policies minimize: an arc's cost, or cost / (1 - utilization).
    By default the cost, and under `rebalance` the latter."""
    replicate_at: ReplicateAt = "all"
    """Where streams are copied: at "all" nodes, at the "source" alone, or also at a list of nodes
    or the `{ best = K }`. Between those they travel as unicast, with a copy for each node."""
    multicast_share: Fraction = 1
    """The share of viewers who can receive multicast. The others take a copy each, by unicast.
    Meetings take 0 or 1."""
    multicast_channels: Annotated[int, Field(strict=True, ge=0)] | None = None
    """Only this many of a `cdn` workload's most popular channels are multicast. By default, all."""
    caches: Caches = ()
    """The nodes that serve unicast viewers, beside the origins: a list, or `{ best = K }`."""
    site_capacity: SiteCapacity | None = None
    """The most that each cache or SFU can send: a rate, or a table by node, which may name origins
    too. People who find a site full go to the next. By default there is no limit."""
    workers: Count = 1
    """How many trees the controller can compute at the same time."""
    compute_time: ComputeTime = "modeled"
    """The simulated time to compute a tree: counted steps times the policy's time per step
    ("modeled"), real CPU time ("measured"), or a fixed duration."""
    step_price: dict[str, Seconds] = Field(default_factory=dict)
    """The time of one counted step, by policy name, in place of the built-in value."""
    install_time: Seconds = written("5 ms")
    """The time that a router takes to install a change of forwarding state."""
    leave_delay: Seconds = written("0 s")
    """How long a node waits after its last viewer has left before it sends a prune."""
    detect_time: Seconds = written("50 ms")
    """The time from a failure to the start of its repair. `pim` also takes this long to react when
    a link comes back."""
    ecmp: Ecmp = False
    """Whether `pim` spreads sessions over equal-cost upstream links: by each router's own hash
    (true), or by a hash of session and neighbour on which all routers agree ("consistent")."""
    admission: Annotated[bool, Field(strict=True)] | None = None
    """Whether a join is refused where it does not fit. If not, links overload. By default true at
    a controller, and false under `pim`, since routers have no admission control."""
    protection: Literal["none", "link", "node"] = "none"
    """Sends the stream to each receiver node on two paths that share no link, or no node."""
    switch_time: Seconds = written("50 ms")
    """The outage of a protected node whose first path is cut. Use 0 for hitless merging."""
    late: Literal["repair", "block"] = "repair"
    """If a join's tree breaks the delay bound: move receivers to faster paths, or block it."""
    reoptimize_threshold: Fraction = 0.05
    """Under `reoptimize`, the share of its cost that a session must save to switch trees."""
    reoptimize_interval: Seconds = written("0 s")
    """Under `reoptimize`, the least time between two background computations for one session."""
    rebalance: Annotated[Seconds, Field(gt=0)] | None = None
    """This often, the controller moves trees to bring the fullest link down to
    `target_utilization`, or else as far as it can. It also does so before it refuses a join for
    capacity. By default, no session is moved for another."""

    def calls(self, policy: Policy) -> bool:
        """Whether the controller ever runs the policy's own algorithm."""
        only_grafts = self.update == "graft" and self.protection == "none" and not self.rebalance
        return policy.grafts == "own-tree" or not only_grafts

    @property
    def weighs_load(self) -> bool:
        return self.weights == "utilization" if self.weights else bool(self.rebalance)

    @property
    def repair_s(self) -> float:
        """For so long after a failure, arcs may hold parts of both old and new trees. No plan buys
        capacity for that."""
        return self.detect_time + 1.0

    def for_workload(self, multicast_share: float | None) -> Self:
        """A workload that has a share of its own keeps it for all its channels."""
        own = {"multicast_share": multicast_share, "multicast_channels": None}
        return self if multicast_share is None else self.model_copy(update=own)

    @property
    def relays(self) -> tuple[str, ...]:
        """Those that `replicate_at` lists."""
        return self.replicate_at if isinstance(self.replicate_at, tuple) else ()

    @property
    def has_unicast(self) -> bool:
        return self.multicast_share < 1 or self.multicast_channels is not None


class FailureSettings(Settings):
    """What fails, and when."""

    link: tuple[NodeName, NodeName] | None = None
    """The two ends of the link that fails. Both directions fail, and every parallel link."""
    member: Count | None = None
    """With `link`, only this parallel link or port of a LAG fails. The file's first is 1."""
    node: NodeName | None = None
    """A node, which fails with all its links."""
    site: NodeName | None = None
    """The cache or SFU at this node fails. Its router does not."""
    risk_group: NodeName | None = None
    """The name of a risk group, from the scenario or the network's file. Its links fail
    together."""
    each: Literal["link", "member", "node", "risk_group"] | None = None
    """Every link, node or risk group fails at random on its own. With "member", so does each of
    several parallel links, and each port of a LAG."""
    at: Seconds | None = None
    """When a scheduled failure starts. By default, it holds from the start of the run."""
    duration: Seconds | None = None
    """How long a scheduled failure lasts. By default, to the end of the run."""
    mtbf: Seconds | None = None
    """For random failures, the mean time from a repair to the next failure."""
    mttr: Seconds | None = None
    """For random failures, the mean time to repair."""

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if [self.link, self.node, self.site, self.risk_group, self.each].count(None) != 4:
            raise ValueError(
                "say what fails with exactly one of link, node, site, risk_group and each"
            )
        if self.member is not None and self.link is None:
            raise ValueError("member needs a link, of whose parallel links it is one")
        if self.mtbf is None and self.mttr is None:
            if self.each is not None:
                raise ValueError("give mtbf and mttr, or schedule one link, node or risk group")
            if self.duration == 0:
                raise ValueError("duration must be more than 0")
        elif not self.mtbf or not self.mttr or self.at is not None or self.duration is not None:
            raise ValueError("random failures take mtbf and mttr above 0, and no at or duration")
        return self


class GradingSettings(Settings):
    """How many trees are compared with the optimum, and how hard it is sought."""

    samples: Annotated[int, Field(strict=True, ge=0, le=1_000_000)] = 0
    """How many trees in each run are compared with the optimum."""
    floor_samples: Annotated[int, Field(strict=True, ge=0, le=1_000_000)] = 0
    """At how many instants in each run the share of viewers without data, and the fullest link,
    are compared with their floors: lower bounds for any routing."""
    work_limit: Count = 20_000_000
    """The steps that `exact` may spend on one tree. Each floor of a sample gets five times as
    many."""


class LogSettings(Settings):
    """The detail of the recorded tables."""

    intervals: Annotated[Count, Field(le=100_000)] = 120
    """The number of equal intervals of the measured time in the tables `timeline` and `load`."""
