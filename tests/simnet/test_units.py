import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter

from simnet.units import Mbps, Milliseconds, Seconds, parse_km, parse_mbps, parse_seconds


@pytest.mark.parametrize(
    ("parse", "value", "spellings"),
    [
        (parse_seconds, 0.15, "150 ms|150ms|150 MS|150 msec|150 milliseconds|0,15 s|.15s|1.5e-1 s"),
        (parse_seconds, 5400, "90 min|90m|1.5 Hours|1h30m|1 h 30 min|01:30:00|5_400 secs"),
        (parse_seconds, 5e-6, "5 us|5\N{MICRO SIGN}s|5\N{NO-BREAK SPACE}usec|5000 ns"),
        (parse_mbps, 2500, "2.5 Gbps|2.5G|2,5 Gbit/s|2.5 Gb/s|2500 mbps|2500 MBPS|2.5 gigabits/s"),
        (parse_mbps, 80, "10 MB/s|10 MBps|10 MByte/s|10000 kB/s|10 megabytes per second"),
        (parse_mbps, 8.388608, "1 MiB/s"),
        (parse_km, 1609.344, "1000 miles|1609344 m|1609.344 KM|5280000 ft|160934400 cm"),
    ],
)
def test_usual_spellings(parse, value, spellings):
    assert {parse(text) for text in spellings.split("|")} == {value}


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (10, "needs a number and a unit"),
        ("10", "needs a number and a unit"),
        ("10 ms", "needs a number and a unit"),
        ("nan Mbps", "needs a number and a unit"),
        (False, "needs a number and a unit"),
        ("-1 Mbps", "negative"),
        ("1e999 Mbps", "too large"),
        ("1,234 Mbps", "may mean 1234 or 1.234"),
        ("10 mb/s", "bits or bytes"),
        ("10 MB/S", "bits or bytes"),
        ("10 MB", "bits or bytes"),
    ],
)
def test_doubtful_rates_are_refused(value, cause):
    with pytest.raises(ValueError, match=cause):
        parse_mbps(value)


@given(st.sampled_from([Seconds, Milliseconds, Mbps]), st.floats(0, 1e12))
def test_a_stored_quantity_reads_back_exactly(kind, value):
    adapter = TypeAdapter(kind)
    assert adapter.validate_python(adapter.dump_python(value, mode="json")) == value
