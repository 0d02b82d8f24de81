"""Video meetings."""

import math
from bisect import bisect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import PlainValidator, model_serializer, model_validator

from routing.arrays import Floats
from simnet.errors import InputError
from simnet.inputs.settings import AttendanceFormat, FileName
from simnet.network.model import Network
from simnet.run_settings import (
    WRITTEN_SITES,
    BestSites,
    ControlSettings,
    WorkloadDelivery,
    parse_sites,
)
from simnet.settings import Count, Settings
from simnet.units import Milliseconds, written
from simnet.workloads import drawing
from simnet.workloads.attendance import AttendanceTable
from simnet.workloads.drawing import Rate, Span, WeightedNodes
from simnet.workloads.interface import Audiences, Context, Conversations, Workload
from simnet.workloads.meetings import (
    NO_TURNS,
    Meeting,
    MeetingDraws,
    Roster,
    drawn_rosters,
    drawn_turns,
)
from simnet.workloads.viewings import busiest_instant

_USUAL_SPEAKERS = 3
_MOST_STREAMS = 4_000_000
"""In one meeting. Each stream to a watcher takes about 550 bytes of memory."""


def _relays(value: object) -> str | tuple[str, ...] | BestSites:
    if type(value) in (str, int):
        return str(value)
    if not (sites := parse_sites(value, "a node, ")):
        raise ValueError('give a node, or a list of nodes such as ["Paris", "Rome"]')
    return sites


Relays = Annotated[
    str | tuple[str, ...] | BestSites,
    PlainValidator(_relays, str | int | list[str | int] | BestSites),
    WRITTEN_SITES,
]
Mode = Literal["everyone", "speakers", "relay"]


class MeetingDelivery(Settings):
    """The keys of a conference that say which way its streams go, and not who watches whom."""

    mode: Mode | None = None
    """In place of the `mode` of every conference workload."""
    relay: Relays | None = None
    """In place of their `relay`."""


class ConferenceSettings(AttendanceFormat, MeetingDraws, WorkloadDelivery):
    """The keys of a workload of video meetings."""

    kind: Literal["conference"] = "conference"
    """Video meetings, with a session for each sender."""
    file: FileName | None = None
    """An attendance table to replay instead of random meetings, relative to the scenario file."""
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
    """In the mode "relay", the relay's node; or a list of nodes, or `{ best = K }`, of which each
    person uses the nearest by delay. By default, the node with the least worst-case delay."""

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
        return set((AttendanceFormat if self.file is None else MeetingDraws).model_fields)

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
        return self

    def read(self, folder: Path) -> "Conference":
        if self.file is None:
            return Conference(self)
        from simnet.inputs.attendance import read_attendance

        return Conference(self, AttendanceTable(**vars(read_attendance(folder / self.file, self))))


