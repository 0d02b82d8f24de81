"""Attendance tables, and the keys of a conference that go with them."""

import math

import pytest
from pydantic import ValidationError

from analysis.statistics.comparison import may_repeat
from simnet.errors import InputError
from simnet.randomness import RandomStreams
from simnet.workloads.conference import ConferenceSettings
from simnet.workloads.interface import Context
from tests.simnet.worlds import Drawn

NETWORK = Drawn("s-a s-b s-c").build()
PLAIN = ["0,60,x,a", "5,,x,b", "5,20,x,a", "5,9,w,c"]
BY_EMAIL = {"nodes": {"ida@example.org": "a", "tom@example.org": "b"}, "defaults": {"site": "c"}}
# Ida drops out for five minutes, which only the table of joins shows.
EXPORTED = [("a", 0, 600), ("b", 60, 1800), ("c", 120, 300), ("a", 900, 1800)]

ZOOM_MEETING = """\
Meeting ID,Topic,Start Time,End Time,User Email,Duration (Minutes),Participants,
811 2233 4455,Budget,03/17/2026 12:50:00 PM,03/17/2026 01:20:00 PM,ida@example.org,30,5,

"""
ZOOM = f"""{ZOOM_MEETING}\
Name (Original Name),User Email,Join Time,Leave Time,Duration (Minutes),Guest,In Waiting Room
Ida,ida@example.org,03/17/2026 12:50:00 PM,03/17/2026 01:00:00 PM,10,No,No
Tom,tom@example.org,03/17/2026 12:50:20 PM,03/17/2026 12:51:00 PM,1,Yes,Yes
Tom,tom@example.org,03/17/2026 12:51:00 PM,03/17/2026 01:20:00 PM,29,Yes,No
"Lund, Bo",,03/17/2026 12:52:00 PM,03/17/2026 12:55:00 PM,3,Yes,No
Ida,ida@example.org,03/17/2026 01:05:00 PM,03/17/2026 01:20:00 PM,15,No,No
"""
TEAMS = """\
1. Summary
Meeting title|Budget
Attended participants|3
Start time|3/17/26, 12:49:30 PM
End time|3/17/26, 1:20:00 PM
Meeting duration|30m 30s

2. Participants
Name|First Join|Last Leave|In-Meeting Duration|Email|Participant ID (UPN)|Role
{}
3. In-Meeting Activities
Name|Join Time|Leave Time|Duration|Email|Role
Ida|3/17/26, 12:50:00 PM|3/17/26, 1:00:00 PM|10m|ida@example.org|Organizer
Ida|3/17/26, 1:05:00 PM|3/17/26, 1:20:00 PM|15m|ida@example.org|Organizer
Tom|3/17/26, 12:51:00 PM|3/17/26, 1:20:00 PM|29m|tom@example.org|Presenter
Lund, Bo|3/17/26, 12:52:00\u202fPM|3/17/26, 12:55:00\u202fPM|3m||Attendee

4. Meeting Engagement
Name|Engagement Type|Time
Tom|Raised hand|3/17/26, 1:02:00 PM
"""
TEAMS_PERSON = "Ida|3/17/26, 12:50:00 PM|3/17/26, 1:20:00 PM|25m|ida@example.org|ida|Organizer\n"


def read(folder, text, code="utf-8", **settings):
    (folder / "people.csv").write_text(text, encoding=code, newline="\r\n")
    return ConferenceSettings(file="people.csv", **settings).read(folder)


def plain(folder, rows=PLAIN, **settings):
    return read(folder, "\n".join(["start_s,end_s,meeting,site", *rows]), **settings)


def meetings(workload, duration=3600):
    return list(workload.meetings(Context(1, NETWORK, RandomStreams(1, 0), duration)))


def stays(workload):
    return {
        meeting.name: [(NETWORK.nodes[p.node], p.start, p.end) for p in meeting.attendances]
        for meeting in meetings(workload)
    }


def notes(workload, duration=3600):
    return " ".join(workload.check(NETWORK, duration, "workload.1"))


def test_rows_come_in_any_order_and_an_empty_end_is_never(tmp_path):
    workload = plain(tmp_path)
    expected = {"x": [("a", 0, 60), ("a", 5, 20), ("b", 5, math.inf)], "w": [("c", 5, 9)]}
    assert stays(workload) == expected
    assert not notes(workload)
    assert meetings(plain(tmp_path, PLAIN[::-1])) == meetings(workload)
    assert workload.files == (tmp_path / "people.csv",)


