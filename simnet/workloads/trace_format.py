"""The keys that say how a viewing log is written."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from simnet.reading.settings import LogColumns, LogSettings, LogUnits
from simnet.settings import NodeName, Settings, above_zero
from simnet.units import Mbps, RateUnit, Seconds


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


class TraceFormat(LogSettings):
    """What a viewing log leaves open."""

    columns: TraceColumns = Field(default_factory=TraceColumns)
    """The headings of columns that are not found by their usual names."""
    units: TraceUnits = Field(default_factory=TraceUnits)
    """Units, in place of those in the headings."""
    defaults: TraceDefaults = Field(default_factory=TraceDefaults)
    """Values for columns that the log lacks, and for empty cells."""
    ignore: tuple[Literal["start", "date", "zone", "action", "source", "rate", "viewers"], ...] = ()
    """Columns to treat as missing, although the log has them."""
