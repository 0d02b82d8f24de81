"""The settings that every data file takes, and those of viewing logs and attendance tables."""

from datetime import date, time
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from routing.files.text import is_encoding
from simnet.settings import NodeName, Settings, above_zero
from simnet.units import Mbps, RateUnit, Seconds, TimeUnit

FileName = Annotated[str, Field(pattern=r"^[^\x00]+$", max_length=4096)]
_listed = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])


def _known_encoding(name: str) -> str:
    if not is_encoding(name):
        raise ValueError(f'unknown encoding {name!r}; write it like "cp1250" or "shift_jis"')
    return name


def _as_written(value: object) -> object:
    return str(value) if isinstance(value, date | time) or type(value) in (int, float) else value


Where = dict[str, Annotated[tuple[NodeName, ...], _listed]]


class FileSettings(Settings):
    """What a file leaves open about its text."""

    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """The file's code page, such as "cp1250". By default Unicode, or failing that Windows-1252."""
    decimal: Literal[".", ","] | None = None
    """A table's decimal mark. By default, the one that its numbers show."""


class LogColumns(Settings):
    """The headings of the columns that any log may have."""

    start: str | None = None
    """The heading of the time at which someone joins."""
    end: str | None = None
    """When they leave."""
    duration: str | None = None
    """How long they stay, in place of an end."""
    date: str | None = None
    """The date, where times are clock times."""
    zone: str | None = None
    """The row's time zone."""
    action: str | None = None
    """In a log of events, whether the row is a join or a leave."""
    viewer: str | None = None
    """In a log of events, who joins or leaves."""


class LogUnits(Settings):
    """The unit of each column of numbers."""

    start: TimeUnit | None = None
    """The unit of starts that are numbers."""
    end: TimeUnit | None = None
    """The unit of ends that are numbers. By default, that of the starts."""
    duration: TimeUnit | None = None
    """The unit of durations that are numbers."""


class LogFormat(FileSettings):
    """What a log leaves open about its rows, times and places."""

    where: Where = Field(default_factory=dict)
    """Reads only the rows with this value, or one of a list: { event = "stop" }."""
    actions: dict[str, Literal["join", "leave"]] = Field(default_factory=dict)
    """The meanings of unusual words in `columns.action`: { IN = "join" }."""
    zones: dict[str, str] = Field(default_factory=dict)
    """The meanings of unclear names of time zones: { CST = "-06:00" }."""
    nodes: dict[str, NodeName] = Field(default_factory=dict)
    """Maps the file's place names to nodes: { Portugal = "PT" }. Other names are used unchanged."""
    time_zero: Annotated[str, BeforeValidator(_as_written)] | None = None
    """The time at which the run starts, written like the file's. By default, dates, times of day
    and Unix times count from the earliest start."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Whether 03/04/2026 has the day or the month first, or 26-04-03 the year."""
    short_times: Literal["h:mm", "m:ss"] | None = None
    """Whether 12:30 is hours and minutes, or minutes and seconds."""


class TraceColumns(LogColumns):
    """The heading of the column that holds each value."""

    session: str | None = None
    """What is watched."""
    source: str | None = None
    """The node that sends it."""
    receiver: str | None = None
    """The viewer's node."""
    rate: str | None = None
    """The stream's bit rate."""
    viewers: str | None = None
    """How many viewers a row stands for."""


class TraceUnits(LogUnits):
    """The unit of each column of numbers."""

    rate: RateUnit | None = None
    """The unit of bit rates."""


class TraceDefaults(Settings):
    """What holds for every row that does not say otherwise."""

    session: Annotated[NodeName, Field(min_length=1)] | None = None
    """What is watched."""
    source: Annotated[NodeName, Field(min_length=1)] | None = None
    """The node that sends it."""
    receiver: Annotated[NodeName, Field(min_length=1)] | None = None
    """The viewer's node."""
    rate: Annotated[Mbps, AfterValidator(above_zero)] | None = None
    """The stream's bit rate."""
    duration: Seconds | None = None
    """How long a viewing without an end lasts."""


class TraceFormat(LogFormat):
    """What a viewing log leaves open."""

    columns: TraceColumns = Field(default_factory=TraceColumns)
    """The headings of columns that are not found by their usual names."""
    units: TraceUnits = Field(default_factory=TraceUnits)
    """Units, in place of those in the headings."""
    defaults: TraceDefaults = Field(default_factory=TraceDefaults)
    """Values for columns that the log lacks, and for empty cells."""
    ignore: tuple[Literal["start", "date", "zone", "action", "source", "rate", "viewers"], ...] = ()
    """Columns to treat as missing, although the log has them."""


class AttendanceColumns(LogColumns):
    """The heading of the column that holds each value."""

    meeting: str | None = None
    """The meeting's name or id."""
    site: str | None = None
    """The participant's node, or a place that `nodes` maps to one."""


class AttendanceDefaults(Settings):
    """What holds for every row that does not say otherwise."""

    meeting: Annotated[NodeName, Field(min_length=1)] | None = None
    """The meeting's name."""
    site: Annotated[NodeName, Field(min_length=1)] | None = None
    """The participant's node."""
    duration: Seconds | None = None
    """The length of a stay whose row has no end."""


class AttendanceFormat(LogFormat):
    """What an attendance table leaves open."""

    columns: AttendanceColumns = Field(default_factory=AttendanceColumns)
    """The headings of the file's columns that are not found by their usual names."""
    units: LogUnits = Field(default_factory=LogUnits)
    """Units, in place of those in the file's headings."""
    defaults: AttendanceDefaults = Field(default_factory=AttendanceDefaults)
    """Values for columns that the file lacks, and for empty cells."""
    ignore: tuple[Literal["date", "zone", "action", "meeting", "waiting_room"], ...] = ()
    """Columns to treat as missing, although the file has them."""
