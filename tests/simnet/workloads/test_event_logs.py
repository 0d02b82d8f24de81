"""Logs with a row for each join and leave, with rows of several kinds, or in several tables."""

import random
from math import inf

import pytest

from simnet.workloads.trace import TraceSettings
from tests.simnet.inputs import refusal, saved
from tests.simnet.workloads import test_attendance as attendance
from tests.simnet.workloads.test_public_logs import notes, read, spans

HEADER = "time,action,viewer,channel,site\n"
SENT = {"source": "s", "rate": "2 Mbps"}
ONE_SITE = {"session": "tv", "receiver": "a", "duration": "1 s"}


def viewings(path, defaults=SENT, **keys):
    trace = read(path, defaults, **keys)
    rows = zip(trace.start, trace.end, trace.session, trace.receiver, strict=True)
    return [(a, b, trace.sessions[s].name, trace.receivers[r][0]) for a, b, s, r in rows]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("0,join,u,tv,a 1,join,v,tv,a 5,leave,v,tv,a 9,leave,u,tv,a", [(0, 9), (1, 5)]),
        ("0,join,u,tv,a 5,leave,u,tv,a 5,join,u,tv,a 9,leave,u,tv,a", [(0, 5), (5, 9)]),
        ("0,join,u,tv,a 0,leave,u,tv,a 3,join,v,tv,a", [(0, 0), (3, inf)]),
        ("0,join,u,tv,a 1,join,u,fm,a 5,leave,u,fm,a 9,leave,u,tv,a", [(0, 9), (1, 5)]),
        ("0,join,u,tv,a 1,join,u,tv,b 5,leave,u,tv,b 9,leave,u,tv,a", [(0, 9), (1, 5)]),
        ("0,join,Zo\u00eb,t\u00e9l\u00e9,a 5,leave,Zoe\u0308,te\u0301le\u0301,a", [(0, 5)]),
        ("0,join,u,tv,a 5,leave,u,tv,b", [(0, 5)]),
        ("2,leave,u,tv,a 3,leave,u,tv,a 5,join,u,tv,a", [(-inf, 2), (5, inf)]),
        ("1,join,u,fm,a 2,leave,u,tv,", [(-inf, 2), (1, inf)]),
        ("0,join,u,tv,a 5,leave,u,, 7,leave,u,fm,a 8,leave,u,,", [(0, 5)]),
        ("0,join,u,tv,a 1,join,u,fm,a 2,join,v,fm,a 5,leave,u,,", [(0, 5), (1, 5), (2, inf)]),
    ],
)
@pytest.mark.parametrize("step", [1, -1], ids=["earliest first", "latest first"])
def test_a_join_lasts_until_the_viewers_next_leave(tmp_path, rows, expected, step):
    path = saved(tmp_path, HEADER + "\n".join(rows.split()[::step]))
    assert [viewing[:2] for viewing in viewings(path)] == expected


def test_events_give_what_a_walk_through_them_gives(tmp_path, monkeypatch):
    monkeypatch.setattr("simnet.inputs.table.BATCH_ROWS", 70)
    rng, watching, expected, rows = random.Random(1), {}, [], []
    seen = set()
    for time in range(600):
        action, viewer, channel = rng.choice(["join", "leave"]), rng.randrange(9), rng.choice("tu")
        rows.append(f"{time},{action},{viewer},{channel},n{viewer % 3}\n")
        if action == "join":
            watching.setdefault((viewer, channel), time)
        elif (viewer, channel) in watching:
            expected.append((watching.pop((viewer, channel)), time, channel, f"n{viewer % 3}"))
        elif (viewer, channel) not in seen:
            expected.append((-inf, time, channel, f"n{viewer % 3}"))
        seen.add((viewer, channel))
    expected += [(time, inf, c, f"n{viewer % 3}") for (viewer, c), time in watching.items()]
    rng.shuffle(rows)
    assert sorted(viewings(saved(tmp_path, HEADER + "".join(rows)))) == sorted(expected)


