import math
import pickle
import random
from datetime import datetime, timedelta

import networkx as nx
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simnet.errors import InputError
from simnet.workloads.trace import TraceSettings
from simnet.workloads.viewings import BEFORE_THE_RUN
from tests.simnet.inputs import build, mutated, refusal, saved
from tests.simnet.worlds import viewings_of

NETWORK = build(nx.path_graph(["s", "NA", "007"]))
HEADER = "start_s,end_s,session,source,receiver,rate_mbps\n"
VIEWINGS = [(0, "tv", "NA", 90.5), (60, "tv", "007", math.inf)]


def replayed(path, duration=1e9, **options):
    trace = TraceSettings(file=path.name, **options).read(path.parent)
    trace.check(NETWORK, duration, "workload.1")
    requests = viewings_of(pickle.loads(pickle.dumps(trace)), NETWORK, duration)
    return [(v.start, v.stream.name, NETWORK.nodes[v.node], v.end) for v in requests]


def log(headings, first, last, second):
    header = f"{headings};Channel;Origin;Node;Bit rate (kbps)\n"
    return f"{header}{second};;tv;s;007;2500\n{first};{last};tv;s;NA;2500\n"


TIMES = [
    ("Start (s);End (s)", "0", "90,5", "60"),
    ("start_ms;end_ms", "0", "90500", "60000"),
    ("Start [ms];End", "0", "90500", "60000"),
    ("Start;Duration", "0", "1 min 30.5 s", "1 min"),
    ("start;duration", "00:00:00", "0:01:30.5", "00:01:00"),
    ("Start time;End time", "20:15:00", "20:16:30,5", "20:16:00"),
    ("start;end", "11:59:00 AM", "12:00:30.5 PM", "12:00 pm"),
    ("start;end", "1775247300", "1775247390.5", "1775247360"),
    ("start;end", "2026-04-03T23:59:00Z", "2026-04-04T05:30:30.5+05:30", "2026-04-03 19:00-0500"),
    ("Start (UTC);duration_s", "2026-04-03 23:59:00", "90.5", "2026-04-04"),
    ("start;end", "31/03/2026 23:59", "01/04/2026 00:00:30.5", "01/04/2026 00:00"),
    ("start;end", "3/31/2026 11:59 PM", "4/1/2026 12:00:30.5 AM", "4/1/2026 12:00 AM"),
    ("start;end", "03.04.2026 10:00", "03.04.2026 10:01:30,5", "03.04.2026 10:01"),
]


@pytest.mark.parametrize("times", TIMES, ids=str)
def test_every_way_of_writing_times_gives_the_same_viewings(tmp_path, times):
    assert replayed(saved(tmp_path, log(*times))) == VIEWINGS


def test_a_workbook_with_dates_and_durations(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["start", "duration", "session", "source", "receiver", "rate_mbps"])
    book.active.append([datetime(2026, 4, 3, 20), timedelta(seconds=90.5), "tv", "s", "NA", 2])
    book.active.append([datetime(2026, 4, 3, 20, 1), None, "tv", "s", "007", 2])
    book.save(tmp_path / "log.xlsx")
    assert replayed(tmp_path / "log.xlsx") == VIEWINGS


def test_a_stream_has_its_source_rate_and_bound(tmp_path):
    saved(tmp_path, log(*TIMES[0]))
    given = TraceSettings(file="data.csv", max_delay="0.15 s", units={"rate": "kB/s"})
    assert TraceSettings(**given.model_dump(mode="json")) == given
    assert viewings_of(given.read(tmp_path), NETWORK, 1)[0].stream[:4] == ("tv", 0, 20, 150)


@pytest.mark.parametrize(
    ("first", "last", "setting", "ends"),
    [
        ("03/04/2026", "04/04/2026", "date_order", {"dmy": 86400, "mdy": 31 * 86400}),
        ("00:00", "01:30", "short_times", {"h:mm": 5400, "m:ss": 90}),
    ],
)
def test_ambiguous_times_name_the_setting_that_settles_them(tmp_path, first, last, setting, ends):
    path = saved(tmp_path, f"{HEADER}{first},{last},tv,s,NA,1\n")
    message = refusal(replayed, path)
    assert f"line 2, column 'start_s': '{first}'" in message
    assert setting in message
    assert {value: replayed(path, **{setting: value})[0][3] for value in ends} == ends


def test_a_spreadsheets_day_numbers_need_their_unit(tmp_path):
    path = saved(tmp_path, log("start;end", "46125.25", "46125.75", "46125.5"))
    assert "a spreadsheet's dates" in refusal(replayed, path)
    assert replayed(path, units={"start": "d"})[0] == (0, "tv", "NA", 43200)


def test_sessions_that_differ_only_in_case_get_a_warning(tmp_path):
    path = saved(tmp_path, HEADER + "0,6,tv,s,NA,1\n0,6,TV,s,NA,1\n")
    (warning,) = TraceSettings(file=path.name).read(tmp_path).check(NETWORK, 10, "workload.1")
    assert "«TV, tv»" in warning


def test_rows_come_in_one_order_across_batches(tmp_path, monkeypatch):
    monkeypatch.setattr("simnet.inputs.table.BATCH_ROWS", 37)
    monkeypatch.setattr("simnet.workloads.trace._BATCH", 11)
    pick = random.Random(1).choice
    rows = [
        (pick(range(40)), pick("zBa"), pick(NETWORK.nodes), pick(range(40, 45))) for _ in range(300)
    ]
    text = "".join(f"{start},{end},{name},s,{node},1\n" for start, name, node, end in rows)
    path = saved(tmp_path, HEADER + text)
    assert replayed(path, duration=30) == sorted(row for row in rows if row[0] < 30)
    path.write_text(f"{HEADER}{text}\n1,0,a,s,s,1\n")
    assert "line 303" in refusal(replayed, path)


