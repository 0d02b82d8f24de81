"""Time zones, changes of the clocks, and the rarer ways to write a time."""

import pytest

from tests.simnet.inputs import refusal, saved
from tests.simnet.workloads import test_attendance as attendance
from tests.simnet.workloads.test_public_logs import notes, read, spans


# Europe's clocks went back at 01:00 UTC on 25 October 2026, and America's a week later.
@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("20261024T233000Z", "20261025T033000+0100"),
        ("20261025T0130", "20261025T043000.000"),
        ('="2026-10-25 01:30:00"', '"=""2026-10-25 04:30:00"""'),
        ("2026-10-25 00:30 BST", "2026-10-25 02:30 GMT"),
        ("11/01/2026 12:30:00 AM EDT", "11/01/2026 2:30:00 AM EST"),
        ("2026-10-25 01:30:00 Europe/Paris", "2026-10-25 03:30:00 Europe/Paris"),
        ("2026-10-25T01:30+02:00[Europe/Paris]", "2026-10-25T03:30+01:00[Europe/Paris]"),
        ("2026-10-25 01:30:00 +0200 CEST", "2026-10-25 03:30:00 +0100 CET"),
        ("Sun Oct 25 01:30:00 CEST 2026", "Sun Oct 25 03:30:00 CET 2026"),
        ("2026-10-25 05:00:00 GMT+5:30", "2026-10-24 23:00:00 UTC-0330"),
        ("2026-10-25 01:30:00 IST", "2026-10-25 04:30:00 IST"),
        ("1792884600000000000", "1792895400000000000"),
    ],
)
def test_each_of_these_viewings_lasts_three_hours(tmp_path, start, end):
    path = saved(tmp_path, f"start,end\n{start},{end}\n")
    assert spans(path, date_order="mdy") == [(0, 10800)]


def test_nanoseconds_keep_their_fractions_of_a_second(tmp_path):
    path = saved(tmp_path, "start_ns,duration_ns\n1792884600250000000,1500000000\n")
    assert spans(path, time_zero=1792884600 * 10**9) == [(0.25, 1.75)]


@pytest.mark.parametrize(
    "zones",
    [("Europe/Paris", "America/New_York"), ("CEST", "EDT"), ("+02:00", "-04:00"), ("2", "UTC-4")],
)
@pytest.mark.parametrize("columns", ["start,stay,Time zone", "date,start,stay,tz"])
def test_a_column_of_zones_puts_local_times_in_order(tmp_path, monkeypatch, zones, columns):
    monkeypatch.setattr("simnet.inputs.table.BATCH_ROWS", 1)
    gap = "," if "date" in columns else " "
    rows = "".join(f"2026-07-01{gap}20:00:00,60,{zone}\n" for zone in zones)
    path = saved(tmp_path, f"{columns}\n{rows}")
    assert spans(path) == [(0, 60), (21600, 21660)]
    assert 'set ignore = ["zone"]' in notes(path)
    assert spans(path, ignore=["zone"]) == [(0, 60), (0, 60)]
    assert spans(path, time_zero="2026-07-01 17:59:00Z")[0] == (60, 120)
    assert "with a zone" in refusal(read, path, time_zero="2026-07-01 17:59:00")


@pytest.mark.parametrize(
    "text",
    [
        "start,stay,tz\n2026-07-01T20:00:00Z,9,CET\n2026-07-01T20:01:00Z,9,EST\n",
        "Start (UTC),stay,tz\n2026-07-01 20:00:00,9,CET\n2026-07-01 20:01:00,9,EST\n",
        "start,stay,tz\n1792884600,9,CET\n1792884660,9,EST\n",
        "start,stay,zone\n20:00:00,9,west\n20:01:00,9,east\n",
        "start,stay,zone\n20:00:00,9,1\n20:01:00,9,2\n",
        "start,stay,zone\n20:00:00,9,1a\n20:01:00,9,02-south\n",
        "Start (GMT),stay,tz\n2026-07-01 20:00:00,9,CET\n2026-07-01 20:01:00,9,EST\n",
        "start,stay,tz\n02:30:00,9,+02:00\n02:31:00,9,+02:00\n",
        "start,stay,tz\n20:00:00,9,Pacific Time\n20:01:00,9,Pacific Time\n",
    ],
)
def test_a_column_of_zones_that_does_not_matter_changes_nothing(tmp_path, text):
    assert spans(saved(tmp_path, text)) == [(0, 9), (60, 69)]


