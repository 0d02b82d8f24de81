"""The keys of `[network]` that say how a network is read, and how its gaps are filled."""

import re
from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from simnet.inputs.networks.limits import MOST_PORTS
from simnet.inputs.settings import FileName, FileSettings, Where
from simnet.settings import NodeName, Number, Settings, above_zero
from simnet.units import (
    LARGEST,
    Kilometres,
    LengthUnit,
    Mbps,
    Milliseconds,
    RateUnit,
    TimeUnit,
    parse_mbps,
    written,
)

PERCENT = r"\s*(\d+(?:\.\d+)?)\s*%\s*"


def parse_traffic(value: float | str) -> tuple[float, float]:
    """A share of capacity and a rate in Mbit/s, one of which is 0."""
    if not isinstance(value, str):
        share = value
    elif percent := re.fullmatch(PERCENT, value):
        share = float(percent[1]) / 100
    else:
        return 0.0, parse_mbps(value)
    if not 0 <= share <= 1:
        raise ValueError(f'{value!r} is not a share of capacity ("30 %", 0.3) or a rate ("2 Gbps")')
    return share, 0.0


def _checked_traffic(value: Any) -> Any:
    ends = value if isinstance(value, list | tuple) and len(value) == 2 else [value]
    if any(type(end) not in (int, float, str) for end in ends):
        raise ValueError(f'{value!r} is not like "30 %", "2 Gbps" or ["10 %", "60 %"]')
    for end in ends:
        parse_traffic(end)
    return value


Traffic = Annotated[
    float | str | tuple[float | str, float | str], BeforeValidator(_checked_traffic)
]


class LinkColumns(Settings):
    """The heading or attribute that holds each value."""

    source: str | None = None
    """In a link table or JSON, the node that a link comes from."""
    target: str | None = None
    """In a link table or JSON, the node that it goes to."""
    cost: str | None = None
    """The heading or attribute of a link's cost."""
    delay: str | None = None
    """Its delay in one direction."""
    capacity: str | None = None
    """Its capacity in each direction."""
    length: str | None = None
    """Its length."""
    background: str | None = None
    """Its measured load. With `reverse_background`, that from `source` to `target`."""
    reverse_background: str | None = None
    """Its measured load in the other direction."""
    ports: str | None = None
    """Its number of ports, if it is a LAG."""
    bundle: str | None = None
    """The name of the LAG of which a row is one port."""
    risk_group: str | None = None
    """Its risk groups, set apart by semicolons."""
    name: str | None = None
    """In a graph file, the attribute that names a node, or "id". By default, its label or name."""


class LinkUnits(Settings):
    """The unit of each value in the file."""

    cost: Annotated[Number, Field(gt=0, le=LARGEST)] | None = None
    """A factor on the file's costs."""
    delay: TimeUnit | None = None
    """The unit of the file's delays, such as "us". It may carry a factor: "2 us"."""
    capacity: RateUnit | None = None
    """The unit of its capacities."""
    length: LengthUnit | None = None
    """The unit of its lengths."""
    background: RateUnit | Literal["%"] | None = None
    """The unit of its background traffic, or "%" of capacity."""


class AccessSettings(Settings):
    """The capacities of the links to nodes with one neighbour."""

    down: Mbps | None = None
    """The capacity towards each node that has only one neighbour."""
    up: Mbps | None = None
    """The capacity away from such a node."""


class LinkSettings(Settings):
    """A change to the links between two nodes, or a new link."""

    between: tuple[NodeName, NodeName]
    """The two ends of the link. Every parallel link is changed too."""
    new: Annotated[bool, Field(strict=True)] = False
    """Adds the link, beside any that is there. What it does not state is filled in as usual."""
    direction: Literal["both", "forward"] = "both"
    """With "forward", only the direction from the first end to the second."""
    cost: Annotated[Number, Field(le=LARGEST)] | None = None
    """The link's cost. `asymmetry` does not change it."""
    delay: Milliseconds | None = None
    """Its delay."""
    capacity: Mbps | None = None
    """Its capacity; for a LAG, that of all its ports together."""
    ports: Annotated[int, Field(strict=True, ge=1, le=MOST_PORTS)] | None = None
    """It is a LAG of this many equal ports, in both directions."""
    background: Traffic | None = None
    """Its background traffic, written like `network.background`."""


