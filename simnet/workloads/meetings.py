"""Who attends which meeting, before the network has admitted anyone, and how meetings are drawn."""

import heapq
import itertools
from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from routing.arrays import Floats
from simnet.randomness import RandomStreams
from simnet.settings import Fraction, Number, Settings
from simnet.units import Seconds, written
from simnet.workloads import drawing
from simnet.workloads.drawing import Law, Places, Span, WeightedNodes
from simnet.workloads.viewings import BEFORE_THE_RUN

NO_TURNS = np.empty((0, 2))


class Attendance(NamedTuple):
    """One person's stay in a meeting."""

    name: str
    node: int
    start: float
    """Negative for one who is there before the run begins."""
    end: float

    @property
    def arrival(self) -> float:
        return self.start if self.start >= 0 else BEFORE_THE_RUN


class Roster(NamedTuple):
    """A meeting's people, drawn or read from a table."""

    start: float
    name: str
    attendances: tuple[Attendance, ...]


class Meeting(NamedTuple):
    """Which streams it needs depends on who is admitted, so the run derives them."""

    start: float
    """No later than the first arrival."""
    name: str
    attendances: tuple[Attendance, ...]
    rate_mbps: float
    max_delay_ms: float | None = None
    speakers: int | None = None
    """Only this many of the latest speakers are watched; None when everyone is."""
    turns: Floats = NO_TURNS
    """Rows of the time at which someone starts to speak, and their index in `attendances`."""
    relays: tuple[int, ...] = ()
    """If there are any, each person's stream passes through the one that is nearest to them."""


class MeetingDraws(Settings):
    """The keys of a conference that an attendance table replaces."""

    meetings: Number = 20
    """The mean number of meetings in progress. They start at the rate meetings / length."""
    load: Number = 1
    """A factor on the rate of meetings."""
    start: Literal["empty", "steady"] = "steady"
    """Whether the run starts with the usual number of meetings in progress, or with none."""
    on_the_hour: Fraction = 0
    """The share of meetings that start at a multiple of `hour`, not at random."""
    hour: Span = written("1 h")
    """The time between the starts of `on_the_hour` meetings."""
    length: Span = written("30 min")
    """A meeting's mean length."""
    length_law: Law = "lognormal"
    """The distribution of meetings' lengths."""
    length_shape: Number | None = None
    """The sigma of lognormal lengths (by default 1), or the alpha of Pareto ones (2.5)."""
    size: Annotated[Number, Field(ge=2, le=10_000)] = 5
    """The mean number of people invited."""
    size_law: Literal["poisson", "geometric", "fixed"] = "poisson"
    """The distribution of the number invited beyond two."""
    join_late: Seconds = written("1 min")
    """The mean time by which people join late (exponential). Someone who would join after their
    own time of leaving does not come."""
    leave_early: Seconds = written("30 s")
    """The mean time by which people leave before the meeting's end (exponential)."""
    sites: Places | None = None
    """The participants' nodes: a list, or a table of weights. By default, all nodes."""

    @property
    def starts_per_s(self) -> float:
        return self.load * self.meetings / self.length

    @model_validator(mode="after")
    def _can_be_drawn(self) -> Self:
        drawing.check_shape(self.length_law, self.length_shape, "length_shape")
        if self.size_law == "fixed" and self.size != int(self.size):
            raise ValueError(f"a fixed size must be a whole number, not {self.size}")
        return self


def drawn_rosters(
    settings: MeetingDraws, sites: WeightedNodes, streams: RandomStreams, duration: float
) -> Iterator[Roster]:
    """In the order of their starts."""
    if settings.start == "steady":
        yield from _in_progress(settings, sites, streams.stream("steady"))
    random, law = streams.stream("people"), (settings.length_law, settings.length_shape)
    starts = _random_starts(settings, streams, duration), _hours(settings, streams, duration)
    for number, start in enumerate(heapq.merge(*starts), 1):
        end = start + drawing.draw_lengths(random, 1, settings.length, *law)[0]
        if attendances := _attendances(settings, random, sites, start, end):
            yield Roster(start, f"meeting-{number}", attendances)


def _in_progress(
    settings: MeetingDraws, sites: WeightedNodes, random: np.random.Generator
) -> Iterator[Roster]:
    """Those that would be held at time 0 if the same meetings had gone on for ever."""
    count = random.poisson(settings.load * settings.meetings)
    law = settings.length, settings.length_law, settings.length_shape
    length = drawing.draw_lengths_in_progress(random, count, *law)
    age = length * (1 - random.random(count))
    # A meeting on the hour began at the last full hour before its random start, and may be over.
    on_the_hour = random.random(count) < settings.on_the_hour
    age = np.where(on_the_hour, np.ceil(age / settings.hour) * settings.hour, age)
    for number, (start, end) in enumerate(zip(-age, length - age, strict=True), 1):
        if end > 0 and (attendances := _attendances(settings, random, sites, start, end)):
            yield Roster(BEFORE_THE_RUN, f"earlier-meeting-{number}", attendances)


def _random_starts(
    settings: MeetingDraws, streams: RandomStreams, duration: float
) -> Iterator[float]:
    rate = settings.starts_per_s * (1 - settings.on_the_hour)
    for starts in drawing.poisson_times(streams.stream("starts"), rate, 0.0, duration):
        yield from starts.tolist()


def _hours(settings: MeetingDraws, streams: RandomStreams, duration: float) -> Iterator[float]:
    random, hour = streams.stream("hours"), settings.hour
    expected = settings.starts_per_s * settings.on_the_hour * hour
    for count in itertools.count():
        if not expected or count * hour >= duration:
            return
        yield from itertools.repeat(count * hour, random.poisson(expected))


def _attendances(
    settings: MeetingDraws,
    random: np.random.Generator,
    sites: WeightedNodes,
    start: float,
    end: float,
) -> tuple[Attendance, ...]:
    size = int(settings.size)
    if settings.size_law == "poisson":
        size = 2 + random.poisson(settings.size - 2)
    elif settings.size_law == "geometric":
        size = 1 + random.geometric(1 / (settings.size - 1))
    arrivals = sorted((start + random.exponential(settings.join_late, size)).tolist())
    departures = (end - random.exponential(settings.leave_early, size)).tolist()
    invited = zip(sites.draw(random, size).tolist(), arrivals, departures, strict=True)
    present = ((node, came, went) for node, came, went in invited if max(came, 0) < went)
    return tuple(Attendance(f"person-{n}", *person) for n, person in enumerate(present, 1))


def drawn_turns(
    random: np.random.Generator, people: tuple[Attendance, ...], mean_turn: float, duration: float
) -> Floats:
    """At Poisson times, anyone present starts to speak."""
    _, _, starts, ends = zip(*people, strict=True)
    first, last = max(min(starts), 0), min(max(ends), duration)
    count = random.poisson(max(last - first, 0) / mean_turn)
    times = np.sort(first + random.random(count) * (last - first))[:, None]
    present_so_far = ((starts <= times) & (times < ends)).cumsum(axis=1)
    held = np.flatnonzero(present_so_far[:, -1])
    chosen = random.integers(present_so_far[held, -1])
    return np.column_stack([times[held], (present_so_far[held] > chosen[:, None]).argmax(axis=1)])
