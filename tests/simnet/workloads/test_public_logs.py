"""Viewing logs as servers and data sets write them."""

import math
import re
from datetime import date, time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simnet.errors import InputError
from simnet.workloads.trace import TraceSettings
from tests.simnet.inputs import mutated, refusal, saved, workbook

ALL = {"session": "tv", "source": "s", "receiver": "r", "rate": "2 Mbps"}


def read(path, defaults=ALL, **options):
    return TraceSettings(file=path.name, defaults=defaults, **options).read(path.parent)


def spans(path, **options):
    trace = read(path, **options)
    return list(zip(trace.start.tolist(), trace.end.tolist(), strict=True))


def notes(path, **options):
    return "\n".join(read(path, **options).notes)


def test_defaults_and_nodes_give_what_a_log_lacks(tmp_path):
    path = saved(tmp_path, "start,country,user\n0,Portugal,u\n5,ES,v\n9,,w\n")
    options = {
        "defaults": ALL | {"duration": "1 min"},
        "columns": {"receiver": "country"},
        "nodes": {"Portugal": "PT", "Spian": "ES", "s": 7},
    }
    trace = read(path, **options)
    assert [trace.receivers[number][0] for number in trace.receiver] == ["PT", "ES", "r"]
    assert [session[:3] for session in trace.sessions] == [("tv", "7", 2)]
    assert trace.end.tolist() == [60, 65, 69]
    for note in (
        "Columns not used: 'user'",
        "nodes not used: 1 «Spian»",
        "empty cells of 'country'",
    ):
        assert note in notes(path, **options)
    given = TraceSettings(file="x", **options)
    assert TraceSettings(**given.model_dump(mode="json")) == given


def test_a_refusal_names_the_default_that_is_missing(tmp_path):
    path = saved(tmp_path, "start,end,channel,site,rate\n0,5,tv,r,1\n0,5,tv,r,3\n")
    message = refusal(read, path, defaults={})
    assert "set columns.source or defaults.source (read as a viewing log" in message
    assert 'set ignore = ["rate"] and defaults.rate' in refusal(read, path, {"source": "s"})
    assert "set defaults.rate" in refusal(read, path, {"source": "s"}, ignore=["rate"])
    assert read(path, ignore=["rate"]).sessions[0].rate_mbps == 2


# Ten minutes from 23:55 on 31 March, and then one minute from 00:15.
LOGS = {
    "date and time": "date,time,duration\n2026-03-31,23:55:00,600\n2026-04-01,00:15:00,60\n",
    "short times": "Date,Start,End\n31/03/2026,23:55,00:05\n01/04/2026,00:15,00:16\n",
    "two dates": "start_date,start_time,end_date,end_time\n"
    "20260331,23:55:00,20260401,00:05:00\n20260401,00:15:00,20260401,00:16:00\n",
    "later rows first": "day,start,stay\n1 Apr 2026,00:15:00,60\n31 Mar 2026,23:55:00,600\n",
    "zones": "date,start,duration\n2026-03-31,21:55:00Z,600\n2026-04-01,00:15:00+02:00,60\n",
    "ends": "end,duration\n2026-04-01 00:05:00,600\n2026-04-01 00:16:00,60\n",
    "dated ends": "date,end,duration\n2026-04-01,00:05:00,0:10:00\n2026-04-01,00:16:00,0:01:00\n",
    "unix ends": "stop_ms,duration_min\n1775001900000,10\n1775002560000,1\n",
    "web server": "start,duration\n[31/Mar/2026:23:55:00 +0200],600\n31/Mar/2026:22:15:00 +0000,60",
    "fields": "#Version: 1.0\n#Fields: date time duration\n"
    "2026-03-31 23:55:00 600\n#Fields: date time duration\n2026-04-01 00:15:00 60\n",
    "HTTP": "start;stay\nTue, 31 Mar 2026 23:55:00 GMT;600\nWed, 01 Apr 2026 00:15:00 GMT;60\n",
    "ctime": "start,duration\nTue Mar 31 23:55:00 2026,600\nWed Apr  1 00:15:00 2026,60\n",
    "spelled out": "start;duration\nMarch 31, 2026 11:55 PM;600\nApril 1, 2026 12:15 AM;60\n",
    "short year": "start,duration\n3/31/26 23:55,600\n4/1/26 0:15,60\n",
    "short year, dots": "start,duration\n31.03.26 23:55,600\n01.04.26 00:15,60\n",
    "short year, names": "start,duration\n31-Mar-26 23:55,600\n1-Apr-26 00:15,60\n",
    "unit column": "start,duration,duration_unit\n0,10,min\n1200,60,s\n",
    "other table": "start,end\n0,600\n1200,1260\n\nChannels\nname,rate\ntv,4\n",
}