def test_a_zone_that_is_not_clear_is_refused_until_it_is_given(tmp_path):
    path = saved(tmp_path, "start,end\n2026-11-01 00:30:00 CDT,2026-11-01 02:30:00 CST\n")
    assert 'set zones = { "CST" =' in refusal(read, path)
    assert spans(path, zones={"CST": "-06:00"}) == [(0, 10800)]
    in_column = saved(tmp_path, "start,stay,zone\n20:00:00,9,EST\n20:00:00,9,CST\n")
    assert 'set zones = { "CST" =' in refusal(read, in_column)
    twice = saved(tmp_path, "start,stay,tz\n2026-10-25 02:30:00,9,Europe/Paris\n")
    assert "line 2, column 'start'" in refusal(read, twice)
    unknown = saved(tmp_path, "start,stay,tz\n2026-07-01 20:00,9,a/b\n2026-07-01 20:00,9,-120\n")
    assert "is not clear" in refusal(read, unknown, zones={"a/b": "UTC"})


@pytest.mark.parametrize(
    ("row", "seconds"),
    [
        ("2026-10-25,02:50:00,02:08:00,1080", 1080),
        ("2026-10-25,01:30:00,03:30:00,10800", 10800),
        ("2026-10-24,23:30:00,03:30:00,18000", 18000),
        ("2026-03-29,01:50:00,03:08:00,1080", 1080),
        ("2026-03-29,20:00:00,22:00:00,3600", 7200),  # The viewer paused for an hour.
        ("2026-03-28,20:00:00,19:30:00,84600", 84600),
        ("2026-07-05,01:30:00,04:00:00,5400", 9000),  # No clocks change in July,
        ("2026-03-25,01:30:00,04:00:00,5400", 9000),  # or on a Wednesday.
        ("2026-03-22,02:00:00,03:01:00,61", 3660),  # The duration is in minutes.
    ],
)
def test_a_duration_shows_where_the_clocks_changed(tmp_path, row, seconds):
    assert spans(saved(tmp_path, f"date,start,end,duration\n{row}\n")) == [(0, seconds)]


@pytest.mark.parametrize(
    ("row", "seconds"),
    [
        ("2026-10-25,02:50:00,02:08:00,1080,CEST", 1080),
        ("2026-03-29,01:50:00,03:08:00,1080,+01:00", 1080),
        ("2026-10-25,01:50:00,03:08:00,8280,Europe/Paris", 8280),
        ("2026-10-24,23:50:00,04:08:00,,Europe/Paris", 19080),
        ("03/04/2026,20:00:00,20:01:00,60,CET", 60),  # The log's one day may be in any form.
    ],
)
def test_a_rows_one_zone_may_not_hold_until_its_end(tmp_path, row, seconds):
    assert spans(saved(tmp_path, f"date,start,end,duration,tz\n{row}\n")) == [(0, seconds)]


def test_a_shorter_watch_time_does_not_change_clock_times_without_dates(tmp_path):
    path = saved(tmp_path, "start,end,watch time\n00:30:00,03:00:00,5400\n")
    assert spans(path) == [(1800, 10800)]


def test_the_clocks_change_during_a_meeting_too(tmp_path):
    text = "Join time,Leave time,Duration (min),site\n2026-10-25 02:50,2026-10-25 02:08,18,a\n"
    assert attendance.stays(attendance.read(tmp_path, text)) == {"meeting": [("a", 0, 1080)]}


def test_an_end_just_before_its_start_is_not_put_off_for_a_day(tmp_path):
    path = saved(tmp_path, "date,start,end\n2026-10-25,02:50:00,02:08:00\n")
    assert "the clocks went back" in refusal(read, path)


def test_a_day_that_starts_again_with_each_channel_does_not_pass_midnight(tmp_path):
    rows = [f"{hour}:00:00,9,{channel}" for channel in "xy" for hour in (8, 21)]
    trace = read(saved(tmp_path, "\n".join(["start,stay,channel", *rows])))
    assert trace.start.tolist() == [0, 0, 13 * 3600, 13 * 3600]
    rows = [f"{hour}:00:00,9,{channel}" for hour in (23, 1) for channel in "xy"]
    assert "past midnight" in refusal(
        read, saved(tmp_path, "\n".join(["start,stay,channel", *rows]))
    )


def test_clock_times_that_pass_midnight_are_refused(tmp_path):
    text = "start,stay\n23:55:00,9\n00:15:00,9\n"
    assert "line 3, column 'start': '00:15:00' may be past" in refusal(read, saved(tmp_path, text))
    in_no_order = saved(tmp_path, text + "14:00:00,9\n08:00:00,9\n")
    assert "may pass midnight" in notes(in_no_order)