IGMP = """\
time,type,host,group,site
0,Leave Group,10.0.0.9,239.1.1.1,a
10,V2 Membership Report,10.0.0.1,239.1.1.1,a
70,Membership Query,10.0.0.254,,
71,V2 Membership Report,10.0.0.1,239.1.1.1,a
80,V2 Membership Report,10.0.0.2,239.1.1.1,b
90,Leave Group,10.0.0.1,239.1.1.1,a
91,Leave Group,10.0.0.1,239.1.1.1,a
"""


def test_repeated_igmp_reports_are_one_viewing_and_stray_leaves_none(tmp_path):
    path = saved(tmp_path, IGMP)
    assert "set columns.action" in refusal(read, path, SENT)
    keys = {"defaults": SENT, "columns": {"action": "type"}}
    assert "line 4, column 'type': 'Membership Query' is not known" in refusal(read, path, **keys)
    keys["where"] = {"type": ["V2 Membership Report", "Leave Group"]}
    assert viewings(path, **keys) == [
        (-inf, 0, "239.1.1.1", "a"),
        (10, 90, "239.1.1.1", "a"),
        (80, inf, "239.1.1.1", "b"),
    ]
    for note in (
        "joined change nothing: 1.",
        "log began: 1.",
        "left change nothing: 1.",
        "duration: 1.",
        "by 'type': 1",
        "'host'",
    ):
        assert note in notes(path, **keys)
    assert spans(path, **keys | {"defaults": SENT | {"duration": "5 s"}}) == [
        (-inf, 0),
        (10, 90),
        (80, 85),
    ]


def test_unusual_words_and_headings_are_named_by_keys(tmp_path):
    path = saved(tmp_path, "time,was,wer\n0,rein,u\n7,raus,u\n")
    assert "set columns.viewer" in refusal(read, path, columns={"action": "was"})
    keys = {"columns": {"action": "was", "viewer": "wer"}, "where": {"wer": "u"}}
    keys["actions"] = {"rein": "join", "raus": "leave"}
    assert spans(path, **keys) == [(0, 7)]
    assert "set columns.action" in refusal(read, path, SENT | ONE_SITE, actions=keys["actions"])
    given = TraceSettings(file="x", **keys)
    assert TraceSettings(**given.model_dump(mode="json")) == given


def test_joins_and_leaves_are_not_each_taken_for_a_viewing(tmp_path):
    path = saved(tmp_path, "time,event,user,duration\n0,play,u,\n9,stop,u,9\n")
    assert "choose one kind with where" in refusal(read, path)
    assert spans(path, where={"event": "stop"}, columns={"end": "time"}) == [(0, 9)]
    assert spans(path, columns={"action": "event"}) == [(0, 9)]
    assert spans(path, ignore=["action"]) == [(0, inf), (9, 18)]
    of_sports = saved(tmp_path, "time,event,duration\n0,final,5\n1,start,5\n")
    assert spans(of_sports) == [(0, 5), (1, 6)]
    assert "Columns not used: 'event'" in notes(of_sports)


def test_where_keeps_the_rows_that_meet_all_its_conditions(tmp_path, monkeypatch):
    monkeypatch.setattr("simnet.inputs.table.BATCH_ROWS", 2)
    rows = "view,200,0,1\nrestart\n" + "view,404,x,x\nview,206,2,3\nad,200,4,5\n" * 2
    path = saved(tmp_path, f"Kind,Status,start_s,end_s\n{rows}")
    where = {"kind": "view", "status": [200, 206, 304]}
    assert spans(path, where=where) == [(0, 1), (2, 3), (2, 3)]
    assert notes(path, where=where) == "Rows left out by 'Kind', 'Status': 5 (set where)."
    assert "must name one of 'Kind'" in refusal(read, path, where={"kinds": "view"})
    assert "no row has the values 'View'" in refusal(read, path, where={"kind": "View"})


