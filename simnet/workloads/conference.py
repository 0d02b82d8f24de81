"""Video meetings."""

import heapq
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema, model_serializer, model_validator

from simnet.network import Network
from simnet.randomness import RandomStreams
from simnet.reading.settings import FileName
from simnet.settings import Count, Fraction, Number, Settings
from simnet.units import Milliseconds, Seconds, written
from simnet.workloads import drawing
from simnet.workloads.attendance_format import AttendanceFormat
from simnet.workloads.attendance_replay import AttendanceTable
from simnet.workloads.drawing import Law, Places, Rate, Span, WeightedNodes
from simnet.workloads.invitations import Attendance, Meeting, Roster
from simnet.workloads.stage import Stage

_USUAL_SPEAKERS = 3
_DRAWING_KEYS = frozenset(
    {"meetings", "load", "on_the_hour", "hour", "length", "length_law", "length_shape"}
    | {"size", "size_law", "join_late", "leave_early", "sites"}
)


def _one_or_more_nodes(value: object) -> str | list[str]:
    names = value if isinstance(value, list | tuple) else [value]
    if not names or any(type(name) not in (str, int) for name in names):
        raise ValueError('give a node, or a list of nodes such as ["Paris", "Rome"]')
    return list(map(str, names)) if names is value else str(value)


Relays = Annotated[
    str | list[str],
    PlainValidator(_one_or_more_nodes),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "array", "minItems": 1}]}),
]
Mode = Literal["everyone", "speakers", "relay"]


class MeetingDelivery(Settings):
    """The keys of a conference that say which way its streams go, and not who watches whom."""

    mode: Mode | None = None
    """In place of the `mode` of every conference workload."""
    relay: Relays | None = None
    """In place of their `relay`."""


class ConferenceSettings(AttendanceFormat):
    """The keys of a workload of video meetings."""

    kind: Literal["conference"] = "conference"
    """Video meetings, with a session for each sender."""
    file: FileName | None = None
    """An attendance table to replay instead of random meetings, relative to the scenario file."""
    meetings: Number = 20
    """The mean number of meetings in progress. They start at the rate meetings / length."""
    load: Number = 1
    """A factor on the rate of meetings."""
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
    rate: Rate = written("1.5 Mbps")
    """Each sender's bit rate."""
    max_delay: Milliseconds = written("150 ms")
    """The bound on the delay from each sender to each receiver, through the relay if any."""
    mode: Mode = "everyone"
    """Everyone sends; only the latest speakers do; or everyone sends through a relay."""
    speakers: Count | None = None
    """How many of the latest speakers are watched. By default 3 in the mode "speakers", and
    everyone in the mode "relay"."""
    turn: Span = written("20 s")
    """The mean time between changes of speaker."""
    relay: Relays | None = None
    """In the mode "relay", the relay's node, or a list of nodes of which each sender uses the
    nearest. By default, the node with the least worst-case delay."""

    @property
    def watched(self) -> int | None:
        """How many speakers are watched; None if everyone is."""
        if self.mode == "speakers":
            return self.speakers or _USUAL_SPEAKERS
        return self.speakers if self.mode == "relay" else None

    def delivered(self, way: MeetingDelivery) -> Self:
        """The same meetings, with their streams sent another way."""
        mode = way.mode or self.mode
        relay = way.relay or (self.relay if mode == "relay" else None)
        return self.model_copy(update={"mode": mode, "relay": relay})

    @property
    def _keys_without_effect(self) -> set[str]:
        return set(AttendanceFormat.model_fields if self.file is None else _DRAWING_KEYS)

    @model_serializer(mode="wrap")
    def _only_keys_with_effect(self, serialize: Callable[[Self], Any]) -> Any:
        """So that a manifest's scenario can be loaded again."""
        unused = self._keys_without_effect
        return {key: value for key, value in serialize(self).items() if key not in unused}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if unused := sorted(self.model_fields_set & self._keys_without_effect):
            if self.file is None:
                raise ValueError(
                    f"{unused[0]} describes an attendance table; set file, or remove it"
                )
            raise ValueError(
                f"{unused[0]} has no effect beside file, which says who meets when and where; "
                "remove it"
            )
        drawing.check_shape(self.length_law, self.length_shape, "length_shape")
        if self.size_law == "fixed" and self.size != int(self.size):
            raise ValueError(f"a fixed size must be a whole number, not {self.size}")
        return self

    def read(self, folder: Path) -> "Conference":
        if self.file is None:
            return Conference(self)
        from simnet.workloads.attendance_reading import read_attendance

        return Conference(self, read_attendance(folder / self.file, self))


