import random

import pytest

from simnet.events.clock import Clock, Turn


def test_an_event_happens_at_exactly_its_time_whatever_the_rounding():
    chance, inexact = random.Random(1), 0
    for _ in range(2000):
        clock, seen = Clock(), []
        first, second = sorted(chance.uniform(0, 10) for _ in range(2))
        inexact += first + (second - first) != second

        def process(clock=clock, times=(first, second), seen=seen):
            for time in times:
                yield clock.at(time)
                seen.append(clock.env.now)

        clock.start(process())
        clock.env.run_until(11)
        assert seen == [first, second]
    assert inexact > 20


def test_the_network_settles_before_each_turn_but_not_between_failures_and_leaves():
    clock, seen = Clock(), []

    def act(name, turn):
        yield clock.turn(1, turn)
        seen.append(name)
        yield clock.after(0)
        seen.append(name.upper())

    for name in ("join", "leave", "join", "leave", "links_changed"):
        clock.start(act(name, Turn[name.upper()]))
    clock.call_at(1, seen.append, "timer")
    clock.env.run_until(2)
    assert (
        " ".join(seen)
        == "timer links_changed leave leave LINKS_CHANGED LEAVE LEAVE join JOIN join JOIN"
    )


def test_an_error_comes_out_as_it_was_raised_even_if_simpy_cannot_copy_it():
    class Picky(Exception):
        def __init__(self, *, reason):
            super().__init__(reason)

    for error in (KeyError("plain"), Picky(reason="picky")):
        clock = Clock()

        def process(clock=clock, error=error):
            yield clock.after(1)
            raise error

        clock.start(process())
        with pytest.raises(type(error)) as caught:
            clock.env.run_until(2)
        assert caught.value is error


def test_a_started_process_gets_the_value_or_the_error_of_every_event():
    clock, seen = Clock(), []
    env = clock.env

    def process(events):
        for event in events:
            try:
                seen.append((yield event))
            except KeyError as error:
                seen.append(error.args)

    clock.start(process([env.timeout(1, "first"), env.timeout(2, "second")]))
    clock.start(process([env.event().fail(KeyError("failed")), env.timeout(3, "third")]))
    env.run_until(4)
    assert seen == [("failed",), "first", "second", "third"]


def test_a_started_process_does_not_wait_for_an_event_that_is_over():
    clock, seen = Clock(), []
    past = clock.env.timeout(1, "past")
    clock.env.run_until(2)

    def process():
        seen.append((yield past))

    clock.start(process())
    assert seen == ["past"]


def test_a_turn_can_be_combined_with_other_events():
    clock, seen = Clock(), []

    def process():
        yield clock.at(0)
        early, late = clock.turn(1, Turn.JOIN), clock.turn(5, Turn.LEAVE)
        happened = yield early | clock.after(2)
        seen.append((clock.env.now, list(happened) == [early]))
        happened = yield clock.after(2) & late
        seen.append((clock.env.now, late in happened))

    clock.start(process())
    clock.env.run_until(6)
    assert seen == [(1, True), (5, True)]
