"""The tables that describe a generated network."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simnet.inputs.networks.limits import MOST_NODES, check_counts
from simnet.settings import Count, Fraction, Number, Settings
from simnet.units import Kilometres, written

Nodes = Annotated[Count, Field(le=MOST_NODES)]


class Generator(Settings):
    """The settings of any generated network."""

    @property
    def counts(self) -> tuple[int, int]:
        """Its nodes, and about how many links."""
        raise NotImplementedError

    @model_validator(mode="after")
    def _is_within_limits(self) -> Self:
        check_counts("the generated network", *self.counts)
        return self


class Planar(Generator):
    """A generator that places its nodes in a square."""

    width: Kilometres = written("3000 km")
    """The side of the square in which the nodes lie. Lengths are straight lines."""


class Random(Planar):
    """A generator that draws its nodes or its links at random."""

    seed: Annotated[int, Field(strict=True, ge=0)] | None = None
    """Gives every replication the same network. By default, each draws its own."""


class Waxman(Random):
    """The settings of a Waxman graph."""

    kind: Literal["waxman"] = "waxman"
    """Random points, linked with a chance that falls with distance."""
    nodes: Annotated[Nodes, Field(ge=2)]
    """How many nodes."""
    degree: Annotated[Number, Field(gt=0, le=1000)] = 4
    """The mean number of links at a node, before separate parts are joined."""
    reach: Annotated[Number, Field(ge=0.02, le=100)] = 0.15
    """The distance over which the chance falls by a factor of e, as a share of the diagonal."""

    @property
    def counts(self) -> tuple[int, int]:
        return self.nodes, round(self.nodes * self.degree / 2)


class BarabasiAlbert(Random):
    """The settings of a graph grown by preferential attachment."""

    kind: Literal["barabasi-albert"] = "barabasi-albert"
    """Each new node links to older ones, preferring those with many links."""
    nodes: Nodes
    """How many nodes."""
    links_per_node: Count = 2
    """The links that each new node brings."""

    @property
    def counts(self) -> tuple[int, int]:
        return self.nodes, (self.nodes - self.links_per_node) * self.links_per_node

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.nodes <= self.links_per_node:
            raise ValueError(f"nodes must be more than links_per_node, {self.links_per_node}")
        return self


class TransitStub(Random):
    """The settings of a network of transit and stub domains."""

    kind: Literal["transit-stub"] = "transit-stub"
    """Linked transit domains, with stub domains hanging from each of their nodes."""
    transit_domains: Count = 2
    """How many transit domains."""
    transit_nodes: Count = 4
    """The nodes of each."""
    stubs: Count = 2
    """The stub domains at each transit node."""
    stub_nodes: Count = 4
    """The nodes of each."""

    @property
    def counts(self) -> tuple[int, int]:
        nodes = self.transit_domains * self.transit_nodes * (1 + self.stubs * self.stub_nodes)
        return nodes, 2 * nodes


class Ring(Planar):
    """The settings of a ring."""

    kind: Literal["ring"] = "ring"
    """Nodes on a circle."""
    nodes: Annotated[Nodes, Field(ge=3)]
    """How many nodes."""

    @property
    def counts(self) -> tuple[int, int]:
        return self.nodes, self.nodes


class Grid(Planar):
    """The settings of a rectangular grid."""

    kind: Literal["grid"] = "grid"
    """Rows and columns, each node linked to those beside it."""
    rows: Nodes
    """How many rows."""
    columns: Annotated[Nodes, Field(ge=2)]
    """How many columns."""

    @property
    def counts(self) -> tuple[int, int]:
        return self.rows * self.columns, 2 * self.rows * self.columns


class FatTree(Generator):
    """The settings of a fat tree."""

    kind: Literal["fat-tree"] = "fat-tree"
    """A data centre with core, aggregation and edge switches."""
    ports: Annotated[Count, Field(multiple_of=2)] = 4
    """The ports of a switch, which is also the number of pods."""
    hosts: Annotated[bool, Field(strict=True)] = True
    """Whether the hosts are nodes too."""

    @property
    def counts(self) -> tuple[int, int]:
        hosts = self.ports**3 // 4 * self.hosts
        return 5 * self.ports**2 // 4 + hosts, self.ports**3 // 2 + hosts


class LeafSpine(Generator):
    """The settings of a leaf-spine fabric."""

    kind: Literal["leaf-spine"] = "leaf-spine"
    """Every leaf is linked to every spine. Leaves forward nothing, and are the default origins and
    viewers."""
    spines: Nodes
    """How many spines."""
    leaves: Annotated[Nodes, Field(ge=2)]
    """How many leaves."""
    uplinks: Count = 1
    """The parallel links between each leaf and each spine."""

    @property
    def counts(self) -> tuple[int, int]:
        return self.spines + self.leaves, self.spines * self.leaves * self.uplinks


class Halin(Random):
    """The settings of a random Halin graph."""

    kind: Literal["halin"] = "halin"
    """A random tree without nodes of degree 2, and a ring through its leaves."""
    nodes: Annotated[Nodes, Field(ge=4)]
    """How many nodes."""

    @property
    def counts(self) -> tuple[int, int]:
        return self.nodes, 2 * self.nodes


class SeriesParallel(Random):
    """The settings of a random series-parallel graph."""

    kind: Literal["series-parallel"] = "series-parallel"
    """Grown from a triangle: each new node splits a link, or makes a detour beside one."""
    nodes: Annotated[Nodes, Field(ge=3)]
    """How many nodes."""
    parallel: Fraction = 0.5
    """The chance that a new node makes a detour."""

    @property
    def counts(self) -> tuple[int, int]:
        return self.nodes, 2 * self.nodes


_MODELS = Waxman, BarabasiAlbert, TransitStub, Ring, Grid, FatTree, LeafSpine, Halin, SeriesParallel
KINDS = tuple(model.model_fields["kind"].default for model in _MODELS)
