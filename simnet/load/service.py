"""What those who take a copy each get. They change no tree, so it is all worked out in arrays."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from routing.arrays import Bools, Floats, Ints
from simnet.load.history import Moves, RouteHistory, Stays
from simnet.load.paths import NO_PATH, NO_STEPS, Flows, Paths, PathSteps, joined, taken
from simnet.network.routes import Routes
from simnet.workloads.outcomes import JOIN, OUTCOMES, REASONS, SERVICE, Participation, Records
from simnet.workloads.viewings import SessionIdentity

SERVED, BLOCKED, ABANDONED, PENDING = map(
    OUTCOMES.index, ("served", "blocked", "abandoned", "pending")
)
NO_ROOM, TOO_LATE, UNREACHABLE = map(REASONS.index, ("capacity", "delay", "unreachable"))
CHANNELS, MEETINGS = 1, 2
"""The two audiences."""

_MOVES_AT_ONCE = 200_000
"""How many moves of flows are held in memory at a time."""


class LastLegs(NamedTuple):
    """How a stream reaches a node from the server that sends the viewer's own copy."""

    path: Ints
    feed: Ints
    """The path on which the server gets the stream once for all its viewers, if it needs one. Both
    are NO_PATH if there is a reason."""
    reason: Ints
    """Why there is no data, as a place in REASONS."""
    delay_ms: Floats
    """All the way from the stream's source."""
    request_ms: Floats
    reply_ms: Floats
    """The request and the reply make up the round trip to the server."""
    is_remote: Bools
    """The server is at another node."""

    @property
    def what_moves(self) -> tuple[np.ndarray, ...]:
        """A viewer who is watching notices a change of these."""
        return self.path, self.feed, self.delay_ms


def last_legs(
    routes: Routes,
    paths: Paths,
    server: Ints,
    node: Ints,
    feeder: Ints,
    upstream_ms: Floats,
    bound_ms: Floats,
    lacks_room: Bools,
) -> LastLegs:
    """`feeder` is the node from which the server gets the stream, or the server itself.
    `upstream_ms` is the stream's delay at the server, and infinite if it does not get there."""
    reply, request = routes.between(server, node).delay_ms, routes.between(node, server).delay_ms
    delay = upstream_ms + reply
    reason = np.where(np.isinf(delay), UNREACHABLE, TOO_LATE * (delay > bound_ms))
    reason[lacks_room] = NO_ROOM
    # Behind a one-way link, the request comes by some other means.
    request = np.where(np.isinf(request), reply, request)
    sources = np.where(reason, -1, [server, np.where(feeder == server, -1, feeder)])
    path, feed = paths.between(routes, sources, np.array([node, server]))
    return LastLegs(path, feed, reason, delay, request, reply, server != node)


class Ways(NamedTuple):
    """The equally good ways of each of some keys; once stacked, by state and key."""

    choices: Ints
    legs: LastLegs
    """Their last axis has the ways of a key."""

    def of(self, state: Ints, key: Ints, turn: Ints) -> Ints:
        """The flat places in `legs` of the ways that viewers take in these states."""
        _, keys, width = self.legs.path.shape
        place = state * keys + key
        return np.asarray(place * width + (turn % self.choices.ravel()[place] if width > 1 else 0))


def stacked(by_state: Iterable[Ways]) -> Ways:
    counts, legs = zip(*by_state, strict=True)
    width = max(each.path.shape[1] for each in legs)

    def widened(table: np.ndarray) -> np.ndarray:
        return table[:, np.minimum(np.arange(width), table.shape[1] - 1)]

    tables = (np.stack(list(map(widened, column))) for column in zip(*legs, strict=True))
    return Ways(np.stack(counts), LastLegs._make(tables))


def flow_ids(audience: int, one: Ints, other: Ints | int) -> Ints:
    """What routers hash. Two numbers tell an audience's flows apart, such as a sender's and a
    watcher's."""
    return np.asarray((audience << 52) + (one << 20) + other, np.int64)