@dataclass(frozen=True)
class Conference:
    """Meetings and the people who attend them, drawn or replayed."""

    settings: ConferenceSettings
    table: AttendanceTable | None = None
    is_scheduled = starts_steady = False

    @property
    def files(self) -> tuple[Path, ...]:
        return () if self.table is None else (self.table.path,)

    @property
    def is_replayed(self) -> bool:
        """Who speaks when is drawn, even for a table."""
        return self.table is not None and self.settings.watched is None

    def check(self, network: Network, duration: float, key: str) -> list[str]:
        settings = self.settings
        self._named_relays(network, key)
        warnings = []
        if settings.relay is not None and settings.mode != "relay":
            warnings.append(f'{key}.relay has no effect unless mode = "relay".')
        if self.table is None:
            self._check_drawing(network, duration, key)
            return warnings
        rosters = self.table.rosters(network, duration)
        drawing.check_expected_joins(sum(self._most_joins(r, duration) for r in rosters), key)
        return warnings + self.table.check(network, duration, key)

    def _check_drawing(self, network: Network, duration: float, key: str) -> None:
        settings = self.settings
        self._sites(network, key)
        senders = settings.size
        if settings.watched is not None:
            senders = min(settings.watched, senders) + settings.length / settings.turn
        meetings = self._rate * (duration + settings.on_the_hour * settings.hour)
        drawing.check_expected_joins(meetings * senders * settings.size, key)
        if settings.on_the_hour:
            drawing.check_expected_joins(duration / settings.hour, f"{key}.hour")

    def launch(self, stage: Stage) -> None:
        from simnet.workloads.meetings import hold

        hold(stage, self.meetings(stage.state.network, stage.streams, stage.duration))

    def meetings(
        self, network: Network, streams: RandomStreams, duration: float
    ) -> Iterator[Meeting]:
        settings = self.settings
        relays, speech = self._relays(network), streams.stream("speech")
        if self.table is None:
            rosters = self._drawn_rosters(network, streams, duration)
        else:
            rosters = self.table.rosters(network, duration)
        for start, name, people in rosters:
            turns = () if settings.watched is None else self._turns(speech, people, duration)
            yield Meeting(
                start,
                name,
                people,
                settings.rate,
                settings.max_delay,
                settings.watched,
                turns,
                relays,
            )

    def _drawn_rosters(
        self, network: Network, streams: RandomStreams, duration: float
    ) -> Iterator[Roster]:
        sites, people = self._sites(network, "workload"), streams.stream("people")
        starts = heapq.merge(self._random_starts(streams, duration), self._hours(streams, duration))
        for number, start in enumerate(starts, 1):
            if attendances := self._attendances(people, sites, start):
                yield Roster(start, f"meeting-{number}", attendances)

    def _most_joins(self, roster: Roster, duration: float) -> float:
        """About as many as there are if all its people are there at once."""
        people, watched = roster.attendances, self.settings.watched
        if watched is None:
            return len(people) ** 2
        seconds = sum(min(person.end, duration) - person.start for person in people)
        return min(watched, len(people)) * len(people) + seconds / self.settings.turn

    @property
    def _rate(self) -> float:
        return self.settings.load * self.settings.meetings / self.settings.length

    def _sites(self, network: Network, key: str) -> WeightedNodes:
        usual = network.usual_nodes
        return WeightedNodes(network, self.settings.sites, usual, f"{key}.sites")

    def _relays(self, network: Network) -> tuple[int, ...]:
        from simnet.centre import central_node

        if self.settings.mode != "relay":
            return ()
        return self._named_relays(network, "workload") or (central_node(network),)

    def _named_relays(self, network: Network, key: str) -> tuple[int, ...]:
        """In the network's order, so that the order in which they were written breaks no tie."""
        relay = self.settings.relay
        names = [relay] if isinstance(relay, str) else relay or []
        return tuple(sorted({network.node(name, f"{key}.relay") for name in names}))

    def _random_starts(self, streams: RandomStreams, duration: float) -> Iterator[float]:
        rate = self._rate * (1 - self.settings.on_the_hour)
        for starts in drawing.poisson_times(streams.stream("starts"), rate, 0.0, duration):
            yield from starts.tolist()

    def _hours(self, streams: RandomStreams, duration: float) -> Iterator[float]:
        random, hour = streams.stream("hours"), self.settings.hour
        expected = self._rate * self.settings.on_the_hour * hour
        for count in itertools.count():
            if not expected or count * hour >= duration:
                return
            yield from itertools.repeat(count * hour, random.poisson(expected))

    def _attendances(
        self, random: np.random.Generator, sites: WeightedNodes, start: float
    ) -> tuple[Attendance, ...]:
        settings = self.settings
        law, shape = settings.length_law, settings.length_shape
        end = start + drawing.draw_lengths(random, 1, settings.length, law, shape)[0]
        size = int(settings.size)
        if settings.size_law == "poisson":
            size = 2 + random.poisson(settings.size - 2)
        elif settings.size_law == "geometric":
            size = 1 + random.geometric(1 / (settings.size - 1))
        arrivals = np.sort(start + random.exponential(settings.join_late, size)).tolist()
        departures = (end - random.exponential(settings.leave_early, size)).tolist()
        invited = zip(sites.draw(random, size).tolist(), arrivals, departures, strict=True)
        present = ((node, came, went) for node, came, went in invited if came < went)
        return tuple(Attendance(f"person-{n}", *person) for n, person in enumerate(present, 1))

    def _turns(
        self, random: np.random.Generator, attendances: tuple[Attendance, ...], duration: float
    ) -> tuple[tuple[float, int], ...]:
        """At Poisson times, anyone present starts to speak."""
        starts, ends = np.array([(person.start, person.end) for person in attendances]).T
        first, last = starts.min(), min(ends.max(), duration)
        count = random.poisson(max(last - first, 0) / self.settings.turn)
        turns = []
        for time in np.sort(first + random.random(count) * (last - first)).tolist():
            present = np.flatnonzero((starts <= time) & (time < ends))
            if len(present):
                turns.append((time, int(present[random.integers(len(present))])))
        return tuple(turns)
