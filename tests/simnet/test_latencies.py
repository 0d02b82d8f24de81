import numpy as np
import pytest

from simnet.tables import tally


@pytest.mark.parametrize("count", [1, 2, 99, 100, 1234])
def test_percentiles_equal_numpys_also_when_the_values_overflow_to_a_file(count, monkeypatch):
    monkeypatch.setattr(tally, "VALUES_KEPT", 50)
    random = np.random.default_rng(count)
    values = random.choice([0, 5.0, *random.lognormal(0, 9, 20)], count)
    kept = tally.Latencies()
    for some in np.array_split(values, 1 + count // 7):
        kept.add(some)
    for percent in (0, 5, 50, 95, 99, 100):
        assert kept.percentile(percent) == pytest.approx(np.percentile(values, percent), rel=1e-9)
    assert kept.total() == pytest.approx(values.sum())
    kept.close()
