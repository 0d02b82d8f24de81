"""Turns a terminal session into records, line by line, and passes over all else in it."""

import re
from functools import cache
from ipaddress import IPv4Address

from simnet.inputs.networks.databases.dialects import PATTERNS
from simnet.inputs.networks.databases.records import (
    UNUSABLE_METRIC,
    Capture,
    Port,
    Protocol,
    Record,
    Section,
    prefix_of,
)
from simnet.inputs.networks.speeds import TE_DIGITS

_MAX_AGE = 3600
_SIGN_BIT = 0x80000000
_OVERLOAD_BIT, _ATTACHED_BIT = 0x4, 0x8
_BITS = {"": 1, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_LONGEST_LINE = 500
# A pager erases its mark with backspaces, which some logs spell ^H. The mark of `less` is a colon.
_TERMINAL_MARKS = re.compile(
    r"(?m)(^:)?\x1b\[[\d;?]*[A-Za-z]|--More--(\(\d+%\))?|---\(more[ \d%]*\)---|[\b\a]|\^H"
)
# These lines go on in the next: a long LSP id, a TLV of Junos, and FRRouting's list of addresses.
_CONTINUED = re.compile(r"(\.\w\w-\w\w) \\\s+|(, length \d+:)\s+(?=\d|Local )|(\(es\):) \d+\s+#0:")


def scan(text: str) -> Capture:
    text = _CONTINUED.sub(r"\1\2\3 ", _TERMINAL_MARKS.sub("", text.replace("\xa0", " ")))
    scanner, meaning = Scanner(), cache(_meaning)
    groups: dict[str, str] = {}
    for line in text.split("\n"):
        action, groups = meaning(line)
        if line.strip():
            scanner.take(action, groups)
    if groups.keys() & {"cost", "rate", "microseconds", "numbers"} and text[-1].isdigit():
        scanner.capture.notes.append(
            "The file ends in a number, which may be cut off (save it up to the next prompt)."
        )
    if scanner.has_unread_risks():
        scanner.capture.notes.append(
            "Some shared-risk values are in a form that is not read (add [[network.risk_group]])."
        )
    return scanner.capture


def _meaning(line: str) -> tuple[str, dict[str, str]]:
    words = " ".join(line.split())[:_LONGEST_LINE]
    for action, pattern in PATTERNS:
        if match := pattern.match(words):
            return action, {k: v for k, v in match.groupdict().items() if v is not None}
    return "", {}


class Scanner:
    """The place in a session. Each kind of line in `dialects` has a method here."""

    def __init__(self) -> None:
        self.capture = Capture()
        self._with_risks: list[Port] = []
        self._lists_risks = False
        self.prompt()

    def take(self, action: str, groups: dict[str, str]) -> None:
        # A line of bare numbers lists shared risks only straight after their heading.
        self._lists_risks &= action == "risk_numbers"
        if action:
            getattr(self, action)(**groups)

    def prompt(self, process: str = "") -> None:
        self._process, self._is_v3 = process, False
        self._section: Section | None = None
        self._leave_record()

    def _leave_record(self) -> None:
        """Until the next record, lines go to one that nothing keeps."""
        self._record, self._port, self._header = Record(), Port(""), dict[str, str]()

    def process(self, name: str = "", v3: str = "") -> None:
        self.prompt(name or self._process)
        self._is_v3 = bool(v3)

    def ospf_area(self, area: str, v3: str = "") -> None:
        if area.isdigit() and int(area) < 2**32:
            area = str(IPv4Address(int(area)))
        self._open("ospfv3" if v3 or self._is_v3 else "ospf", f"area {area}")

    def isis_level(self, level: str, process: str = "") -> None:
        self._process = process or self._process
        self._open("isis", f"level {level}")

    def _open(self, protocol: Protocol, area: str) -> Section:
        self._section = Section(protocol, self._process, area)
        self.capture.sections.append(self._section)
        self._leave_record()
        return self._section

    def _start(self, protocol: Protocol) -> Record:
        section = self._section
        if section is None or (section.protocol == "isis") != (protocol == "isis"):
            section = self._open(protocol, "")
        self._leave_record()
        section.records.append(self._record)
        return self._record

    def last_line(self) -> None:
        if self._section:
            self._section.is_whole = bool(self._section.area)

    def system(self, system: str, hostname: str) -> None:
        self.capture.hostnames[system.lower()] = hostname

    def lsa(self, age: str, **header: str) -> None:
        # The age's highest bit is DoNotAge.
        self._start("ospfv3" if self._is_v3 else "ospf").is_withdrawn = int(age) % 2**15 >= _MAX_AGE
        self.lsa_header(**header)

    def lsa_header(self, sequence: str = "", links: str = "", border: str = "", **ids: str) -> None:
        record, header = self._record, self._header
        header |= ids
        record.is_border |= bool(border)
        record.unlisted += int(links or 0)
        if sequence:
            record.sequence = int(sequence, 16) ^ _SIGN_BIT  # OSPF's numbers are signed.
        if ids and len(header) == 3:
            kind = header["kind"].lower()
            if "opaq" in kind:
                record.kind, record.name, record.part = "opaque", header["origin"], header["id"]
            elif kind.startswith("network"):
                record.kind, record.name, record.part = "network", header["id"], header["origin"]
            elif kind.startswith("router"):
                record.kind, record.name = "router", header["id"]

    def ospf_link(self, kind: str, **values: str) -> None:
        self._port = Port("", to_lan="Transit" in kind)
        if "Virtual" in kind:
            self._record.has_virtual_link = True
        else:
            (self._record.stubs if "Stub" in kind else self._record.ports).append(self._port)
        self.values(**values)

    def summary_mask(self, mask: str) -> None:
        self._header["mask"] = mask

    def summary_metric(self, cost: str) -> None:
        """The summary of a boundary router has its id, and a mask of 0."""
        record, header = self._record, self._header
        if (
            header.keys() == {"kind", "id", "origin", "mask"}
            and "summary" in header["kind"].lower()
        ):
            prefix = prefix_of(header["id"], header["mask"])
            if prefix and (prefix.prefixlen or header["id"] == "0.0.0.0"):
                record.kind, record.name, record.part = "summary", header["origin"], header["id"]
                record.prefixes[prefix] = float(cost)
                record.is_withdrawn |= int(cost) == UNUSABLE_METRIC

    def attached(self, neighbour: str) -> None:
        self._record.ports.append(Port(neighbour, values={"cost": 0}))

    def te_link(self, neighbour: str) -> None:
        self._port = Port(neighbour)
        self._record.details.append(self._port)

    def lsp(
        self,
        node: str,
        fragment: str,
        sequence: str,
        lifetime: str,
        bit: str = "",
        attached: str = "",
    ) -> None:
        record = self._start("isis")
        record.name, is_lan = _node(node)
        record.kind, record.part = "network" if is_lan else "router", fragment.lstrip("0")
        record.sequence = int(sequence, 16)
        record.is_withdrawn = lifetime[0] in "0("  # FRR counts down to the removal in brackets.
        record.is_overloaded = bit == "1" if bit else None
        record.is_attached = attached == "1"

    def flagged_lsp(self, sequence: str, flags: str, **header: str) -> None:
        """Arista's sequence numbers are decimal, and its bits are words."""
        bit, attached = (str(int(word in flags)) for word in ("Overload", "Att"))
        self.lsp(sequence=f"{int(sequence):x}", bit=bit, attached=attached, **header)

    def attributes(self, bits: str) -> None:
        self._record.is_overloaded = bool(int(bits, 16) & _OVERLOAD_BIT)
        self._record.is_attached = bool(int(bits, 16) & _ATTACHED_BIT)

    def identity(self, hostname: str = "", router_id: str = "") -> None:
        self._record.hostname = self._record.hostname or hostname
        self._record.router_id = self._record.router_id or router_id
        self.other_entry()

    def neighbour(
        self, neighbour: str, cost: str, summary: str = "", narrow: str = "", multicast: str = ""
    ) -> None:
        precedence = 0 if summary else 1 if narrow else 2
        self._port = Port(
            *_node(neighbour), precedence, {"cost": float(cost)}, is_multicast=bool(multicast)
        )
        self._record.ports.append(self._port)

    def prefix(self, address: str, mask: str, cost: str) -> None:
        if prefix := prefix_of(address, mask):
            self._record.prefixes.setdefault(prefix, float(cost))
        self.other_entry()

    def other_entry(self) -> None:
        self._port = Port("")

    def values(
        self, neighbour: str = "", local: str = "", remote: str = "", **numbers: str
    ) -> None:
        """Where a port states a value twice, the first counts."""
        port = self._port
        port.neighbour = port.neighbour or neighbour
        port.local |= _interface(local)
        port.remote |= _interface(remote)
        if "cost" in numbers and "cost" not in port.values:
            port.values["cost"] = float(numbers["cost"])
            self._record.unlisted -= 1
        if "microseconds" in numbers:
            port.values.setdefault("delay", int(numbers["microseconds"]) / 1000)
        if rate := float(numbers.get("rate", 0)):
            # Without a unit it is in bytes a second, as the protocols carry it.
            bits = _BITS[numbers["prefix"]] if "prefix" in numbers else 8
            port.values.setdefault("capacity", float(f"{rate * bits / 1e6:.{TE_DIGITS}g}"))

    def risk_heading(self, neighbour: str = "", numbers: str = "") -> None:
        if neighbour:
            self._port = Port(*_node(neighbour))
            self._record.details.append(self._port)
        if self._record.kind:
            self._with_risks.append(self._port)
        self._lists_risks = True
        self.risk_numbers(numbers)

    def risk_numbers(self, numbers: str) -> None:
        if self._lists_risks and self._port in self._record.details[-1:]:
            self._port.risks.update(re.findall(r"\d+", numbers))

    def has_unread_risks(self) -> bool:
        return not all(port.risks for port in self._with_risks)


def _node(node: str) -> tuple[str, bool]:
    """An IS-IS node's name, and whether it is a LAN's pseudonode, such as `paris.02`."""
    return (node[:-3], False) if node.endswith(".00") else (node, True)


def _interface(word: str) -> set[int | IPv4Address]:
    """OSPF writes the index of an unnumbered interface as an address, such as 0.0.0.7."""
    if "." in word and not word.startswith("0."):
        return {IPv4Address(word)}
    index = int(IPv4Address(word)) if "." in word else int(word or 0)
    return {index} if index else set()
