"""Live channels, watched by viewers who arrive at random."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from routing.arrays import Floats
from simnet.errors import InputError
from simnet.network.model import Network
from simnet.run_settings import ControlSettings, WorkloadDelivery
from simnet.settings import Count, NodeName, Number, Settings
from simnet.units import Milliseconds, Seconds, written
from simnet.workloads import drawing
from simnet.workloads.drawing import Law, Places, Rate, Span, WeightedNodes
from simnet.workloads.interface import Audiences, BusyStreams, Context, ViewingSource, Workload
from simnet.workloads.stays import MeasuredStays, NamedStays, QuantileTable, Stays
from simnet.workloads.viewings import BEFORE_THE_RUN, Stream, Viewings, marked_for_unicast, merged

_CHANNELS_KEPT = 4096
_USUAL_STAY = 600.0


class FlashCrowd(Settings):
    """A burst of viewers for one channel."""

    at: Seconds
    """When the flash crowd starts to arrive."""
    viewers: Number
    """The mean number of viewers in it."""
    over: Span = written("1 min")
    """The time over which they arrive."""
    channel: Count = 1
    """The channel that they watch, by rank of popularity. They do not change channel."""
    stay: Span | None = None
    """Their mean stay; by default, the workload's."""


class CdnSettings(WorkloadDelivery):
    """The keys of a workload of live channels."""

    kind: Literal["cdn"] = "cdn"
    """Live TV channels, whose viewers arrive at random (a Poisson process)."""
    viewers: Number = 500
    """The mean number watching at once, if nobody is blocked. The arrival rate is this / stay."""
    load: Number = 1
    """A factor on the arrival rate, flash crowds included."""
    start: Literal["empty", "steady"] = "steady"
    """Whether the run starts with its usual audience already there, or with no viewers."""
    channels: Annotated[Count, Field(le=1_000_000)] = 20
    """The number of channels. They are named channel-1, channel-2, ... by popularity."""
    zipf: Annotated[Number, Field(le=20)] = 0.8
    """The skew of popularity: channel i's share of the audience is in proportion to 1 / i^zipf."""
    ladder: Annotated[tuple[Rate, ...], Field(min_length=1)] = written(
        ("7.8 Mbps", "4.5 Mbps", "3 Mbps")
    )
    """Bit rates. Channel 1 has the first, channel 2 the next, and so on round the list, unless
    `adaptive` is set."""
    adaptive: Annotated[bool, Field(strict=True)] = False
    """Every channel comes at each rate of the ladder, and a viewer who is refused steps down."""
    ladder_shares: tuple[Number, ...] | None = None
    """With `adaptive`, the relative number of viewers who first ask for each rate. By default, all
    ask for the highest."""
    origins: Annotated[tuple[NodeName, ...], Field(min_length=1)] | None = None
    """The nodes that send the channels. By default the node with the most links, or the leaves of
    a leaf-spine fabric."""
    origin_choice: Literal["in-turn", "nearest"] = "in-turn"
    """With "in-turn", the channels are dealt out to the origins. With "nearest", every origin has
    every channel."""
    edges: Places | None = None
    """The viewers' nodes: a list, or a table of weights. By default, all nodes but the origins."""
    stay: Span | None = None
    """The mean time that a viewer watches. By default 10 min, or the mean of `stay_quantiles`."""
    stay_quantiles: QuantileTable | None = None
    """Measured stays by percentile, in place of `stay_law`: `{ 50 = "2 min", 99 = "7 h" }`."""
    stay_law: Law = "exponential"
    """The distribution of stays."""
    stay_shape: Number | None = None
    """The sigma of lognormal stays (by default 1), or the alpha of Pareto ones (by default 2.5)."""
    channel_change: Span | None = None
    """The mean time until a viewer chooses a channel anew, by popularity. By default, never."""
    daily_curve: tuple[Number, ...] | None = None
    """Relative arrival rates at equal steps through the day. They are interpolated linearly, and
    scaled to a mean of 1."""
    day: Span = written("24 h")
    """The period of the daily curve."""
    flash_crowd: tuple[FlashCrowd, ...] = ()
    """Bursts of extra viewers."""
    max_delay: Milliseconds | None = None
    """The bound on each viewer's delay from the origin."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        drawing.check_shape(self.stay_law, self.stay_shape, "stay_shape")
        if self.stay_quantiles is not None and self.stay_law != "exponential":
            raise ValueError("give stay_quantiles or stay_law, not both")
        if self.adaptive and len(set(self.ladder)) < len(self.ladder):
            raise ValueError("with adaptive = true, each rate of the ladder comes once")
        if (shares := self.ladder_shares) is not None and not (
            self.adaptive and len(shares) == len(self.ladder) and any(shares)
        ):
            raise ValueError(
                "ladder_shares needs adaptive = true, and a share for each rate, not all of them 0"
            )
        if self.daily_curve is not None and not any(self.daily_curve):
            raise ValueError("daily_curve needs a value above 0")
        for crowd in self.flash_crowd:
            if crowd.channel > self.channels:
                raise ValueError(
                    f"a flash crowd watches channel {crowd.channel}, but there are {self.channels}"
                )
        return self

    def stays(self, mean: float | None = None) -> Stays:
        """Given a mean, the workload's are stretched to it."""
        if self.stay_quantiles is not None:
            return MeasuredStays(self.stay_quantiles, mean or self.stay)
        return NamedStays(mean or self.stay or _USUAL_STAY, self.stay_law, self.stay_shape)

    def read(self, folder: Path) -> "Cdn":
        return Cdn(self)


