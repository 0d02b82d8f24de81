"""What a sample of the floor costs on the network and audience of `load-sweep`.

Run `python -m benchmarks.floor`. Each sample is a drawn audience, blocked viewers included.
"""

import time
from pathlib import Path

import numpy as np

from benchmarks.measuring import print_table
from routing.engine import WantedStream, compile_floor, unserved_floor
from simnet.network.model import Network
from simnet.network.settings import NetworkSettings
from simnet.randomness import RandomStreams

ORIGINS = ["Amsterdam", "Frankfurt", "Milan", "Paris"]
LADDER = [7.8, 4.5, 3.0]
CHANNELS, ZIPF = 200, 0.8
SAMPLES = 3
WORK_LIMIT = 100_000_000


def audience(network: Network, viewers: int, seed: int) -> list[WantedStream]:
    origins = [network.graph.node(name) for name in ORIGINS]
    edges = np.setdiff1d(np.arange(len(network.nodes)), origins)
    share = np.arange(1, CHANNELS + 1) ** -ZIPF
    mean = np.outer(viewers * share / share.sum(), np.full(len(edges), 1 / len(edges)))
    counts = np.random.default_rng(seed).poisson(mean).astype(float)
    return [
        WantedStream(
            np.array([origins[rank % 4]]), LADDER[rank % 3], edges[row > 0], row[row > 0], None
        )
        for rank, row in enumerate(counts)
        if row.any()
    ]


def row(network: Network, viewers: int) -> list[object]:
    shares, seconds = [], []
    for seed in range(SAMPLES):
        streams = audience(network, viewers, seed)
        began = time.process_time()
        floor = unserved_floor(network.graph, network.capacity_mbps, streams, WORK_LIMIT)
        seconds.append(time.process_time() - began)
        shares.append(floor.lost / sum(each.viewers.sum() for each in streams))
    return [viewers, f"{np.mean(shares):.2%}", f"{np.mean(seconds):.3f}", f"{max(seconds):.3f}"]


def load_sweep_network() -> Network:
    settings = NetworkSettings(topology="sndlib/nobel-eu", capacity="100 Mbps")
    return settings.load(Path()).build(RandomStreams(0, 0))


def main() -> None:
    compile_floor()
    network = load_sweep_network()
    rows = (row(network, viewers) for viewers in (100, 200, 250, 300, 400, 800))
    print_table("The floor", ["Viewers", "Mean floor", "Mean CPU, s", "Most CPU, s"], rows)


if __name__ == "__main__":
    main()
