"""From the records' prefixes to who announces which loopback where."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping
from ipaddress import IPv4Network

from simnet.inputs.networks.areas import HOST, Announcement, Areas
from simnet.inputs.networks.databases.notes import COMMANDS, naming
from simnet.inputs.networks.databases.records import Record

BACKBONES = {"ospf": "area 0.0.0.0", "isis": "level 2"}
_SUMMARIES = "`show ip ospf database summary` (IOS XR: without `ip`) on a border router of each"

Prefixes = dict[tuple[str, str], dict[IPv4Network, float]]
"""By area and router, each prefix's metric."""


class Announcers:
    """Where the database does not show what is announced, every border is taken to announce every
    loopback, as routers do by default. `gaps` then says so."""

    def __init__(
        self, records: Mapping[str, list[Record]], names: Mapping[str, str], protocol: str
    ) -> None:
        self._protocol, self._backbone = protocol, BACKBONES[protocol]
        self._own: Prefixes = defaultdict(dict)
        self._summaries: Prefixes = defaultdict(dict)
        self._members: dict[str, set[str]] = {area: set() for area in records}
        self._ids: dict[str, str] = {}
        self._attached: set[str] = set()
        for area, each in records.items():
            for record in each:
                if record.name in names and not record.is_withdrawn:
                    self._add(area, names[record.name], record)
        self._loopback = self._loopbacks()
        self._sorted = sorted((int(p.network_address), name) for name, p in self._loopback.items())
        self._core = self._members.get(self._backbone, set())
        self._unlisted = sorted(set(names.values()) - self._loopback.keys())
        summarized = {area for area, _ in self._summaries}
        self._unsummarized = [a for a in records if protocol == "ospf" and a not in summarized]

    def areas(self) -> Areas:
        loopbacks = {}
        for area, routers in self._members.items():
            for name in routers:
                if (prefix := self._loopback.get(name)) in self._own[area, name]:
                    loopbacks[area, name] = self._own[area, name][prefix]
                elif not prefix and (
                    self._is_isis or area == self._backbone or name not in self._core
                ):
                    loopbacks[area, name] = 0
        announced = [*self._stated(), *self._assumed(loopbacks)]
        return Areas([*self._members], self._backbone, loopbacks, announced, self._is_isis)

    def gaps(self) -> list[str]:
        lacks = {
            f"The summaries of these areas are missing (add {_SUMMARIES})": self._unsummarized,
            f"These routers announce no loopback (save all of {COMMANDS[self._protocol]})": (
                self._unlisted
            ),
        }
        assumed = "Every border router is taken to announce what is missing, without ranges."
        found = naming(lacks)
        return [" ".join(["Routes between areas are not certain.", *found, assumed])] * bool(found)

    @property
    def _is_isis(self) -> bool:
        return self._protocol == "isis"

    def _add(self, area: str, name: str, record: Record) -> None:
        if record.kind == "summary":
            self._summaries[area, name] |= record.prefixes
        elif record.kind == "router":
            self._members[area].add(name)
            self._own[area, name] |= record.prefixes | record.stub_hosts()
            self._ids[name] = record.router_id or self._ids.get(name, record.name)
            if record.is_main and record.is_attached and area != self._backbone:
                self._attached.add(name)

    def _loopbacks(self) -> dict[str, IPv4Network]:
        """A router's id if it announces that, or else its cheapest host route. Of the routers that
        announce one, the owner has the lowest metric."""
        offers = defaultdict[IPv4Network, list[tuple[bool, float, str]]](list)
        for (_, name), prefixes in self._own.items():
            for prefix, metric in prefixes.items():
                if prefix.prefixlen == HOST:
                    is_id = str(prefix.network_address) == self._ids[name]
                    offers[prefix].append((not is_id, metric, name))
        owned = sorted((min(each), prefix) for prefix, each in offers.items())
        return {name: prefix for (_, _, name), prefix in reversed(owned)}

    def _stated(self) -> Iterator[Announcement]:
        """In IS-IS, a border router lists others' prefixes among its own."""
        listed = self._summaries
        if self._is_isis:
            others = set().union(*(m for a, m in self._members.items() if a != self._backbone))
            listed = {key: each for key, each in self._own.items() if key[1] in self._core & others}
            for name in sorted(self._attached):
                yield Announcement("level 1", name, 0, 0.0, [*self._ids])
        for (area, name), prefixes in listed.items():
            for prefix, metric in prefixes.items():
                if prefix != self._loopback.get(name) or not self._is_isis:
                    covers = self._within(prefix) if prefix.prefixlen else [*self._ids]
                    if covers and (prefix.prefixlen or area != self._backbone):
                        yield Announcement(area, name, prefix.prefixlen, metric, covers)

    def _assumed(self, loopbacks: Mapping[tuple[str, str], float]) -> Iterator[Announcement]:
        for area, routers in self._members.items():
            others = set().union(*(m for a, m in self._members.items() if a != area))
            for border in sorted(routers & self._core & others):
                covers: list[str] = []
                if area in self._unsummarized:
                    covers = [*self._ids]
                elif area == self._backbone:
                    covers = self._unlisted
                elif any(p.prefixlen == HOST for p in self._summaries.get((area, border), ())):
                    # When an area is cut in two, each part hears of the other from its borders.
                    covers = [*self._unlisted, *(n for n in routers if (area, n) in loopbacks)]
                yield from (Announcement(area, border, HOST, math.nan, [name]) for name in covers)

    def _within(self, prefix: IPv4Network) -> list[str]:
        first = bisect_left(self._sorted, int(prefix.network_address), key=lambda each: each[0])
        last = bisect_right(self._sorted, int(prefix.broadcast_address), key=lambda each: each[0])
        return [name for _, name in self._sorted[first:last]]