def test_a_start_plus_a_duration_is_the_instant_as_written(tmp_path):
    path = saved(tmp_path, HEADER.replace("end", "duration") + "0.1,0.2,tv,s,NA,1\n")
    assert replayed(path)[0][3] == 0.3


def test_time_zero_picks_a_part_of_the_log(tmp_path):
    rows = "0,5,tv,s,s,1\n1,20,tv,s,NA,1\n10,11,tv,s,007,1\n12,13,tv,s,s,1\n"
    viewings = replayed(saved(tmp_path, HEADER + rows), time_zero=10)
    assert viewings == [(BEFORE_THE_RUN, "tv", "NA", 10), (0, "tv", "007", 1), (2, "tv", "s", 3)]
    dated = saved(tmp_path, log(*TIMES[8]))
    assert replayed(dated, time_zero="2026-04-04T01:58:00+02:00")[0] == (60, "tv", "NA", 150.5)
    assert "time_zero = '5' is not a date with a zone" in refusal(replayed, dated, time_zero=5)


def test_what_the_run_leaves_out_is_a_warning_or_an_error(tmp_path):
    path = saved(tmp_path, HEADER + "5,6,tv,s,NA,1\n50,60,tv,s,NA,1\n")
    warnings = TraceSettings(file=path.name).read(tmp_path).check(NETWORK, 10, "workload.1")
    assert warnings == ["workload.1 (data.csv): 1 of 2 viewings start after the run's end."]
    assert "no viewing falls within" in refusal(replayed, path, duration=5)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("5,4,tv,s,NA,1", "line 2, column 'end_s': '4' is before the row's start"),
        ("-1,4,tv,s,NA,1", "line 2, column 'start_s': '-1' must be"),
        (",4,tv,s,NA,1", "the empty cell needs a time"),
        ("0,inf,tv,s,NA,1", "'inf' must be"),
        ("0,4,tv,s,NA,0", "'0' must be a bit rate above 0"),
        ("0,4,tv,s,NA,1\n0,4,tv,s,07,1", "line 3: unknown node '07'; did you mean '007'?"),
        ("0,4,tv,s,NA,1\n0,4,tv,NA,s,1", "has the source 'NA' here, but 's' on line 2"),
        ("0,4,tv,s,NA,1\n0,4,tv,s,NA,2", "has the rate 2.0 here, but 1.0 on line 2"),
        ("0,00:00:04,tv,s,NA,1", "write all times alike"),
        ("23:59:00,00:01:00,tv,s,NA,1", "give dates if it is past midnight"),
        ("2026-02-30 10:00,,tv,s,NA,1", "'2026-02-30 10:00' is not a date"),
        ("2026-02-03 10:00Z,2026-02-03 11:00,tv,s,NA,1", "give a zone with all times"),
        ("1775247300000000,,tv,s,NA,1", "set units.start"),
    ],
)
def test_bad_rows_name_the_place_and_the_value(tmp_path, rows, cause):
    message = refusal(replayed, saved(tmp_path, HEADER + rows))
    assert "data.csv" in message
    assert cause in message


@settings(max_examples=300)
@given(st.sampled_from(TIMES).flatmap(lambda times: mutated(log(*times))))
def test_a_damaged_log_gives_viewings_or_one_clear_error(tmp_path, text):
    try:
        viewings = replayed(saved(tmp_path, text))
    except InputError as error:
        assert "data.csv" in str(error)
    else:
        assert viewings == sorted(viewings)
        assert all(0 <= start <= end for start, _, _, end in viewings)


def clock(ms):
    return f"{ms // 3_600_000}:{ms // 60_000 % 60:02}:{ms // 1000 % 60:02}.{ms % 1000:03}"


@pytest.mark.parametrize(
    ("unit", "write"),
    [
        ("_s", lambda ms: ms / 1000),
        ("_ms", str),
        ("_s", lambda ms: (1_775_247_300_123 + ms) / 1000),
        ("_ms", lambda ms: 1_775_247_300_123 + ms),
        ("", clock),
        ("", lambda ms: clock(72_000_123 + ms)),
        ("", lambda ms: f"2026-04-03T{clock(123 + ms)}+02:00"),
    ],
)
@pytest.mark.parametrize("zero", [None, 7_100])
def test_ends_and_durations_give_the_very_instants_written(tmp_path, unit, write, zero):
    """A leave comes before a join of the same instant, so the last bit matters."""
    draw = random.Random(1).randrange
    spans = [(0, 10_000), *sorted((draw(10_000, 200_000), draw(200_000)) for _ in range(500))]
    origin = zero or 0
    times = (((at - origin) / 1000, (at + ms - origin) / 1000) for at, ms in spans)
    expected = sorted((start if start >= 0 else BEFORE_THE_RUN, end) for start, end in times)
    options = {} if zero is None else {"time_zero": write(zero)}
    for heading, last in [
        (f"end{unit}", lambda at, ms: write(at + ms)),
        ("duration_s", lambda _, ms: ms / 1000),
        ("duration", lambda _, ms: clock(ms)),
    ]:
        rows = "".join(f"{write(at)},{last(at, ms)},tv,s,NA,1\n" for at, ms in spans)
        path = saved(tmp_path, f"start{unit},{heading},session,source,receiver,rate_mbps\n{rows}")
        assert [(row[0], row[3]) for row in replayed(path, **options)] == expected
