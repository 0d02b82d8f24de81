"""The settings of a workload that replays a viewing log."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from simnet.reading.settings import FileName
from simnet.run_settings import WorkloadDelivery
from simnet.units import Milliseconds
from simnet.workloads.trace_format import TraceFormat

if TYPE_CHECKING:
    from simnet.workloads.interface import Workload


class TraceSettings(TraceFormat, WorkloadDelivery):
    """A viewing log to replay."""

    kind: Literal["trace"] = "trace"
    """Replays a table with a row per viewing."""
    file: FileName
    """The table, relative to the scenario file."""
    max_delay: Milliseconds | None = None
    """The bound on each receiver's delay from the source."""

    def read(self, folder: Path) -> Workload:
        """Read and check the file. A relative path starts at `folder`."""
        from simnet.workloads.trace_reading import read_trace

        return read_trace(folder / self.file, self, self.max_delay)