@pytest.mark.parametrize("log", LOGS)
def test_every_log_gives_the_same_viewings(tmp_path, log):
    path = saved(tmp_path, LOGS[log])
    assert spans(path) == [(0, 600), (1200, 1260)]
    assert "Columns not used" not in notes(path)


@settings(max_examples=300)
@given(st.sampled_from([*LOGS.values()]).flatmap(mutated))
def test_a_damaged_log_gives_viewings_or_one_clear_error(tmp_path, text):
    try:
        found = spans(saved(tmp_path, text))
    except InputError as error:
        assert "data.csv" in str(error)
    else:
        assert all(0 <= start <= end for start, end in found)


def test_dates_hold_across_batches(tmp_path, monkeypatch):
    monkeypatch.setattr("simnet.inputs.table.BATCH_ROWS", 1)
    for log in ("short times", "later rows first", "short year"):
        assert spans(saved(tmp_path, LOGS[log])) == [(0, 600), (1200, 1260)]


@pytest.mark.parametrize("zero", ["23:50:00", "2026-03-31 23:50:00"])
@pytest.mark.parametrize("log", ["date and time", "later rows first"])
def test_time_zero_in_a_log_with_a_date_column(tmp_path, log, zero):
    assert spans(saved(tmp_path, LOGS[log]), time_zero=zero) == [(300, 900), (1500, 1560)]


def test_a_log_of_one_day_is_read_by_its_clock_times(tmp_path):
    path = saved(tmp_path, "date,start,duration\n03/04/2026,00:10:00,60\n03/04/2026,02:00:00,60\n")
    assert spans(path) == [(600, 660), (7200, 7260)]
    assert "time_zero" in refusal(read, path, time_zero="2026-04-03 00:05:00")
    assert spans(path, time_zero="2026-04-03 00:05:00", date_order="dmy")[0] == (300, 360)


@pytest.mark.parametrize(
    ("rows", "days"),
    [
        ("start,duration\n03/04/26 10:00,1\n04/04/26 10:00,1", {"dmy": 1, "mdy": 31, "ymd": 366}),
        ("start,duration\n26-04-03 10:00,1\n27-04-03 10:00,1", {"dmy": 1, "ymd": 365}),
        ("date,start,stay\n03/04/2026,10:00,1\n04/04/2026,10:00,1", {"dmy": 1, "mdy": 31}),
    ],
)
def test_an_ambiguous_date_is_refused_until_its_order_is_set(tmp_path, rows, days):
    path = saved(tmp_path, rows)
    assert "set date_order" in refusal(read, path)
    assert {order: spans(path, date_order=order)[1][0] / 86400 for order in days} == days


def test_a_bare_timestamp_is_the_start_unless_it_is_named_as_the_end(tmp_path):
    path = saved(tmp_path, "timestamp,duration\n100.1,100\n")
    assert spans(path) == [(100.1, 200.1)]
    assert '(set columns.end = "timestamp")' in notes(path)
    assert spans(path, columns={"end": "timestamp"}) == [(0.1, 100.1)]
    assert "taken as the start" not in notes(path, columns={"start": "timestamp"})


