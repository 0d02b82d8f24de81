"""From a `[network]` table to a topology that builds each run's network."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from simnet.errors import InputError
from simnet.inputs.networks.demand_list import DemandList
from simnet.inputs.networks.detection import read_file
from simnet.inputs.networks.inline import InlineGraph
from simnet.inputs.networks.layout import Layout
from simnet.inputs.networks.node_link import node_link_listing
from simnet.inputs.networks.rules import NetworkRules
from simnet.network.completion import Estimates, complete
from simnet.network.generator_settings import Generator, Random
from simnet.network.generators import generate
from simnet.network.model import Network
from simnet.network.named import read_named
from simnet.randomness import RandomStreams


@dataclass(frozen=True)
class LoadedTopology:
    """A network that has been read, or its generator, with the rules that complete it."""

    source: Layout | Generator
    settings: NetworkRules
    files: tuple[Path, ...] = ()
    demands: DemandList | None = None
    """Those from a file of their own."""
    estimates: Estimates = field(default_factory=dict, compare=False, repr=False)
    """Each takes seconds, so they travel to the workers."""

    def __post_init__(self) -> None:
        if self.settings.process is not None and not getattr(self.source, "is_database", False):
            raise InputError("network.process: the topology is no router's database; leave it out")

    def build(self, streams: RandomStreams) -> Network:
        layout, streams = self.drawn(streams)
        network = complete(layout, self.settings, streams, self.estimates)
        return replace(network, is_redrawn=self._is_redrawn)

    def drawn(self, streams: RandomStreams) -> tuple[Layout, RandomStreams]:
        """A run's layout, and the streams from which the rest of its network is drawn."""
        if self.settings.seed is not None:
            streams = RandomStreams(self.settings.seed, 0)
        layout = self.source if isinstance(self.source, Layout) else generate(self.source, streams)
        return replace(layout, demands=self.demands or layout.demands), streams

    def refuse_missing_links(self, key: str) -> None:
        """That key of the scenario names links."""
        if self._has_drawn_links and self.settings.seed is None:
            raise InputError(
                f"{key}: each replication draws other links; "
                "set network.topology.seed or network.seed"
            )

    @property
    def _has_drawn_links(self) -> bool:
        return isinstance(self.source, Random) and self.source.seed is None

    @property
    def _is_redrawn(self) -> bool:
        settings = self.settings
        backgrounds = [settings.background, *(link.background for link in settings.link)]
        has_ranges = any(isinstance(each, tuple) for each in backgrounds)
        return settings.seed is None and (
            self._has_drawn_links or settings.asymmetry > 1 or has_ranges
        )


def load_topology(
    source: str | Generator | InlineGraph, settings: NetworkRules, folder: Path
) -> LoadedTopology:
    is_file = isinstance(source, str) and os.path.exists(folder / source)
    if settings.matrix and not is_file:
        missing = f"{folder / source} does not exist" if isinstance(source, str) else "it is none"
        raise InputError(f"network.matrix: the topology must be a file, and {missing}")
    if isinstance(source, Generator):
        generated = LoadedTopology(source, settings)
        if settings.link or settings.risk_group:
            generated.refuse_missing_links(
                "network.link" if settings.link else "network.risk_group"
            )
        if settings.counters:
            raise InputError("network.counters: a generated network has none; leave the key out")
        return _with_demands(generated, folder)
    files: tuple[Path, ...] = ()
    if isinstance(source, InlineGraph):
        layout = _read_inline(source, settings)
    elif is_file:
        layout, files = read_file(folder / source, settings)
    else:
        layout = read_named(source, folder, settings)
    where = files[0] if files else "network.topology"
    if not len(layout.tail):
        raise InputError(f"{where}: there is no link between two nodes; add some")
    if settings.coordinates == "degrees" and (np.abs(layout.position) > (360, 90)).any():
        raise InputError(
            f"network.coordinates: the positions in {layout.name} are too large for degrees; "
            'choose "km" or "drawing"'
        )
    if settings.counters:
        from simnet.inputs.networks.counters import with_counters

        path = folder / settings.counters
        layout, files = with_counters(layout, path), (*files, path)
    topology = _with_demands(LoadedTopology(layout, settings, files), folder)
    # Settings that do not fit the network are refused now, not in some later run.
    topology.build(RandomStreams(0, 0))
    return topology


def _with_demands(topology: LoadedTopology, folder: Path) -> LoadedTopology:
    settings, source = topology.settings.demands, topology.source
    if settings is None:
        return topology
    if settings.come_with_topology and not (isinstance(source, Layout) and source.demands):
        raise InputError("network.demands: none come with this topology; set file or gravity")
    if settings.file is None:
        return topology
    from simnet.inputs.networks.demands import read_demands

    path = folder / settings.file
    return replace(topology, files=(*topology.files, path), demands=read_demands(path, settings))


def _read_inline(graph: InlineGraph, settings: NetworkRules) -> Layout:
    data = graph.model_dump(exclude={"kind", "name"})
    listing = node_link_listing(data, "network.topology", graph.name)
    listing.name_attributes = ()
    layout = listing.layout(settings)
    sides = (values[layout.opposite] - values for values in layout.values.values())
    if graph.directed or not ((layout.opposite < 0).any() or any((d > 0).any() for d in sides)):
        return layout
    note = (
        "The graph is undirected, but its attributes tell one direction from the other. NetworkX "
        "takes the node that was added first as an edge's source (use a DiGraph)."
    )
    return replace(layout, notes=(note, *layout.notes))
