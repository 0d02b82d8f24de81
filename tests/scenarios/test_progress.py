"""How long a command says that it has taken, and will take."""

import pytest

from scenarios.printing import duration


@pytest.mark.parametrize(
    ("seconds", "spent", "left"),
    [
        (0.2, "1 s", "5 s"),
        (41, "41 s", "40 s"),
        (59.7, "1 min", "1 min"),
        (140, "2 min 20 s", "2 min"),
        (303, "5 min 3 s", "5 min"),
        (3599.6, "1 h", "1 h"),
        (8000, "2 h 13 min", "2 h 10 min"),
    ],
)
def test_durations_are_in_whole_units_and_estimates_are_round(seconds, spent, left):
    assert (duration(seconds), duration(seconds, roughly=True)) == (spent, left)