def hashed_feeds(feeds: Flows, paths: Paths) -> Flows:
    return paths.hashed(feeds, flow_ids(CHANNELS, feeds.session, -1))


class UnicastJoins(NamedTuple):
    """Joins, before they have an outcome."""

    start: Floats
    """Negative for those who are there before the run begins."""
    end: Floats
    key: Ints
    """Their place in the `Ways` when they join."""
    turn: Ints
    """It says which of several equal ways they take."""
    node: Ints
    session: Ints
    rate: Floats
    flow_id: Ints


class Watching(NamedTuple):
    """What some joins got."""

    joins: Records
    copies: Flows
    """From each served join's first data to its end. A part without a path is an outage."""
    feeds: Flows
    """The same times, with the path on which each copy's server gets the stream."""
    join_of: Ints
    """For each of those, its place in `joins`."""
    way_of: Ints
    """For each of them too, its flat place in the legs of the `Ways`."""
    rows: Ints
    """For each of the joins, its place among those that were wanted."""
    delay_ms_max: float
    """In the window; -1 if nobody had data."""


def watch(
    history: RouteHistory,
    wanted: UnicastJoins,
    stays: Stays,
    ways: Ways,
    moves: Moves,
    refused: Ints | int = 0,
) -> Iterator[Watching]:
    """What the joins get, in portions that fit in memory however often their flows move. Those
    with one key stay together, so that their moves add up to few steps.

    `stays` has their keys over time. `refused` are reasons that take the place of their own.
    """
    portions, cuts = [np.arange(len(wanted.key))], moves.count(*wanted[:3])
    if cuts.sum() > _MOVES_AT_ONCE:
        order = np.argsort(wanted.key, kind="stable")
        portion = cuts[order].cumsum() // _MOVES_AT_ONCE
        portions = np.split(order, np.flatnonzero(np.diff(portion)) + 1)
    for rows in portions:
        reasons = np.broadcast_to(refused, len(cuts))[rows]
        yield _watch(history, taken(wanted, rows), stays, ways, moves, reasons, rows)


def _watch(
    history: RouteHistory,
    wanted: UnicastJoins,
    stays: Stays,
    ways: Ways,
    moves: Moves,
    refused: Ints,
    rows: Ints,
) -> Watching:
    warmup, duration, start = history.warmup, history.duration, np.maximum(wanted.start, 0)
    legs = LastLegs._make(table.ravel() for table in ways.legs)
    at = ways.of(history.state_at(start), wanted.key, wanted.turn)
    reason, delay, request, reply, is_remote = (table[at] for table in legs[2:])
    reason = np.where(refused, refused, reason) * (wanted.end > start)
    # Those who were there before the run began have their data already.
    request, reply = (np.where(wanted.start < 0, 0, trip) for trip in (request, reply))
    first, last = start + (request + reply) / 1000, np.minimum(wanted.end, duration)
    outcome = np.select(
        [reason > 0, first < last, wanted.end < duration], [BLOCKED, SERVED, ABANDONED], PENDING
    )
    served = np.flatnonzero(outcome == SERVED)
    row, begin, stop, key = stays.cut(rows[served], first[served], last[served])
    pieces = moves.cut(begin, stop, key)
    key, pieces = key[pieces.row], pieces._replace(row=served[row[pieces.row]])
    at = ways.of(pieces.state, key, wanted.turn[pieces.row])
    path = legs.path[at]
    in_window = np.maximum(pieces.end, warmup) - np.maximum(pieces.start, warmup)

    joins = np.zeros(len(start), JOIN)
    joins["start"], joins["counted"] = start, wanted.start >= 0
    joins["end"] = np.where((outcome == BLOCKED) | (last == duration), np.nan, last)
    joins["session"], joins["node"] = wanted.session, wanted.node
    joins["outcome"], joins["reason"], joins["branch"] = outcome, reason, is_remote
    joins["outlasts_warmup"] = wanted.end > warmup
    outage = np.bincount(pieces.row, in_window * (path == NO_PATH), len(start))
    service = first, request + reply, request, *np.zeros((3, 1)), reply, delay, outage
    for name, values in zip((*SERVICE, "outage"), service, strict=True):
        joins[name] = np.where(outcome == SERVED, values, np.nan)
    copies = Flows(*pieces[1:3], path, wanted.rate[pieces.row], wanted.session[pieces.row])
    delays = legs.delay_ms[at][(path != NO_PATH) & (in_window > 0)]
    feeds = copies._replace(path=legs.feed[at])
    copies = history.paths.hashed(copies, wanted.flow_id[pieces.row])
    return Watching(joins, copies, feeds, pieces.row, at, rows, float(delays.max(initial=-1)))


