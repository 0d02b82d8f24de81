import csv
from pathlib import Path

import pytest

from simnet.network.settings import NetworkSettings
from simnet.run import RunSpec, simulate
from simnet.workloads.cdn import CdnSettings
from tests.simnet.inputs import STREAMS, arcs


@pytest.fixture(scope="module")
def counts(public_data):
    with (public_data / "topologies/counts.csv").open() as file:
        return {row["file"]: (int(row["nodes"]), int(row["arcs"])) for row in csv.DictReader(file)}


@pytest.fixture(scope="module")
def topologies(public_data, counts):
    return {
        name: NetworkSettings(topology=name).load(public_data / "topologies") for name in counts
    }


@pytest.fixture(scope="module")
def networks(topologies):
    return {name: topology.build(STREAMS) for name, topology in topologies.items()}


def test_every_file_has_its_counted_nodes_and_arcs(networks, counts):
    assert {name: (len(n.nodes), len(n.tail)) for name, n in networks.items()} == counts


def test_two_formats_of_one_network_agree_and_no_link_is_free(networks):
    for name, network in networks.items():
        twin = name.replace(".gml", ".graphml").replace(".txt", ".xml")
        assert arcs(network) == arcs(networks.get(twin, network)), name
        assert network.cost.min() > 0, name


def test_sndlib_drawings_are_not_taken_for_maps(networks):
    assert not networks["sndlib/di-yuan.txt"].geographic
    assert networks["sndlib/abilene.txt"].geographic


def test_every_zoo_network_serves_a_thin_stream_to_all_its_viewers(topologies):
    workload = CdnSettings(viewers=10, channels=1, stay="1 min", ladder=["1 kbps"]).read(Path())
    zoo = [name for name in topologies if name.endswith(".graphml")]
    assert zoo
    for name in zoo:
        summary = simulate(
            RunSpec(topologies[name], (workload,), "tm", 60), lambda *_: None
        ).summary
        assert summary["served"] > 0, name
        assert summary["blocked"] == 0, name