@dataclass(frozen=True)
class Conference(Workload):
    """Meetings and the people who attend them, drawn or replayed."""

    settings: ConferenceSettings
    table: AttendanceTable | None = None

    @property
    def starts_steady(self) -> bool:
        return self.table is None and self.settings.start == "steady"

    @property
    def is_relayed(self) -> bool:
        return self.settings.mode == "relay"

    @property
    def files(self) -> tuple[Path, ...]:
        return () if self.table is None else (self.table.path,)

    @property
    def is_replayed(self) -> bool:
        """Who speaks when is drawn, even for a table."""
        return self.table is not None and self.settings.watched is None

    def grown(self, factor: float) -> "Conference":
        """A table has no further meetings, so its streams grow in their place."""
        key = "load" if self.table is None else "rate"
        more = {key: getattr(self.settings, key) * factor}
        return Conference(self.settings.model_copy(update=more), self.table)

    def check(self, network: Network, duration: float, key: str) -> list[str]:
        settings = self.settings
        self._named_relays(network, key)
        warnings = []
        if settings.relay is not None and not self.is_relayed:
            warnings.append(f'{key}.relay has no effect unless mode = "relay".')
        if self.table is None:
            self._check_drawing(network, duration, key)
            return warnings
        joins = [self._joins(roster, duration) for roster in self.table.rosters(network, duration)]
        _check_streams(max((on_arrival for on_arrival, _ in joins), default=0), key)
        drawing.check_expected_joins(sum(map(sum, joins)), key)
        return warnings + self.table.check(network, duration, key)

    def _check_drawing(self, network: Network, duration: float, key: str) -> None:
        settings = self.settings
        self._sites(network, key)
        senders = settings.size
        _check_streams((settings.size - 1) * min(settings.size, settings.watched or math.inf), key)
        if settings.watched is not None:
            senders = min(settings.watched, senders) + settings.length / settings.turn
        earlier = settings.length * self.starts_steady
        meetings = settings.starts_per_s * (
            earlier + duration + settings.on_the_hour * settings.hour
        )
        drawing.check_expected_joins(meetings * senders * settings.size, key)
        if settings.on_the_hour:
            drawing.check_expected_joins(duration / settings.hour, f"{key}.hour")

    def audiences(self, network: Network, duration: float, control: ControlSettings) -> Audiences:
        if self.table is None:
            people = self.settings.load * self.settings.meetings * self.settings.size
            return {(): self._sites(network, "workload").shares * people}
        stays = [one for each in self.table.rosters(network, duration) for one in each.attendances]
        shares = [(min(one.end, duration) - one.start) / duration for one in stays]
        return {
            (): np.bincount([one.node for one in stays], shares, len(network.nodes)).astype(float)
        }

    def conversations(
        self, network: Network, window: tuple[float, float]
    ) -> tuple[Floats, Conversations, Conversations]:
        """When it is busiest: the people at each node, and who watches whom. Then who does so at
        any time."""
        from scipy.sparse import csr_array, diags_array, eye_array

        settings, size, most = self.settings, len(network.nodes), self.settings.watched or np.inf
        if self.table is None:
            shares, mean = self._sites(network, "workload").shares, settings.size
            variance = {"fixed": 0, "poisson": mean - 2, "geometric": (mean - 1) * (mean - 2)}
            watchers = mean - 1 + variance[settings.size_law] / mean * (most > mean)
            meetings = settings.load * settings.meetings * shares
            drawn = Conversations(
                csr_array([meetings * min(mean, most)]), csr_array([watchers * shares])
            )
            return meetings * mean, drawn, drawn
        rosters = enumerate(self.table.rosters(network, window[1]))
        rows = [(n, *one[1:]) for n, roster in rosters for one in roster.attendances]
        (meeting, node), (start, end) = np.transpose(rows)[:2].astype(int), np.transpose(rows)[2:]
        now = busiest_instant(window, start, end, np.ones(len(start)))
        there = np.flatnonzero((start <= now) & (now < end))
        at_node = eye_array(size, format="csr")
        in_meeting = eye_array(meeting.max() + 1, format="csr")[meeting]
        people, present = at_node[node], in_meeting[there].T @ at_node[node[there]]
        sending = np.minimum(most / present.sum(axis=1)[meeting[there]], 1)
        busy = Conversations(
            diags_array(sending) @ people[there], present.tocsr()[meeting[there]] - people[there]
        )
        ever = in_meeting.T @ people
        met = (ever.T @ ever - people.T @ people).tocsr()
        return people[there].sum(axis=0), busy, Conversations(at_node, met)

    def meetings(self, context: Context) -> Iterator[Meeting]:
        settings, network, duration = self.settings, context.network, context.duration
        relays, speech = self.relays(network), context.streams.stream("speech")
        if self.table is None:
            sites = self._sites(network, "workload")
            rosters = drawn_rosters(settings, sites, context.streams, duration)
        else:
            rosters = self.table.rosters(network, duration)
        rules = settings.rate, settings.max_delay, settings.watched
        for roster in rosters:
            on_arrival, later = self._joins(roster, duration)
            # Unicast holds all of a meeting's streams at once, and trees only the present ones.
            held = on_arrival + later * (not context.control.multicast_share)
            _check_streams(held, f"workload.{context.workload}")
            turns = NO_TURNS
            if settings.watched is not None:
                turns = drawn_turns(speech, roster.attendances, settings.turn, duration)
            yield Meeting(*roster, *rules, turns, relays)

    def relays(self, network: Network) -> tuple[int, ...]:
        from simnet.network.centre import central_node

        if not self.is_relayed:
            return ()
        return self._named_relays(network, "workload") or (
            central_node(network.unchanged or network),
        )

    def _joins(self, roster: Roster, duration: float) -> tuple[float, float]:
        """About how many streams its people join: as they arrive, and as the speakers change."""
        people, watched = roster.attendances, self.settings.watched
        starts, ends = sorted(one.start for one in people), sorted(one.end for one in people)
        present = [max(came - bisect(ends, start), 0) for came, start in enumerate(starts)]
        if watched is None:
            return 2 * sum(present), 0
        seconds = sum(min(one.end, duration) - max(one.start, 0) for one in people)
        return sum(min(2 * each, watched) for each in present), seconds / self.settings.turn

    def _sites(self, network: Network, key: str) -> WeightedNodes:
        usual = network.usual_nodes
        return WeightedNodes(network, self.settings.sites, usual, f"{key}.sites")

    def _named_relays(self, network: Network, key: str) -> tuple[int, ...]:
        """In the network's order, so that the order in which they were written breaks no tie."""
        relay = self.settings.relay
        names = [relay] if isinstance(relay, str) else relay if isinstance(relay, tuple) else ()
        return tuple(sorted({network.node(name, f"{key}.relay") for name in names}))


def _check_streams(count: float, key: str) -> None:
    if count > _MOST_STREAMS:
        raise InputError(
            f"{key}: one meeting has about {count:,.0f} streams from a sender to a watcher, and "
            f'the limit is {_MOST_STREAMS:,}. Make it smaller, or set mode = "speakers".'
        )