class RiskGroupSettings(Settings):
    """Links that fail together, such as those in one duct."""

    name: Annotated[NodeName, Field(min_length=1)]
    """The name by which a `[[failure]]` refers to the group."""
    links: Annotated[tuple[tuple[NodeName, NodeName], ...], Field(min_length=1)]
    """The two ends of each link. Parallel links are included."""


def _percentage(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if percent := re.fullmatch(PERCENT, value):
        return float(percent[1]) / 100
    raise ValueError(f'{value!r} is not a share of capacity, such as "60 %" or 0.6')


def _gravity(value: Any) -> Any:
    if isinstance(value, bool) or (
        isinstance(value, dict)
        and value
        and all(
            type(weight) in (int, float) and 0 <= weight <= LARGEST for weight in value.values()
        )
    ):
        return value
    raise ValueError(f"{value!r} is not true, or weights of 0 or more: {{ Paris = 3, Lyon = 1 }}")


class DemandColumns(Settings):
    """The headings of a table of demands."""

    source: str | None = None
    """The node that a demand comes from."""
    target: str | None = None
    """The node that it goes to."""
    rate: str | None = None
    """Its rate."""
    time: str | None = None
    """In a series, the time of its sample."""


class DemandUnits(Settings):
    """The unit of the demands as they are listed."""

    rate: RateUnit | None = None
    """The unit of their rates, such as "Gbps"."""


class DemandSettings(FileSettings):
    """Unicast traffic between nodes. It follows shortest paths, and moves when links fail."""

    file: FileName | None = None
    """A table of `from`, `to` and `rate`, a square matrix, or SNDlib's or REPETITA's demands. By
    default, those that come with the topology."""
    gravity: Annotated[bool | dict[str, float], BeforeValidator(_gravity)] = False
    """In place of a file: a pair's demand is in proportion to the product of its nodes' weights.
    With true, a weight is the capacity at the node; or give a table of weights."""
    total: Mbps | None = None
    """Scales the demands to this sum."""
    busiest: Annotated[Number, Field(gt=0, le=10), BeforeValidator(_percentage)] | None = None
    """Scales them until the fullest arc that they use has this share of its capacity, such as
    "60 %", with all links up and background included."""
    scale: Annotated[Number, Field(le=LARGEST)] | None = None
    """A plain factor on the demands. Those without a unit are then in Mbit/s."""
    two_way: Annotated[bool, Field(strict=True)] = False
    """Each demand also flows back. `total` counts both ways."""
    where: Where = Field(default_factory=dict)
    """Keeps only the table's rows with these values, by heading: { hour = [20, 21] }."""
    columns: DemandColumns = Field(default_factory=DemandColumns)
    """The table's headings, where they are not the usual ones."""
    units: DemandUnits = Field(default_factory=DemandUnits)
    """The unit, in place of the one that the file or its format states."""

    @property
    def is_scaled(self) -> bool:
        return (self.total, self.busiest, self.scale) != (None, None, None)

    @property
    def come_with_topology(self) -> bool:
        return self.file is None and self.gravity is False

    @model_validator(mode="after")
    def _says_each_thing_once(self) -> Self:
        if self.file is not None and self.gravity is not False:
            raise ValueError("give file or gravity, not both")
        if [self.total, self.busiest, self.scale].count(None) < 2:
            raise ValueError("give only one of total, busiest and scale")
        return self


class NetworkRules(FileSettings):
    """Every key of `[network]` but `topology`."""

    capacity: Mbps | None = None
    """The capacity of links that state none. By default, the others' median, or else 10 Gbps."""
    delay: Milliseconds | None = None
    """The delay of links with no delay and no length. By default, the median, or else 1 ms."""
    length: Kilometres | None = None
    """The length of links that state none and lack an end's coordinates. By default, the median."""
    cost: Literal["file", "length", "hops", "delay", "inverse_capacity"] | None = None
    """The routing metric. By default the file's own cost, or else length, or else hops."""
    asymmetry: Annotated[Number, Field(ge=1, le=1e6)] = 1
    """The largest factor by which the costs of a link's two directions are made to differ. Each
    direction draws its own multiplier, and the mean cost is kept."""
    counters: FileName | None = None
    """A table of the links' measured loads, for a topology that has none: `from`, `to`, `out` and
    `in`, with units in the headings."""
    background: Traffic = 0
    """Other traffic on each direction that states none: a share of capacity ("30 %"), a rate, or
    two of these, between which each direction draws its own."""
    demands: DemandSettings | None = None
    """Unicast traffic between nodes, on top of any `background`."""
    no_transit: tuple[NodeName, ...] = ()
    """Nodes at which traffic may start or end, but which forward nothing."""
    seed: Annotated[int, Field(strict=True, ge=0)] | None = None
    """Gives every replication the same network: the same draws for `asymmetry`, `background` and
    a generator. By default, each replication draws its own from the scenario's seed."""
    access: AccessSettings = Field(default_factory=AccessSettings)
    """The capacities of access links: those to nodes with only one neighbour."""
    link: tuple[LinkSettings, ...] = ()
    """Changes to single links, applied in order."""
    risk_group: tuple[RiskGroupSettings, ...] = ()
    """Sets of links that fail together."""
    columns: LinkColumns = Field(default_factory=LinkColumns)
    """The file's headings or attribute names, where they are not the usual ones."""
    units: LinkUnits = Field(default_factory=LinkUnits)
    """Units, in place of those that the file or its format states."""
    ignore: tuple[
        Literal[
            "cost",
            "delay",
            "capacity",
            "length",
            "background",
            "areas",
            "status",
            "ports",
            "bundle",
            "risk_group",
        ],
        ...,
    ] = ()
    """Values to treat as missing, although the file states them. Ignoring "status" keeps the links
    that are marked as down. Ignoring "ports" leaves out both their names and their number."""
    matrix: Literal["delay", "cost", "capacity"] | None = None
    """Reads the file as a square table of this value, from each row's node to each column's."""
    no_link: Number | None = None
    """The number that a matrix has where there is no link, such as 9999. With 0, there is none."""
    opposite: Literal["directions", "parallel"] | None = None
    """Whether rows a-b and b-a are one link's two directions, or parallel links. By default, their
    ports and marks decide."""
    process: NodeName | None = None
    """The routing process to read, where routers' output has the databases of several."""
    two_way: Annotated[bool, Field(strict=True)] = False
    """Every link is two-way, whatever the file says."""
    coordinates: Literal["degrees", "km", "drawing"] | None = None
    """The unit of the nodes' positions. Positions in a drawing are not used for lengths."""
    min_length: Annotated[Kilometres, AfterValidator(above_zero)] = written("1 km")
    """The least length of a link, so that one within a city is not free."""
    delay_per_km: Milliseconds = written("5 us")
    """The delay of a kilometre, for links that state none. The default is light in fibre."""
    components: Literal["all", "largest"] = "all"
    """Which parts of a disconnected network are kept."""

    @property
    def links_by_key(self) -> dict[str, LinkSettings]:
        return {f"network.link.{number}": link for number, link in enumerate(self.link, 1)}

    @field_validator("risk_group")
    @classmethod
    def _differ_in_name(
        cls, groups: tuple[RiskGroupSettings, ...]
    ) -> tuple[RiskGroupSettings, ...]:
        for name, count in Counter(group.name for group in groups).items():
            if count > 1:
                raise ValueError(f"{count} groups are named {name!r}; give each its own name")
        return groups
