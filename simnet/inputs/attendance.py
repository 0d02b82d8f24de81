"""Reads an attendance table: a plain one, or a report that Zoom or Teams has exported."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from simnet.errors import InputError
from simnet.inputs.batches import Batch, doubtful_names
from simnet.inputs.columns import Role, Schema, is_unit, plain, spelled_alike, unmet_places
from simnet.inputs.foreign import read_as
from simnet.inputs.headers import Wanted, find_table
from simnet.inputs.numbers import Numbers
from simnet.inputs.records import AttendanceLog, LoggedAttendance
from simnet.inputs.settings import AttendanceFormat
from simnet.inputs.spans import TIME_ROLES, Spans
from simnet.inputs.table import Table

MOST_ROWS = 1_000_000

_START, _END = TIME_ROLES["start"], TIME_ROLES["end"]
_JOIN = _START._replace(names="jointime join joined joinedat")
_MEETING = "meeting meetinguuid meetingid conference conferenceid call callid meetingtitle room"
_ROLES = {
    **TIME_ROLES,
    "start": _START._replace(names=f"firstjoin {_START.names}"),
    # Beside a participant's "Leave time", an "End time" is the meeting's.
    "end": _END._replace(names=f"leavetime leave left leftat lastleave {_END.names}"),
    "meeting": Role(_MEETING),
    "site": Role("site node pop office location city country region"),
    "waiting_room": Role("inwaitingroom", sparse=True),
}


@read_as("an attendance table, with a row for each time that someone joins a meeting")
def read_attendance(path: Path, settings: AttendanceFormat) -> AttendanceLog:
    table = Table(path, _wanted(path, settings), settings.encoding)
    defaults, notes = settings.defaults, table.notes
    table.note_defaults(defaults.model_dump(exclude_none=True))
    if "meeting" not in table.columns and defaults.meeting is None:
        notes.append("All rows are taken as one meeting (set columns.meeting or defaults.meeting).")
        defaults = defaults.model_copy(update={"meeting": "meeting"})
    numbers = Numbers(("start", "end", "duration"), settings.decimal, table.separator, notes)
    spans = Spans(table, numbers, settings, defaults.duration)
    present = _outside_waiting_room(table.whole(MOST_ROWS), notes)
    batch, start, end = spans.read(present, ("meeting", "site"))
    spans.shift_to_run(start, end)
    meetings, places = batch.names("meeting", defaults.meeting), batch.names("site", defaults.site)
    nodes = {spelled_alike(place): node for place, node in settings.nodes.items()}
    sites = (nodes.get(place, place) for place in places)
    rows = map(
        LoggedAttendance, start.tolist(), meetings, sites, end.tolist(), batch.lines.tolist()
    )
    unmet = sorted(nodes.keys() - set(places))
    notes += [*table.unused(), *unmet_places(unmet)]
    notes += doubtful_names(meetings.unique().sort())
    return AttendanceLog(path, tuple(sorted(rows)), tuple(notes))


def _wanted(path: Path, settings: AttendanceFormat) -> Wanted:
    """Describe an export's table of joins, and not its summaries of the meeting or of people."""
    ignored = {*settings.ignore, *["end_date"] * ("date" in settings.ignore)}
    roles = {key: role for key, role in _ROLES.items() if key not in ignored}
    last = " or ".join(key for key in ("end", "duration", "action") if key in roles)
    required = ["start", *[last] * (settings.defaults.duration is None)]

    def header(start: Role) -> list[str]:
        wanted = Wanted(Schema.of(settings, roles | {"start": start}), required)
        return find_table(path, wanted, settings.encoding)[1].cells

    try:
        cells = header(_JOIN)
        roles["start"] = _JOIN
    except InputError:
        cells = header(roles["start"])
        if "participants" in map(plain, cells):
            raise InputError(
                f"{path}: its times are those of whole meetings; export the participants with "
                "their join and leave times, or set columns.start"
            ) from None
    if "meeting" in roles and "topic" in map(plain, cells):  # Topics repeat, and Zoom's IDs do not.
        roles["meeting"] = Role(f"{_MEETING} id topic")
    schema = Schema.of(settings, roles)
    if schema.candidates("end", cells) and not settings.columns.duration:
        required = ["start", "end"]
        # Zoom gives the meeting's duration the same heading as the person's.
        durations = schema.candidates("duration", cells)
        if len(durations) != 1 or not is_unit(durations[0].unit or "s", roles["duration"]):
            schema = replace(schema, roles={key: roles[key] for key in roles if key != "duration"})
    required += ["site"] * (settings.defaults.site is None)
    return Wanted(schema, required, where=settings.where)


def _outside_waiting_room(batch: Batch, notes: list[str]) -> Batch:
    """Zoom gives the time in the waiting room a row of its own. No stream flows then."""
    if "waiting_room" not in batch.columns:
        return batch
    waits = batch.cells["waiting_room"].str.to_lowercase().is_in(["yes", "true"])
    fix = 'set ignore = ["waiting_room"]'
    if waits.all():
        raise InputError(f"{batch.path}: every row is in the waiting room; {fix}")
    if waits.any():
        notes.append(f"Rows in the waiting room are left out: {waits.sum():,} ({fix}).")
    return batch.take(np.flatnonzero(~waits.to_numpy()))