def test_zooms_participants_are_read_and_not_its_meeting_or_waiting_room(tmp_path):
    workload = read(tmp_path, ZOOM, "utf-8-sig", columns={"site": "User Email"}, **BY_EMAIL)
    assert stays(workload) == {"meeting": EXPORTED}
    for named in ("waiting room are left out: 1", "one meeting", "'Guest'", "Lines not used: 1"):
        assert named in notes(workload)


@pytest.mark.parametrize("people", [1, 80])
def test_teams_activities_are_read_however_far_down_they_are(tmp_path, people):
    text = TEAMS.format(TEAMS_PERSON * people).replace("|", "\t")
    workload = read(tmp_path, text, "utf-16", columns={"site": "Email"}, **BY_EMAIL)
    assert stays(workload) == {"meeting": EXPORTED}
    for named in ("1. Summary", "4. Meeting Engagement", "'Role'", "'Duration'"):
        assert named in notes(workload)


def test_a_report_on_many_meetings_gives_each_persons_own_times(tmp_path):
    text = (
        "Topic,ID,Start time,End time,Participants,Duration (minutes),Location,Join time,"
        "Leave time,Duration (minutes)\nCall,71,0,600,1,10,a,60,120,1\nCall,72,0,600,1,10,b,0,300,5"
    )
    assert stays(read(tmp_path, text)) == {"71": [("a", 60, 120)], "72": [("b", 0, 300)]}


def test_an_export_without_join_times_is_refused(tmp_path):
    text = ZOOM_MEETING + "Name (Original Name),User Email,Total Duration (Minutes)\nIda,,25\n"
    with pytest.raises(InputError, match="those of whole meetings"):
        read(tmp_path, text, defaults={"site": "a"})


def test_an_export_says_how_to_place_its_people(tmp_path):
    with pytest.raises(InputError, match=r"columns\.site or defaults\.site"):
        read(tmp_path, ZOOM)
    with pytest.raises(InputError, match=r"line 5.*ida@example.*`nodes`"):
        notes(read(tmp_path, ZOOM, columns={"site": "User Email"}, defaults={"site": "c"}))


def test_a_duration_stands_in_for_an_end(tmp_path):
    text = "start,duration (min),meeting,site\n10,2,x,a\n20,,x,b\n"
    workload = read(tmp_path, text, defaults={"duration": "5 s"})
    assert stays(workload) == {"x": [("a", 10, 130), ("b", 20, 25)]}


def test_rows_outside_the_run_are_counted(tmp_path):
    workload = plain(tmp_path, time_zero=10)
    assert stays(workload) == {"x": [("a", -10, 50), ("a", -5, 10), ("b", -5, math.inf)]}
    assert "4 of 4 rows start before time_zero" in notes(workload)
    assert "3 of 4 rows start after" in notes(plain(tmp_path), 5)
    with pytest.raises(InputError, match="nobody attends"):
        notes(plain(tmp_path, ["50,60,x,a"]), 5)


def test_speakers_take_turns_in_a_meeting_that_never_ends(tmp_path):
    workload = plain(tmp_path, mode="relay", relay=["b", "a"], speakers=1, turn="1 s")
    room = meetings(workload, 400)[0]
    assert (room.speakers, room.relays) == (1, (0, 1))
    assert 320 < len(room.turns) < 480


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"file": "f", "meetings": 20}, "meetings has no effect beside file"),
        ({"file": "f", "load": 2}, "load has no effect beside file"),
        ({"file": "f", "sites": ["a"]}, "sites has no effect beside file"),
        ({"nodes": {"x": "a"}}, "nodes describes an attendance table"),
        ({"relay": []}, "a list of nodes"),
    ],
)
def test_keys_that_cannot_work_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        ConferenceSettings(**keys)


@pytest.mark.parametrize("source", [{}, {"file": "f", "nodes": {"x": "a"}}])
@pytest.mark.parametrize(
    ("keys", "watched"),
    [
        ({}, None),
        ({"mode": "speakers"}, 3),
        ({"mode": "relay", "relay": ["a", 7]}, None),
        ({"mode": "relay", "speakers": 3}, 3),
    ],
)
def test_a_manifests_workload_is_loaded_as_it_was(source, keys, watched):
    settings = ConferenceSettings(**source, **keys)
    written = settings.model_dump(mode="json")
    again = ConferenceSettings(**written)
    assert again.model_dump(mode="json") == written
    assert again.watched == settings.watched == watched
    assert may_repeat({"workload": [written]}) == bool(source)


def test_a_relay_that_the_mode_does_not_use_is_only_warned_of_so_that_modes_can_be_swept(tmp_path):
    assert "relay has no effect" in notes(plain(tmp_path, relay="a", speakers=2))
