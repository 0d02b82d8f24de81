import pytest

from tests.simnet.theory import CHECKS


@pytest.mark.parametrize("name", CHECKS)
def test_the_confidence_interval_holds_the_theoretical_value(name):
    theory, mean, half_width = CHECKS[name]()
    assert abs(mean - theory) <= half_width
    assert half_width < 0.12 * theory  # A wide interval would hold anything.
