"""What a link-state database says, in the same terms for OSPF and IS-IS."""

from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv4Network
from typing import Literal

Protocol = Literal["ospf", "isis", "ospfv3"]
UNUSABLE_METRIC = 2**24 - 1
"""RFC 5305 keeps a link with this metric out of all routes."""
_HOST_MASK = IPv4Address("255.255.255.255")


def prefix_of(address: str, mask: str = "32") -> IPv4Network | None:
    """None if the line is damaged."""
    try:
        return IPv4Network(f"{address}/{mask}", strict=False)
    except ValueError:
        return None


@dataclass(eq=False)
class Port:
    """One end's report of a link, to a router or a LAN."""

    neighbour: str
    to_lan: bool = False
    precedence: int = 0
    """IS-IS may report a link several times: in Junos's summary, with a narrow metric, and with a
    wide one. The last of these counts."""
    values: dict[str, float] = field(default_factory=dict)
    """The cost, the capacity in Mbit/s and the delay in ms, where they are stated."""
    local: set[int | IPv4Address] = field(default_factory=set)
    """The interface's addresses and indices. `remote` has those of the other end."""
    remote: set[int | IPv4Address] = field(default_factory=set)
    risks: set[str] = field(default_factory=set)
    is_multicast: bool = False
    """It is of IS-IS's IPv4 multicast topology (RFC 5120)."""

    @property
    def addresses(self) -> set[IPv4Address]:
        return {each for each in self.local if isinstance(each, IPv4Address)}

    def may_be(self, other: "Port") -> bool:
        """Whether two reports of one router can be of the same interface."""
        ours, theirs = self.addresses, other.addresses
        return not (ours and theirs and ours.isdisjoint(theirs))

    def add(self, other: "Port") -> None:
        self.values = other.values | self.values
        self.remote |= other.remote
        self.risks |= other.risks


@dataclass(eq=False)
class Record:
    """An LSA, or a fragment of an LSP."""

    kind: str = ""
    """Only those of the kinds "router", "network", "opaque" and "summary" are used."""
    name: str = ""
    """The router or LAN that it describes."""
    part: str = ""
    """Tells apart the records of one name."""
    sequence: int = 0
    is_withdrawn: bool = False
    is_overloaded: bool | None = None
    is_border: bool = False
    hostname: str = ""
    router_id: str = ""
    unlisted: int = 0
    """How many of the links that an OSPF router counts are not listed."""
    has_virtual_link: bool = False
    ports: list[Port] = field(default_factory=list)
    details: list[Port] = field(default_factory=list)
    """TE values and shared risks that are listed apart from their ports."""
    is_attached: bool = False
    prefixes: dict[IPv4Network, float] = field(default_factory=dict)
    """With their metrics: those of an LSP, or that of a summary."""
    stubs: list[Port] = field(default_factory=list)
    """OSPF lists a prefix as a link, with the mask in place of the interface."""

    def stub_hosts(self) -> dict[IPv4Network, float]:
        hosts = (stub for stub in self.stubs if _HOST_MASK in stub.local and "cost" in stub.values)
        return {
            prefix: stub.values["cost"] for stub in hosts if (prefix := prefix_of(stub.neighbour))
        }

    @property
    def is_main(self) -> bool:
        """Whether it is a router's LSA, or the first fragment of a router's LSP."""
        return self.kind == "router" and not self.part


@dataclass(eq=False)
class Section:
    """The records under one heading: of one area or level, as one command printed them."""

    protocol: Protocol
    process: str
    area: str
    records: list[Record] = field(default_factory=list)
    is_whole: bool = False
    """It has FRRouting's last line, which counts the records."""


@dataclass
class Capture:
    """All that a terminal session says."""

    sections: list[Section] = field(default_factory=list)
    hostnames: dict[str, str] = field(default_factory=dict)
    """By system id, from `show isis hostname`."""
    notes: list[str] = field(default_factory=list)