def test_a_duration_beside_an_end_is_named(tmp_path):
    path = saved(tmp_path, "start,end,duration\n0,9,5\n1,NaN,5\n2,,\n")
    assert spans(path) == [(0, 9), (1, 6), (2, math.inf)]
    assert "'duration' is used only where 'end' is empty (set columns.duration)" in notes(path)
    assert spans(path, columns={"duration": "duration"})[0] == (0, 5)


def test_a_row_counts_as_often_as_it_has_viewers(tmp_path):
    path = saved(tmp_path, "start,end,viewers\n5,9,2\n0,7,3\n1,2,0\n")
    assert spans(path) == [(0, 7)] * 3 + [(5, 9)] * 2
    assert "5 viewings in all" in notes(path)
    assert spans(path, ignore=["viewers"]) == [(0, 7), (1, 2), (5, 9)]


def test_a_log_without_a_header_needs_its_columns_named(tmp_path):
    path = saved(tmp_path, "0,tv,9\n5,tv,7\n")
    assert 'columns.start = "column 1"' in refusal(read, path)
    assert "a row, not a header" in refusal(read, path, columns={"start": "0", "end": "9"})
    assert spans(path, columns={"start": "column 1", "end": "column 3"}) == [(0, 9), (5, 7)]


def test_clock_cells_past_midnight(tmp_path):
    rows = [["start", "end"], [time(23, 55), 1 + 5 / 1440], [1 + 15 / 1440, 1 + 16 / 1440]]
    path = workbook(tmp_path, rows, dict.fromkeys(["B2", "A3", "B3"], "h:mm"))
    assert spans(path) == [(0, 600), (1200, 1260)]
    rows = [["date", "start", "end"], [date(2026, 3, 31), time(23, 55), time(0, 5)]]
    assert spans(workbook(tmp_path, rows)) == [(0, 600)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start,end,viewers\n0,1,2.5", "'2.5' must be a whole number of viewers"),
        ("start,end,viewers\n0,1,2\n0,1,", "the empty cell must be a whole number of viewers"),
        ("start,end,viewers\n0,1,0", "adds up to 0 viewings"),
        ("start,end,viewers\n0,1,9e7\n0,1,9e7", "adds up to 180,000,000 viewings"),
        ("end,duration\n5,", "needs a time, since there is no start"),
        ("end,user\n5,u", "no column for 'start' or 'duration'"),
        ("day,start,stay\nMon,10:00,1\nTue,10:00,1", "'Mon' is not a date"),
        ("date,start,stay\n2026-03-02,10:15-11:00,1", "is not a clock time"),
        ("start,end\n10:00:00Z,11:00:00", "give a zone with all times"),
        ("start,stay\nMar  2 20:00:00,1", "is not a date"),
        ("start,stay\n31/Feb/2026:20:00:00 +0100,1", "is not a date"),
        ('{"start": 0, "end": 1}\n{"start": 0, "end": 1}', "this is JSON Lines"),
        ('h - - [02/Mar/2026:20:00:00 +0100] "GET /tv HTTP/1.1" 200 9', "a web server's raw log"),
    ],
)
def test_bad_logs_are_refused(tmp_path, text, cause):
    assert cause in refusal(read, saved(tmp_path, text))


def test_advice_names_only_keys_that_exist(tmp_path):
    rivals = "date,day,end_date,stop_date,start,end,viewers,listeners,x\n"
    texts = [*LOGS.values(), rivals + "2026-03-31," * 4 + "10:00,11:00,1,1,1\n"]
    advice = " ".join(notes(saved(tmp_path, text)) for text in texts)
    keys = set(re.findall(r"\bset ([\w.]*\w)", advice))
    assert {"columns.date", "columns.viewers", "columns.end", "date_order", "ignore"} <= keys
    for key in keys:
        table = TraceSettings(file="x").model_dump()
        for part in key.split("."):
            assert part in table, key
            table = table[part]
