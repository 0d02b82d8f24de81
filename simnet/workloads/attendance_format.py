"""The keys that say how an attendance table is written."""

from typing import Annotated, Literal

from pydantic import Field

from simnet.reading.settings import LogColumns, LogSettings, LogUnits
from simnet.settings import NodeName, Settings
from simnet.units import Seconds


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


class AttendanceFormat(LogSettings):
    """What an attendance table leaves open."""

    columns: AttendanceColumns = Field(default_factory=AttendanceColumns)
    """The headings of the file's columns that are not found by their usual names."""
    units: LogUnits = Field(default_factory=LogUnits)
    """Units, in place of those in the file's headings."""
    defaults: AttendanceDefaults = Field(default_factory=AttendanceDefaults)
    """Values for columns that the file lacks, and for empty cells."""
    ignore: tuple[Literal["date", "zone", "action", "meeting", "waiting_room"], ...] = ()
    """Columns to treat as missing, although the file has them."""
