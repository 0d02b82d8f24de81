"""What those who take a copy each get. They change no tree, so it is all worked out in arrays."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from routing.arrays import Floats, Ints
from simnet.state.observer import JOIN, OUTCOMES, REASONS, SERVICE, Participation, Records
from simnet.state.sessions import Session
from simnet.unicast.history import Pieces, RouteHistory
from simnet.unicast.paths import NO_PATH, Flows, LoadSteps
from simnet.unicast.routes import UnicastRoutes

SERVED, BLOCKED, ABANDONED, PENDING = map(
    OUTCOMES.index, ("served", "blocked", "abandoned", "pending")
)
UNREACHABLE, TOO_LATE = REASONS.index("unreachable"), REASONS.index("delay")


class LastLegs(NamedTuple):
    """How a stream reaches a node, for each of some keys; stacked, by state and key."""

    path: Ints
    """From the server that sends the viewer's own copy. NO_PATH if there is a reason."""
    reason: Ints
    """Why there is no data, as a place in REASONS."""
    delay_ms: Floats
    """All the way from the stream's source."""
    request_ms: Floats
    reply_ms: Floats
    """The request and the reply make up the round trip to the server."""
    is_remote: Ints
    """The server is at another node."""


def last_legs(
    routes: UnicastRoutes, server: Ints, node: Ints, upstream_ms: Floats, bound_ms: Floats | float
) -> LastLegs:
    """`upstream_ms` is the stream's delay at the server, and infinite if it does not get there."""
    reply, request = routes.between(server, node), routes.between(node, server).delay_ms
    delay = upstream_ms + reply.delay_ms
    reason = np.select([np.isinf(delay), delay > bound_ms], [UNREACHABLE, TOO_LATE])
    # Behind a one-way link, the request comes by some other means.
    request = np.where(np.isinf(request), reply.delay_ms, request)
    path = np.where(reason, NO_PATH, reply.path)
    return LastLegs(path, reason, delay, request, reply.delay_ms, server != node)


def stacked(by_state: Sequence[LastLegs]) -> LastLegs:
    return LastLegs._make(map(np.stack, zip(*by_state, strict=True)))


class UnicastJoins(NamedTuple):
    """Joins, before they have an outcome."""

    start: Floats
    """Negative for those who are there before the run begins."""
    end: Floats
    key: Ints
    """Their place in the `LastLegs`."""
    node: Ints
    session: Ints
    rate: Floats


class Watching(NamedTuple):
    """What some joins got."""

    joins: Records
    copies: Flows
    """From each served join's first data to its end. A part without a path is an outage."""
    pieces: Pieces
    """The same, with the row of each one's join."""
    delay_ms_max: float
    """In the window; -1 if nobody had data."""


def watch(
    history: RouteHistory,
    workload: int,
    wanted: UnicastJoins,
    legs: LastLegs,
    refused: Ints | int = 0,
    cut_by: Sequence[np.ndarray] = (),
) -> Watching:
    """`refused` are reasons that take the place of the joins' own."""
    warmup, duration, start = history.warmup, history.duration, np.maximum(wanted.start, 0)
    at = history.state_at(start) * legs.path.shape[1] + wanted.key
    _, reason, delay, request, reply, is_remote = (table.ravel()[at] for table in legs)
    reason = np.where(refused, refused, reason) * (wanted.end > start)
    # Those who were there before the run began have their data already.
    request, reply = (np.where(wanted.start < 0, 0, trip) for trip in (request, reply))
    first, last = start + (request + reply) / 1000, np.minimum(wanted.end, duration)
    outcome = np.select(
        [reason > 0, first < last, wanted.end < duration], [BLOCKED, SERVED, ABANDONED], PENDING
    )
    served = np.flatnonzero(outcome == SERVED)
    tables = legs.path, legs.delay_ms, *cut_by
    pieces = history.cut(first[served], last[served], wanted.key[served], *tables)
    pieces = pieces._replace(row=served[pieces.row])
    at = pieces.state, wanted.key[pieces.row]
    path = legs.path[at]
    in_window = np.maximum(pieces.end, warmup) - np.maximum(pieces.start, warmup)

    joins = np.zeros(len(start), JOIN)
    joins["start"], joins["counted"] = start, wanted.start >= 0
    joins["end"] = np.where((outcome == BLOCKED) | (last == duration), np.nan, last)
    joins["session"], joins["node"], joins["workload"] = wanted.session, wanted.node, workload
    joins["outcome"], joins["reason"], joins["branch"] = outcome, reason, is_remote
    joins["outlasts_warmup"] = wanted.end > warmup
    outage = np.bincount(pieces.row, in_window * (path == NO_PATH), len(start))
    service = first, request + reply, request, *np.zeros((3, 1)), reply, delay, outage
    for name, values in zip((*SERVICE, "outage"), service, strict=True):
        joins[name] = np.where(outcome == SERVED, values, np.nan)
    copies = Flows(*pieces[1:3], path, wanted.rate[pieces.row], wanted.session[pieces.row])
    delays = legs.delay_ms[at][(path != NO_PATH) & (in_window > 0)]
    return Watching(joins, copies, pieces, float(delays.max(initial=-1)))


class Served(NamedTuple):
    """A batch of one workload's unicast, from start to end."""

    since: float
    """Neither it nor a later batch has anything before this time."""
    opened: Sequence[tuple[Session, float]] = ()
    closed: Sequence[tuple[Session, float]] = ()
    """The workload numbers its sessions."""
    flows: Flows | None = None
    """All but the viewers' own copies."""
    watching: Watching | None = None
    names: Sequence[str | None] = (None,)
    """Those of the joins' participants."""
    people: Sequence[Participation] = ()


class SteadyLoad(NamedTuple):
    """What some people would take, and get, if some routes held throughout the run."""

    steps: list[LoadSteps]
    viewers: Floats
    """The window's mean number with data; then, indexed as in REASONS, a measure of how many lack
    data for each reason."""
    admitted_before: list[LoadSteps]
    """The steps just after a failure, while people admitted before it are still there. A part
    that equals its part of `steps` is the same object."""


def mean_viewers(
    window: tuple[float, float], start: Floats, end: Floats, place: Ints, places: int = len(REASONS)
) -> Floats:
    """Over the window, summed by place."""
    first, last = window
    seconds = np.bincount(place, end.clip(*window) - start.clip(*window), places)
    return seconds / np.float64(last - first)


class UnicastAudience(Protocol):
    """A workload's people who take a copy each. Only one method may be called, and only once."""

    def served(self, history: RouteHistory) -> Iterator[Served]: ...

    def load_by_routes(self, all_up: RouteHistory) -> Callable[[UnicastRoutes], SteadyLoad]:
        """For a plan. The people are drawn once, however often the result is called."""
