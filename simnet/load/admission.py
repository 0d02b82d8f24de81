"""Who is admitted to a unicast meeting, and who watches whom.

The rules are those of `events/meetings.py`, for an admission that takes no time.
"""

from typing import NamedTuple

import numpy as np

from routing.arrays import Floats, Ints
from routing.engine import kernel
from simnet.load.history import RouteHistory

_LEAVES, _ARRIVES, _SPEAKS = range(3)
"""In the order in which they happen within an instant."""
NOBODY = -1


class People(NamedTuple):
    """Those of some meetings, one meeting after another."""

    start: Floats
    """Negative for those who are there before the run begins."""
    end: Floats
    node: Ints
    meeting: Ints


class Admitted(NamedTuple):
    """The streams that people join, and those that were refused with a newcomer."""

    start: Floats
    end: Floats
    sender: Ints
    watcher: Ints
    pair: Ints
    """The place of their sites in `Reasons.pairs`."""
    newcomer: Ints
    """Whose admission needed it; NOBODY if it came with a change of speaker."""
    refusal: Ints
    """By person, why they were blocked, as a place in REASONS."""

    @property
    def refused(self) -> Ints:
        """By stream, why it was refused."""
        return np.where(self.newcomer == NOBODY, 0, self.refusal[self.newcomer])


class Reasons(NamedTuple):
    """By state of the links, why there would be no data."""

    pairs: Ints
    """Sorted: the sender's site times `site_count`, plus the watcher's."""
    site_count: int
    by_pair: Ints
    by_site: Ints
    """Why someone there could not take part even alone."""


def admit(
    history: RouteHistory,
    people: People,
    turns: tuple[Floats, Ints],
    speakers: int,
    reasons: Reasons,
) -> Admitted:
    """The people's nodes are numbered as the sites of `reasons`. `turns` are the times at which
    someone starts to speak, and who."""
    arrival = np.maximum(people.start, 0)
    staying = np.flatnonzero(arrival < people.end)
    time = np.concatenate([people.end[staying], arrival[staying], turns[0]])
    person = np.concatenate([staying, staying, turns[1]])
    kind = np.repeat([_LEAVES, _ARRIVES, _SPEAKS], [len(staying), len(staying), len(turns[0])])
    order = np.lexsort((time, people.meeting[person]))
    time, person, kind = time[order], person[order], kind[order]
    refusal, sends_until = np.zeros(len(arrival), np.int64), np.empty(len(time))
    events = time, person, kind, history.state_at(time)
    rows = _simulate_meetings(*events, people.node, speakers, reasons, refusal, sends_until)
    event, sender, watcher, spell = rows[time[rows[:, 0]] < history.duration].T
    newcomer = np.where(kind[event] == _ARRIVES, person[event], NOBODY)
    start = np.where(newcomer == NOBODY, time[event], people.start[newcomer])
    end = np.minimum(people.end[watcher], sends_until[spell])
    pair = np.searchsorted(
        reasons.pairs, people.node[sender] * reasons.site_count + people.node[watcher]
    )
    return Admitted(start, end, sender, watcher, pair, newcomer, refusal)


@kernel
def _simulate_meetings(
    time: Floats,
    who: Ints,
    kind: Ints,
    state: Ints,
    node: Ints,
    speakers: int,
    reasons: Reasons,
    refusal: Ints,
    sends_until: Floats,
) -> Ints:
    """A row for each stream: its event, sender, watcher, and the sender's spell of sending.

    It fills in `refusal` by person, and `sends_until` by spell. Everyone leaves in the end, so
    the lists of members are empty when the next meeting begins.
    """
    streams = [(0, 0, 0, 0)]  # numba needs a first row, to know their type.
    members = [0][:0]  # The latest speaker first. The first `speakers` of them send.
    spell, spells = np.full(len(node), -1), 0
    for event in range(len(time)):
        person = who[event]
        if kind[event] == _ARRIVES:
            needed = [(event, sender, person, spell[sender]) for sender in members[:speakers]]
            if len(members) < speakers:
                spell[person], sends_until[spells], spells = spells, np.inf, spells + 1
                needed += [(event, person, watcher, spell[person]) for watcher in members]
            streams += needed
            refusal[person] = reasons.by_site[state[event], node[person]]
            for _, sender, watcher, _ in needed:
                reason = _reason(reasons, state[event], node[sender], node[watcher])
                refusal[person] = max(refusal[person], reason)
            if not refusal[person]:
                members.append(person)
        elif person in members:
            members.remove(person)
            if kind[event] == _SPEAKS:
                members.insert(0, person)
            # One who leaves stops sending, and so does one whom a new speaker displaces.
            for stopping in (
                [person] if kind[event] == _LEAVES else members[speakers : speakers + 1]
            ):
                if spell[stopping] >= 0:
                    sends_until[spell[stopping]], spell[stopping] = time[event], -1
        if event + 1 < len(time) and time[event + 1] == time[event] and kind[event + 1] == _LEAVES:
            continue  # Those who leave together are not asked to speak.
        for sender in members[:speakers]:
            if spell[sender] < 0:
                spell[sender], spells = spells, spells + 1
                streams += [(event, sender, w, spell[sender]) for w in members if w != sender]
    return np.array(streams)[1:]


@kernel
def _reason(reasons: Reasons, state: int, sender: int, watcher: int) -> int:
    pair = np.searchsorted(reasons.pairs, sender * reasons.site_count + watcher)
    reason: int = reasons.by_pair[state, pair]
    return reason