def test_icecasts_log_gives_its_listeners_alone(tmp_path):
    requests = [
        ("10", "GET /live?id=7 HTTP/1.1", 200, 600),
        ("11", "GET /status-json.xsl HTTP/1.1", 200, 1),
        ("12", "GET /admin/metadata?mount=/live HTTP/1.0", 200, 0),
        ("13", "GET /gone HTTP/1.1", 404, 0),
        ("14", "GET /jazz.mp3 HTTP/1.1", 200, 60),
        ("15", "SOURCE /live ICE/1.0", 200, 9000),
    ]
    line = '192.0.2.1 - Ida Lund [02/Mar/2026:21:{}:00 +0100] "{}" {} 9 "-" "A, \\"b\\"; c" {}\n'
    text = "".join(line.format(*request) for request in requests)
    path = saved(tmp_path, text, "access.log")
    found = viewings(path, SENT | {"receiver": "a"})
    assert found == [(0, 600, "/live", "a"), (780, 840, "/jazz.mp3", "a")]
    assert "Rows left out by 'kind': 4" in notes(path)
    assert spans(path, where={"stream": "/jazz.mp3"}) == [(0, 60)]
    assert "line 7: '192.0" in refusal(read, saved(tmp_path, text + text[:50]))


WEBINAR = """\
Attendee Report,
Topic,Webinar ID,Actual Start Time,Actual Duration (minutes)
Budget,811 2233 4455,03/17/2026 09:00:00,60
Host Details,
Attended,User Name,Join Time,Leave Time,Time in Session (minutes),site
Yes,Ida,03/17/2026 09:00:00,03/17/2026 10:00:00,60,a
Panelist Details,
Attended,User Name,Join Time,Leave Time,Time in Session (minutes),site
Yes,Tom,03/17/2026 09:01:00,03/17/2026 09:31:00,30,b
Attendee Details,
Attended,User Name,Join Time,Leave Time,Time in Session (minutes),site
Yes,Bo,03/17/2026 09:02:00,03/17/2026 09:05:00,3,c
No,Al,--,--,--,c
Yes,Cy,03/17/2026 09:03:00,03/17/2026 09:05:00,2,b
"""


@pytest.mark.parametrize("batch", [1, 50])
def test_a_webinars_hosts_panelists_and_attendees_are_one_meeting(tmp_path, monkeypatch, batch):
    monkeypatch.setattr("simnet.inputs.table.BATCH_ROWS", batch)
    assert "set where" in refusal(attendance.read, tmp_path, WEBINAR)
    workload = attendance.read(tmp_path, WEBINAR, where={"Attended": "Yes"})
    expected = [("a", 0, 3600), ("b", 60, 1860), ("c", 120, 300), ("b", 180, 300)]
    assert attendance.stays(workload) == {"meeting": expected}
    for note in ("line 8 «Panelist Details»", "line 11 «Attendee Details»", "by 'Attended': 1"):
        assert note in attendance.notes(workload)


def test_someone_in_two_meetings_leaves_each_by_itself(tmp_path):
    rows = "0,Joined,Ida,x,a\n1,Joined before,Ida,y,a\n5,Left,Ida,y,a\n9,Left,Ida,x,a\n"
    workload = attendance.read(tmp_path, f"Timestamp,User Action,Full Name,meeting,site\n{rows}")
    assert attendance.stays(workload) == {"x": [("a", 0, 9)], "y": [("a", 1, 5)]}


@pytest.mark.parametrize("blank", [",", "-,-", "s,0", "s,n/a"])
def test_a_first_leave_takes_its_stream_from_a_join(tmp_path, blank):
    text = "time,action,viewer,channel,site,source,rate_mbps\n0,join,ida,tv,a,s,5\n"
    trace = read(saved(tmp_path, text + f"40,leave,tom,tv,a,{blank}\n"))
    assert [session[:3] for session in trace.sessions] == [("tv", "s", 5)]
    assert trace.end.tolist() == [40, inf]
