"""What routes depend on in a network of several OSPF areas or IS-IS levels. Nodes go by name."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

HOST = 32
"""The length of a loopback's prefix."""


class Announcement(NamedTuple):
    """A prefix that a border router announces into an area."""

    area: str
    border: str
    length: int
    metric: float
    """With all links up; NaN where the database does not show it."""
    covers: Sequence[str]
    """The routers whose loopbacks are in it."""


class Areas(NamedTuple):
    """The arcs' metrics in each area are among a layout's values, under `metric_key`."""

    names: Sequence[str]
    backbone: str
    """Area 0 or level 2."""
    loopbacks: Mapping[tuple[str, str], float]
    """By area and router, the metric with which it announces its own loopback there."""
    announcements: Sequence[Announcement]
    is_isis: bool


def metric_key(area: str, is_multicast: bool = False) -> str:
    return f"{'multicast ' * is_multicast}metric in {area}"
