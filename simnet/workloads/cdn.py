"""Live channels, watched by viewers who arrive at random."""

import functools
import heapq
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from routing.arrays import Floats
from simnet.errors import InputError
from simnet.network import Network
from simnet.randomness import RandomStreams
from simnet.settings import Count, NodeName, Number, Settings
from simnet.units import Milliseconds, Seconds, written
from simnet.workloads import drawing
from simnet.workloads.drawing import Law, Places, Rate, Span, WeightedNodes
from simnet.workloads.requests import Stream, Viewing

Channels = Callable[[int], Stream]
"""From a place in the order of popularity, starting at 0."""
_CHANNELS_KEPT = 4096


class FlashCrowd(Settings):
    at: Seconds
    """When its first viewers come."""
    viewers: Number
    """How many come, on average."""
    over: Span = written("1 min")
    """The time over which they arrive."""
    channel: Count = 1
    """What they watch, by rank. They do not change channel."""
    stay: Span | None = None
    """Their mean stay; by default, the workload's."""


class CdnSettings(Settings):
    kind: Literal["cdn"] = "cdn"
    """Live channels with Poisson viewers."""
    viewers: Number = 500
    """The mean audience if nobody is blocked. Viewers arrive at the rate viewers / stay."""
    load: Number = 1
    """A factor on all arrivals, flash crowds included."""
    channels: Annotated[Count, Field(le=1_000_000)] = 20
    """How many there are. They are named channel-1, channel-2, ... by popularity."""
    zipf: Annotated[Number, Field(le=20)] = 0.8
    """Channel i has a share of the audience in proportion to 1 / i^zipf."""
    ladder: Annotated[tuple[Rate, ...], Field(min_length=1)] = written(
        ("7.8 Mbps", "4.5 Mbps", "3 Mbps")
    )
    """Bit rates, which the channels take in turn."""
    origins: Annotated[tuple[NodeName, ...], Field(min_length=1)] | None = None
    """Nodes, which the channels take in turn. By default, the node with the most links."""
    edges: Places | None = None
    """Where viewers are: a list, or a table of weights. By default, all nodes but the origins."""
    stay: Span = written("10 min")
    """A viewer's mean stay."""
    stay_law: Law = "exponential"
    """The distribution of stays."""
    stay_shape: Number | None = None
    """The lognormal law's sigma (by default 1), or the Pareto law's alpha (by default 2.5)."""
    channel_change: Span | None = None
    """The mean time until a viewer chooses a channel anew, by popularity. By default, never."""
    daily_curve: tuple[Number, ...] | None = None
    """Relative arrival rates at even steps through the day, joined by lines, scaled to mean 1."""
    day: Span = written("24 h")
    """The period of the daily curve."""
    flash_crowd: tuple[FlashCrowd, ...] = ()
    """Bursts of extra viewers."""
    max_delay: Milliseconds | None = None
    """The bound on each viewer's delay from the origin."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        drawing.check_shape(self.stay_law, self.stay_shape, "stay_shape")
        if self.daily_curve is not None and not any(self.daily_curve):
            raise ValueError("daily_curve needs a value above 0")
        for crowd in self.flash_crowd:
            if crowd.channel > self.channels:
                raise ValueError(
                    f"a flash crowd watches channel {crowd.channel}, but there are {self.channels}"
                )
        return self

    def read(self, folder: Path) -> "Cdn":
        return Cdn(self)


@dataclass(frozen=True)
class Cdn:
    settings: CdnSettings
    files: tuple[Path, ...] = ()

    def check(self, network: Network, duration: float, key: str) -> list[str]:
        settings = self.settings
        self._edges(network, self._origins(network, key), key)
        per_viewer = 1 / settings.stay + 1 / (settings.channel_change or np.inf)
        crowds = sum(crowd.viewers for crowd in settings.flash_crowd)
        joins = settings.load * (settings.viewers * per_viewer * duration + crowds)
        drawing.check_expected_joins(joins, key)
        for crowd in settings.flash_crowd:
            if crowd.at >= duration:
                raise InputError(
                    f"{key}.flash_crowd: it comes at {crowd.at:g} s, but the run ends at "
                    f"{duration:g} s. Lengthen the run, or move the crowd."
                )
        stays = self._stays(np.random.default_rng(0), 100_000, settings.stay)
        reached = np.minimum(stays, duration).mean() / settings.stay
        if reached < 0.9 and settings.viewers:
            return [
                f"{key}: the run starts empty, and with these stays the audience reaches only "
                f"{reached:.0%} of its mean by the end. Lengthen the run and its warm-up."
            ]
        return []

    def requests(
        self, network: Network, streams: RandomStreams, duration: float
    ) -> Iterator[Viewing]:
        settings, ladder = self.settings, self.settings.ladder
        origins = self._origins(network, "workload")
        edges = self._edges(network, origins, "workload")

        @functools.lru_cache(_CHANNELS_KEPT)
        def channels(index: int) -> Stream:
            origin, rate = origins[index % len(origins)], ladder[index % len(ladder)]
            return Stream(f"channel-{index + 1}", origin, rate, settings.max_delay)

        popularity = np.cumsum(np.arange(1.0, settings.channels + 1) ** -settings.zipf)
        regulars = self._regulars(streams.stream("viewers"), channels, popularity, edges, duration)
        if settings.channel_change is not None:
            regulars = self._changing(regulars, streams, channels, popularity, duration)
        crowds = [
            self._crowd(crowd, streams.stream(f"crowd {number}"), channels, edges, duration)
            for number, crowd in enumerate(settings.flash_crowd)
        ]
        return iter(heapq.merge(regulars, *crowds)) if crowds else regulars

    def _origins(self, network: Network, key: str) -> list[int]:
        if self.settings.origins is not None:
            return [network.node(name, f"{key}.origins") for name in self.settings.origins]
        nodes = network.largest_component
        return [int(nodes[np.bincount(network.tail, minlength=len(network.nodes))[nodes].argmax()])]

    def _edges(self, network: Network, origins: list[int], key: str) -> WeightedNodes:
        others = np.setdiff1d(network.largest_component, origins)
        usual = others if len(others) else network.largest_component
        return WeightedNodes(network, self.settings.edges, usual, f"{key}.edges")

    def _stays(self, random: np.random.Generator, count: int, mean: float) -> Floats:
        settings = self.settings
        return drawing.draw_lengths(random, count, mean, settings.stay_law, settings.stay_shape)

    def _regulars(
        self,
        random: np.random.Generator,
        channels: Channels,
        popularity: Floats,
        edges: WeightedNodes,
        duration: float,
    ) -> Iterator[Viewing]:
        settings = self.settings
        curve = np.array(settings.daily_curve or [1.0])
        curve = curve / curve.mean()
        steps = np.arange(len(curve)) * settings.day / len(curve)
        peak_rate = settings.load * settings.viewers / settings.stay * curve.max()
        for candidates in drawing.poisson_times(random, peak_rate, 0.0, duration):
            # Thinning the peak rate gives a Poisson process that follows the curve.
            level = np.interp(candidates, steps, curve, period=settings.day)
            starts = candidates[random.random(len(candidates)) * curve.max() < level]
            ranks = drawing.draw_indices(random, len(starts), popularity)
            nodes = edges.draw(random, len(starts))
            ends = starts + self._stays(random, len(starts), settings.stay)
            watched = map(channels, ranks.tolist())
            yield from map(Viewing, starts.tolist(), watched, nodes.tolist(), ends.tolist())

    def _changing(
        self,
        visits: Iterator[Viewing],
        streams: RandomStreams,
        channels: Channels,
        popularity: Floats,
        duration: float,
    ) -> Iterator[Viewing]:
        """Cut each visit into viewings. Choosing the same channel again is no change, which keeps
        the channels' shares exactly as they are."""
        random, mean = streams.stream("channel changes"), self.settings.channel_change or np.inf
        waits = drawing.one_by_one(lambda count: random.exponential(mean, count))
        ranks = drawing.one_by_one(lambda count: drawing.draw_indices(random, count, popularity))
        rests: list[Viewing] = []
        arriving = next(visits, None)
        while arriving is not None or rests:
            if arriving is None or (rests and rests[0].start < arriving.start):
                start, stream, node, end = heapq.heappop(rests)
            else:
                (start, stream, node, end), arriving = arriving, next(visits, None)
            change, chosen = start, stream
            while chosen == stream and change < min(end, duration):
                change, chosen = change + next(waits), channels(next(ranks))
            if change < min(end, duration):
                heapq.heappush(rests, Viewing(change, chosen, node, end))
                end = change
            yield Viewing(start, stream, node, end)

    def _crowd(
        self,
        crowd: FlashCrowd,
        random: np.random.Generator,
        channels: Channels,
        edges: WeightedNodes,
        duration: float,
    ) -> Iterator[Viewing]:
        rate = self.settings.load * crowd.viewers / crowd.over
        last = min(crowd.at + crowd.over, duration)
        for starts in drawing.poisson_times(random, rate, crowd.at, last):
            nodes = edges.draw(random, len(starts))
            ends = starts + self._stays(random, len(starts), crowd.stay or self.settings.stay)
            watched = itertools.repeat(channels(crowd.channel - 1))
            yield from map(Viewing, starts.tolist(), watched, nodes.tolist(), ends.tolist())