def default_origins(network: Network) -> list[int]:
    """The hosts, or else the node with the most links; the first by name, where several tie."""
    nodes, links = network.usual_nodes, np.bincount(network.tail, minlength=len(network.nodes))
    busiest = nodes[links[nodes] == links[nodes].max()].tolist()
    return list(network.hosts) or [min(busiest, key=network.nodes.__getitem__)]


@dataclass(frozen=True)
class Cdn(Workload):
    """Draws the viewers of live channels."""

    settings: CdnSettings
    is_scheduled = True

    @property
    def starts_steady(self) -> bool:
        return self.settings.start == "steady"

    def grown(self, factor: float) -> "Cdn":
        return Cdn(self.settings.model_copy(update={"load": self.settings.load * factor}))

    def check(self, network: Network, duration: float, key: str) -> list[str]:
        settings = self.settings
        self._edges(network, self._origins(network, key), key)
        stays = settings.stays()
        per_viewer = 1 / stays.mean + 1 / (settings.channel_change or np.inf)
        crowds = sum(crowd.viewers for crowd in settings.flash_crowd)
        crowds += settings.viewers * (settings.start == "steady")
        joins = settings.load * (settings.viewers * per_viewer * duration + crowds)
        drawing.check_expected_joins(joins, key)
        for crowd in settings.flash_crowd:
            if crowd.at >= duration:
                raise InputError(
                    f"{key}.flash_crowd: it comes at {crowd.at:g} s, but the run ends at "
                    f"{duration:g} s. Lengthen the run, or move the crowd."
                )
        sample = stays.draw(np.random.default_rng(0), 100_000)
        reached = np.minimum(sample, duration).mean() / stays.mean
        if reached < 0.9 and settings.viewers and settings.start == "empty":
            return [
                f"{key}: the run starts empty, and with these stays the audience reaches only "
                f"{reached:.0%} of its mean by the end. Set {key}.start = "
                '"steady", or lengthen the run and its warm-up.'
            ]
        return []

    def has_unicast(self, control: ControlSettings) -> bool:
        most = control.multicast_channels
        return control.multicast_share < 1 or (most is not None and most < self.settings.channels)

    def audiences(self, network: Network, duration: float, control: ControlSettings) -> Audiences:
        settings, origins = self.settings, self._origins(network, "workload")
        viewers = self._popularity * settings.viewers / self._popularity.sum()
        for crowd in settings.flash_crowd:
            stay = min(settings.stays(crowd.stay).mean, duration - crowd.at)
            viewers[crowd.channel - 1] += crowd.viewers * stay / duration
        viewers[: control.multicast_channels] *= 1 - control.multicast_share
        shares = settings.load * self._edges(network, origins, "workload").shares
        found: Audiences = {}
        for turn in range(min(len(origins), settings.channels)):
            sources = self._sources(origins, turn)
            found[sources] = found.get(sources, 0) + viewers[turn :: len(origins)].sum() * shares
        return found

    def busy_streams(
        self, network: Network, window: tuple[float, float], control: ControlSettings
    ) -> list[BusyStreams]:
        """Streams are alike if their audiences are within a factor of four."""
        settings, origins = self.settings, self._origins(network, "workload")
        level = self._arrival_level(np.linspace(*window, 1000)).max()
        viewers = self._popularity * settings.viewers * level / self._popularity.sum()
        for crowd in settings.flash_crowd:
            stay = settings.stays(crowd.stay).mean
            viewers[crowd.channel - 1] -= (
                crowd.viewers * np.expm1(-crowd.over / stay) * stay / crowd.over
            )
        rank = np.arange(settings.channels)
        rate = np.resize(settings.ladder, len(rank))
        if settings.adaptive:
            shares = settings.ladder_shares or [
                each == max(settings.ladder) for each in settings.ladder
            ]
            viewers = np.outer(viewers, np.divide(shares, sum(shares))).ravel()
            rank, rate = rank.repeat(len(shares)), np.tile(settings.ladder, len(rank))
        rank, rate, viewers = (each[viewers > 0] for each in (rank, rate, viewers))
        most = (
            settings.channels if control.multicast_channels is None else control.multicast_channels
        )
        turn = rank % len(origins) * (settings.origin_choice == "in-turn")
        likeness = np.column_stack([turn, rank < most, np.log2(viewers) // 2]).astype(int)
        kinds, kind = np.unique(likeness, axis=0, return_inverse=True)
        rates, wanted = (np.bincount(kind.ravel(), each) for each in (rate, rate * viewers))
        at_nodes, found = settings.load * self._edges(network, origins, "workload").shares, []
        for (first, is_multicast, _), total, mbps in zip(kinds, rates, wanted, strict=True):
            share = control.multicast_share * is_multicast
            audience = mbps * (1 - share) * at_nodes, mbps / total * share * at_nodes
            found.append(
                BusyStreams(self._sources(origins, first), settings.max_delay, total, *audience)
            )
        return found

    def viewings(self, context: Context) -> ViewingSource:
        settings, control = self.settings, context.control
        network, streams, duration = context.network, context.streams, context.duration

        def marked(visits: Iterator[Viewings], whose: str) -> Iterator[Viewings]:
            random = streams.stream(f"multicast {whose}")
            return marked_for_unicast(visits, random, control.multicast_share)

        origins = self._origins(network, "workload")
        edges = self._edges(network, origins, "workload")

        popularity = np.cumsum(self._popularity)
        regulars = self._regulars(streams.stream("viewers"), popularity, edges, duration)
        if settings.start == "steady":
            present = self._already_there(streams.stream("steady"), popularity, edges)
            regulars = itertools.chain(present, regulars)
        regulars = marked(regulars, "viewers")  # Before they change channels.
        if settings.channel_change is not None:
            from simnet.workloads.channel_changes import with_changes

            random = streams.stream("channel changes")
            regulars = with_changes(regulars, random, settings.channel_change, popularity, duration)
        crowds = [
            self._crowd(crowd, streams.stream(f"crowd {number}"), edges, duration)
            for number, crowd in enumerate(settings.flash_crowd)
        ]
        crowds = [marked(crowd, f"crowd {number}") for number, crowd in enumerate(crowds)]
        viewings = merged([regulars, *crowds]) if crowds else regulars
        if control.multicast_channels is not None:
            viewings = _unicast_from_rank(viewings, control.multicast_channels)
        if settings.adaptive:
            viewings = self._asking_for_rates(viewings, streams.stream("rates"))
        return functools.lru_cache(_CHANNELS_KEPT)(
            functools.partial(self._stream, origins)
        ), viewings

    def _stream(self, origins: list[int], number: int) -> Stream:
        """Channels are numbered by popularity; if adaptive, each one's rates from the highest."""
        settings, ladder = self.settings, self.settings.ladder
        rank, step = divmod(number, len(ladder)) if settings.adaptive else (number, 0)
        name, (source, *others) = f"channel-{rank + 1}", self._sources(origins, rank)
        stream = Stream(name, source, ladder[rank % len(ladder)], settings.max_delay, tuple(others))
        if not settings.adaptive:
            return stream
        rate = sorted(ladder, reverse=True)[step]
        lower = self._stream(origins, number + 1) if step + 1 < len(ladder) else None
        return stream._replace(name=f"{name}@{rate:.12g}", rate_mbps=rate, group=name, lower=lower)

    def _sources(self, origins: list[int], rank: int) -> tuple[int, ...]:
        in_turn = self.settings.origin_choice == "in-turn"
        return (origins[rank % len(origins)],) if in_turn else tuple(dict.fromkeys(origins))

    @property
    def _popularity(self) -> Floats:
        return np.arange(1.0, self.settings.channels + 1) ** -self.settings.zipf

    def _asking_for_rates(
        self, batches: Iterator[Viewings], random: np.random.Generator
    ) -> Iterator[Viewings]:
        ladder, shares = self.settings.ladder, self.settings.ladder_shares
        weights = [share for _, share in sorted(zip(ladder, shares or (), strict=False))[::-1]]
        for batch in batches:
            steps = drawing.draw_indices(random, batch.size, np.cumsum(weights or [1.0]))
            yield batch._replace(stream=batch.stream * len(ladder) + steps)

    def _origins(self, network: Network, key: str) -> list[int]:
        if self.settings.origins is not None:
            return [network.node(name, f"{key}.origins") for name in self.settings.origins]
        return default_origins(network.unchanged or network)

    def _edges(self, network: Network, origins: list[int], key: str) -> WeightedNodes:
        others = np.setdiff1d(network.usual_nodes, origins)
        usual = others if len(others) else network.usual_nodes
        return WeightedNodes(network, self.settings.edges, usual, f"{key}.edges")

    def _arrival_level(self, times: Floats) -> Floats:
        """The daily curve, scaled to a mean of 1."""
        curve, day = self._curve, self.settings.day
        if len(curve) == 1:
            return np.ones(len(times))
        return np.interp(times, np.arange(len(curve)) * day / len(curve), curve, period=day)

    @property
    def _curve(self) -> Floats:
        curve = np.array(self.settings.daily_curve or [1.0])
        return np.asarray(curve / curve.mean())

    def _already_there(
        self, random: np.random.Generator, popularity: Floats, edges: WeightedNodes
    ) -> Iterator[Viewings]:
        """Those who would be watching at time 0 if the same arrivals had gone on for ever."""
        settings, peak = self.settings, self._curve.max()
        count = random.poisson(settings.load * settings.viewers * peak)
        stays = settings.stays().draw_in_progress(random, count)
        watched = stays * (1 - random.random(count))
        came = random.random(count) * peak < self._arrival_level(-watched)
        left = (stays - watched)[came & (watched < stays)]
        ranks = drawing.draw_indices(random, len(left), popularity)
        starts = np.full(len(left), BEFORE_THE_RUN)
        yield Viewings(starts, left, ranks, edges.draw(random, len(left)))

    def _regulars(
        self, random: np.random.Generator, popularity: Floats, edges: WeightedNodes, duration: float
    ) -> Iterator[Viewings]:
        settings, peak = self.settings, self._curve.max()
        stays = settings.stays()
        peak_rate = settings.load * settings.viewers / stays.mean * peak
        for candidates in drawing.poisson_times(random, peak_rate, 0.0, duration):
            # Thinning the peak rate gives a Poisson process that follows the curve.
            level = self._arrival_level(candidates)
            starts = candidates[random.random(len(candidates)) * peak < level]
            ranks = drawing.draw_indices(random, len(starts), popularity)
            nodes = edges.draw(random, len(starts))
            ends = starts + stays.draw(random, len(starts))
            yield Viewings(starts, ends, ranks, nodes)

    def _crowd(
        self, crowd: FlashCrowd, random: np.random.Generator, edges: WeightedNodes, duration: float
    ) -> Iterator[Viewings]:
        rate = self.settings.load * crowd.viewers / crowd.over
        last = min(crowd.at + crowd.over, duration)
        for starts in drawing.poisson_times(random, rate, crowd.at, last):
            nodes = edges.draw(random, len(starts))
            ends = starts + self.settings.stays(crowd.stay).draw(random, len(starts))
            yield Viewings(starts, ends, np.full(len(starts), crowd.channel - 1), nodes)


def _unicast_from_rank(batches: Iterator[Viewings], rank: int) -> Iterator[Viewings]:
    for batch in batches:
        unicast = np.minimum(batch.node, ~batch.node)
        yield batch._replace(node=np.where(batch.stream < rank, batch.node, unicast))
