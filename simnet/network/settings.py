"""The `[network]` table of a scenario."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Discriminator, Field, Tag

from routing.errors import unknown_name
from simnet.inputs.networks.inline import InlineGraph, inline_graph
from simnet.inputs.networks.rules import LinkSettings, NetworkRules
from simnet.inputs.settings import FileName
from simnet.network import generator_settings as generators
from simnet.settings import Settings

if TYPE_CHECKING:
    from simnet.network.loading import LoadedTopology

_TABLES = [*generators.KINDS, "graph"]


def _as_topology(value: Any) -> Any:
    if hasattr(value, "is_multigraph"):
        return inline_graph(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, dict) and "kind" not in value:
        raise ValueError(f"a generator's table needs a kind: {', '.join(generators.KINDS)}")
    if isinstance(value, dict) and value["kind"] not in _TABLES:
        raise ValueError(unknown_name("kind of network", value["kind"], _TABLES))
    if not isinstance(value, str | dict | generators.Generator | InlineGraph):
        raise ValueError(f"{value!r} is not a network's name, a path or a generator's table")
    return value


def _tag(value: Any) -> str:
    return str(value["kind"] if isinstance(value, dict) else getattr(value, "kind", "str"))


TopologySource = Annotated[
    Annotated[FileName, Tag("str")]
    | Annotated[generators.Waxman, Tag("waxman")]
    | Annotated[generators.BarabasiAlbert, Tag("barabasi-albert")]
    | Annotated[generators.TransitStub, Tag("transit-stub")]
    | Annotated[generators.Ring, Tag("ring")]
    | Annotated[generators.Grid, Tag("grid")]
    | Annotated[generators.FatTree, Tag("fat-tree")]
    | Annotated[generators.LeafSpine, Tag("leaf-spine")]
    | Annotated[generators.Halin, Tag("halin")]
    | Annotated[generators.SeriesParallel, Tag("series-parallel")]
    | Annotated[InlineGraph, Tag("graph")],
    Discriminator(_tag),
    BeforeValidator(_as_topology),
]


class OwnNetwork(Settings):
    """The keys of `[network]` that may differ for one entry of `policies`."""

    link: tuple[LinkSettings, ...] = ()
    """Changes to single links, after the scenario's own. Demands and background keep their
    rates."""
    tune_costs: Annotated[int, Field(strict=True, ge=0)] | None = None
    """In place of `network.tune_costs`."""
    upgrades: FileName | None = None
    """In place of `network.upgrades`."""


class NetworkSettings(NetworkRules):
    """Where the network comes from, and the rules for reading and completing it."""

    topology: TopologySource
    """A name such as "topozoo/Geant2012", a path relative to the scenario file, a generator's
    table, or from Python a NetworkX graph."""
    tune_costs: Annotated[int, Field(strict=True, ge=0)] = 0
    """Changes the costs of at most this many links, so that the least capacity is lacking."""
    upgrades: FileName | None = None
    """A plan's upgrades.csv. Each entry of `policies` gets the ports that it lists for its label,
    of all years."""

    def load(self, folder: Path) -> LoadedTopology:
        """Read and check the network. A relative path starts at `folder`."""
        from simnet.network.loading import load_topology

        return load_topology(self.topology, self, folder)
