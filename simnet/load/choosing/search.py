"""The one search for sites and costs.

A choice is better if it serves more with all links up, then if less capacity is lacking, and then
by its own measure. Few choices are all tried. Otherwise it is an iterated local search: take the
best move until none helps, shake the best choice so far, and start again. The moves of a round are
raced (successive halving): all are tried under the few failures that they affect most, the best
quarter under more, and so on. Only a choice that has been tried under every failure is taken.

Work is counted and the draws have a fixed seed, so the same problem always gets the same answer.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from routing.arrays import Floats, Ints
from simnet.load.choosing.lack import MOST_WORK_OF_A_CHOICE, REROUTING, ROUTING, Choice, Lack

SEED = 0
_LEAST_WORK, _CHOICES_OF_WORK = 1_700_000_000, 25
"""A search may take the work of trying so many choices under every failure, and at least that."""
_LESS_WORK_FOR_TIES = 20
_FRUITLESS_SHAKES = 25
_RACE = (3, 12)
"""The numbers of failures under which moves are tried, before all."""
_FINALISTS = 3
_DIGITS = 5
"""Of a Mbit/s. Sums that differ only beyond are equal."""

Measure = tuple[float, ...]
Move = tuple[int, float]
"""One step from a choice: what it changes, and to what."""


class Space(Protocol):
    """The choices that may be made."""

    @property
    def rounds(self) -> int:
        """The work is shared among at least so many."""

    @property
    def reroutes(self) -> bool:
        """Whether a move changes the routes."""

    def own_measure(self, choice: Choice) -> tuple[float, Measure]:
        """What it adds to those not served, and what decides where as much is lacking."""

    def moves(
        self, choice: Choice, heat: Floats, most: int, random: np.random.Generator
    ) -> list[Move]:
        """If there are more than `most`, those near the nodes with most `heat` are likeliest."""

    def after(self, move: Move, choice: Choice) -> Choice:
        """The choice itself, if the move does not fit it."""

    def arcs_near(self, move: Move) -> Ints: ...

    def shaken(self, choice: Choice, random: np.random.Generator) -> Choice: ...

    def everything(self) -> tuple[float, Iterator[Choice]]:
        """How many there are, and all of them. Infinite if they cannot be listed."""


class _Tried(NamedTuple):
    """A choice, with its shortfall by state and arc."""

    measure: Measure
    choice: Choice
    shortfall: Floats


@dataclass
class _Runner:
    """A move in a race."""

    move: Move
    choice: Choice
    measure: Measure
    rows: dict[int, Floats]
    """Its shortfall in the states that it has been tried in."""

    def estimate(self, at: _Tried) -> Floats:
        """Its shortfall by state and arc. In the other states, it is taken to change what it
        changes with all links up."""
        rows = at.shortfall + (self.rows[0] - at.shortfall[0])
        rows[list(self.rows)] = list(self.rows.values())
        return np.asarray(rows)


class Search:
    """From one start."""

    def __init__(self, lack: Lack, space: Space, start: Choice) -> None:
        self._lack, self._space, self._random = lack, space, np.random.default_rng(SEED)
        self._one = lack.steps * (1 + REROUTING * space.reroutes)
        whole = min(lack.steps * (1 + REROUTING) * lack.state_count, MOST_WORK_OF_A_CHOICE)
        self._budget, self._known = max(_LEAST_WORK, _CHOICES_OF_WORK * whole), set[Choice]()
        self._until = lack.work + self._budget
        self._best, self._gains = self._tried(start), dict[Move, float]()
        """By move, what it seemed to save when it was last tried."""

    @property
    def lacks_nothing(self) -> bool:
        return not any(self._best.measure[:2])

    def best(self) -> tuple[Choice, bool]:
        """With whether it is proven."""
        lack, (count, everything) = self._lack, self._space.everything()
        if self.lacks_nothing:
            self._until = lack.work + self._budget // _LESS_WORK_FOR_TIES
        if count * lack.steps * (2 + ROUTING * self._space.reroutes) < self._until - lack.work:
            for choice in everything:
                if not self._has_work_left:
                    return self._best.choice, False
                self._best = self._better(choice, self._best) or self._best
            return self._best.choice, lack.has_all_failures
        self._best, fruitless = self._descended(self._best), 0
        while fruitless < _FRUITLESS_SHAKES and self._has_work_left:
            found = self._descended(
                self._tried(self._space.shaken(self._best.choice, self._random))
            )
            fruitless = 0 if found.measure < self._best.measure else fruitless + 1
            self._best = min(self._best, found, key=lambda each: each.measure)
        return self._best.choice, False

    def _descended(self, at: _Tried) -> _Tried:
        while self._has_work_left and at.choice not in self._known:
            self._known.add(at.choice)
            runners = self._race(at)
            if found := self._better(self._together(runners, at), at):
                at = found
                continue
            for runner in runners[:_FINALISTS]:
                if self._has_work_left:
                    at = self._better(runner.choice, at, runner.rows) or at
        return at

    def _together(self, runners: list[_Runner], at: _Tried) -> Choice:
        """The best move, and each further one that seems to add half as much to those before it."""
        choice, shortfall, lacking, best_gain = at.choice, at.shortfall, at.measure[1], 0.0
        for runner in runners:
            both, after = (
                shortfall + runner.estimate(at) - at.shortfall,
                self._space.after(runner.move, choice),
            )
            gain = lacking - self._lack.of(both.max(axis=0))
            if choice == at.choice or (after != choice and gain > max(best_gain / 2, 0)):
                choice, shortfall, lacking, best_gain = (
                    after,
                    both,
                    lacking - gain,
                    max(best_gain, gain),
                )
        return choice

    @property
    def _has_work_left(self) -> bool:
        return self._lack.work < self._until

    def _race(self, at: _Tried) -> list[_Runner]:
        """The most promising moves, of some new ones and of those that have done best before."""
        lack, network, worst = self._lack, self._lack.network, at.shortfall.max(axis=0).clip(0)
        heat = np.bincount(
            np.append(network.tail, network.head), np.tile(worst, 2), len(network.nodes)
        )
        per_move = lack.steps * ROUTING * self._space.reroutes + 2 * _RACE[0] * self._one
        most = max(self._budget // self._space.rounds // per_move, _FINALISTS)
        after = (
            (self._space.after(move, at.choice), move)
            for move in sorted(self._gains, key=self._gains.__getitem__, reverse=True)
        )
        moves = dict(
            itertools.islice((each for each in after if each[0] not in self._known), most // 4)
        )
        for move in self._space.moves(
            at.choice, heat.astype(float), most - len(moves), self._random
        ):
            moves[self._space.after(move, at.choice)] = move
        runners, effects = [], np.abs(at.shortfall - at.shortfall[0])
        for choice, move in moves.items():
            unserved, own = self._space.own_measure(choice)
            if (
                (unserved, 0, *own) < at.measure
                and choice not in self._known
                and self._has_work_left
            ):
                row, lost = lack.shortfall(choice, 0)
                runners.append(_Runner(move, choice, (unserved + lost, 0, *own), {0: row}))
                self._refine(runners[-1], at, effects, _RACE[0])
        for count in _RACE[1:]:
            runners = _leading(runners)
            for runner in runners:
                if self._has_work_left:
                    self._refine(runner, at, effects, count)
        return sorted(runners, key=lambda each: each.measure)

    def _refine(self, runner: _Runner, at: _Tried, effects: Floats, count: int) -> None:
        """Try it under the failures that move traffic on the same arcs as it does."""
        weight = np.abs(runner.rows[0] - at.shortfall[0])
        weight[self._space.arcs_near(runner.move)] += weight.max() / 4 or 1
        for state in np.argsort(-(effects @ weight), kind="stable")[:count].tolist():
            if state not in runner.rows:
                runner.rows[state] = self._lack.shortfall(runner.choice, state)[0]
        unserved, _, *own = runner.measure
        runner.measure = _rounded(unserved, self._lack.of(runner.estimate(at).max(axis=0)), *own)
        self._gains[runner.move] = at.measure[1] - runner.measure[1]

    def _tried(self, choice: Choice) -> _Tried:
        rows, lost = zip(
            *(self._lack.shortfall(choice, n) for n in range(self._lack.state_count)), strict=True
        )
        unserved, own = self._space.own_measure(choice)
        lacking = self._lack.of(np.max(rows, axis=0))
        return _Tried(_rounded(unserved + lost[0], lacking, *own), choice, np.array(rows))

    def _better(
        self, choice: Choice, than: _Tried, known: dict[int, Floats] | None = None
    ) -> _Tried | None:
        """The choice, if it is better. Each further state can only add to what it lacks, so those
        that have decided most so far come first."""
        lack, (unserved, own) = self._lack, self._space.own_measure(choice)
        if choice == than.choice or _rounded(unserved, 0, *own) >= than.measure:
            return None
        worst, lost = lack.shortfall(choice, 0)
        rows = {**(known or {}), 0: worst}
        decides = np.bincount(
            than.shortfall.argmax(axis=0), than.shortfall.max(axis=0).clip(0), lack.state_count
        )
        for state in dict.fromkeys([*rows, *np.argsort(-decides, kind="stable").tolist()]):
            if state not in rows:
                rows[state] = lack.shortfall(choice, state)[0]
            worst = np.maximum(worst, rows[state])
            if (measure := _rounded(unserved + lost, lack.of(worst), *own)) >= than.measure:
                return None
        return _Tried(measure, choice, np.array([rows[state] for state in sorted(rows)]))


def _leading(runners: list[_Runner]) -> list[_Runner]:
    return sorted(runners, key=lambda each: each.measure)[: max(len(runners) // 4, _FINALISTS)]


def _rounded(*measure: float) -> Measure:
    return tuple(round(each, _DIGITS) for each in measure)


def drawn(weights: Floats, most: int, random: np.random.Generator) -> list[int]:
    """The places of at most so many weights, in order. A heavier one is likelier."""
    if len(weights) <= most:
        return list(range(len(weights)))
    weights = weights + (weights.mean() / 20 or 1)
    return sorted(np.argsort(random.exponential(1 / weights))[:most].tolist())