class Served(NamedTuple):
    """A batch of one audience's unicast, from start to end."""

    since: float
    """Neither it nor a later batch has anything before this time."""
    opened: Sequence[tuple[SessionIdentity, float]] = ()
    closed: Sequence[tuple[SessionIdentity, float]] = ()
    """The audience numbers its sessions."""
    flows: Flows | None = None
    """All but the viewers' own copies."""
    watching: Watching | None = None
    names: Sequence[str | None] = (None,)
    """Those of the joins' participants."""
    people: Sequence[Participation] = ()
    displaced: Ints = NO_STEPS.path
    """As from `RouteHistory.displaced`."""
    feed: Ints | int = NO_PATH
    uplink: Ints | int = NO_PATH
    """For each of the viewers' copies, the paths that the stream takes before it, once hashed: to
    its server, and from a sender to their SFU."""

    @property
    def carried(self) -> list[Flows]:
        copies = self.watching and self.watching.copies
        return [each for each in (self.flows, copies) if each is not None]


class Steps(NamedTuple):
    """The load of an audience."""

    copies: list[PathSteps]
    feeds: PathSteps = NO_STEPS
    """Those of caches."""


class SteadyLoad(NamedTuple):
    """What some people would take, and get, if some routes held throughout the run. Steps that
    equal `steps` are the same object."""

    steps: Steps
    viewers: Floats
    """The window's mean number of people with data; then, indexed as in REASONS, a measure of how
    many lack data for each reason."""
    after_failure: Steps
    """The steps if the routes fail in mid-run. People who were admitted before are then still
    there, and those who have a server that works keep it."""
    without_limits: Steps
    """The steps if every server had room."""


def summed(loads: Sequence[SteadyLoad]) -> SteadyLoad:
    def together(parts: list[Steps]) -> Steps:
        feeds = joined(NO_STEPS, *(part.feeds for part in parts))
        return Steps([each for part in parts for each in part.copies], feeds)

    def unless_alike(parts: list[Steps]) -> Steps:
        is_alike = all(part is load.steps for part, load in zip(parts, loads, strict=True))
        return steps if is_alike else together(parts)

    steps = together([each.steps for each in loads])
    viewers = sum((each.viewers for each in loads), np.zeros(len(REASONS)))
    after = unless_alike([each.after_failure for each in loads])
    return SteadyLoad(steps, viewers, after, unless_alike([each.without_limits for each in loads]))


class Failing(NamedTuple):
    """How a plan's failure comes about."""

    before: Routes
    at: float
    """With 0 it may come at any time, and the audience's busiest instant stands for all."""


LoadUnder = Callable[[RouteHistory, Failing], SteadyLoad]


def mean_viewers(
    window: tuple[float, float], start: Floats, end: Floats, place: Ints, places: int = len(REASONS)
) -> Floats:
    """Over the window, summed by place."""
    first, last = window
    seconds = np.bincount(place, end.clip(*window) - start.clip(*window), places)
    return seconds / np.float64(last - first)


class UnicastAudience(Protocol):
    """People who take a copy each. Only one method may be called, and only once."""

    def served(self, history: RouteHistory) -> Iterator[Served]: ...

    def steady_load(self, all_up: RouteHistory) -> LoadUnder:
        """For a plan. The people are drawn once, and the result is called with a history of one
        state for each failure."""
