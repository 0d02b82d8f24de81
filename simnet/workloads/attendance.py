"""The meetings that an attendance table gives a run."""

from collections.abc import Iterator

import numpy as np

from simnet.errors import InputError
from simnet.inputs.records import AttendanceLog
from simnet.network.model import Network
from simnet.workloads.meetings import Attendance, Roster
from simnet.workloads.trace import logged_node, outside_the_run


class AttendanceTable(AttendanceLog):
    """Replays an attendance table."""

    def check(self, network: Network, duration: float, key: str) -> list[str]:
        if not any(self.rosters(network, duration)):
            raise InputError(
                f"{self.path}: nobody attends within the run's {duration:g} s; the first joins at "
                f"{self.rows[0].start:g} s. Raise duration, or set {key}.time_zero or {key}.units"
            )
        starts = np.array([row.start for row in self.rows])
        notes = (*self.notes, *outside_the_run(starts, duration, "rows"))
        return [f"{key} ({self.path.name}): {note}" for note in notes]

    def rosters(self, network: Network, duration: float) -> Iterator[Roster]:
        """The meetings of a run, in the order of their starts."""
        nodes: dict[str, int] = {}
        meetings: dict[str, list[Attendance]] = {}
        for start, meeting, site, end, line in self.rows:
            if site not in nodes:
                nodes[site] = logged_node(network, site, self.path, line)
            if start < duration and (start >= 0 or end > 0):
                people = meetings.setdefault(meeting, [])
                name = f"person-{len(people) + 1}"
                people.append(Attendance(name, nodes[site], start, end))
        rosters = (Roster(group[0].arrival, name, (*group,)) for name, group in meetings.items())
        return iter(sorted(rosters))
