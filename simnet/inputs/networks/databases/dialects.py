"""The lines that matter in each vendor's output.

A line is matched from its start, with single spaces between its words, and the first pattern that
fits counts. Each pattern stands under the method of `scanning.Scanner` that takes its groups.
"""

import re

SYSTEM_ID = r"[\da-fA-F]{4}\.[\da-fA-F]{4}\.[\da-fA-F]{4}"
_BYTE = r"(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)"
_IP = rf"{_BYTE}(?:\.{_BYTE}){{3}}\b"
_NODE = r"\S+\.[\da-fA-F]{2}"
_LSP = rf"(?P<node>{_NODE})-(?P<fragment>[\da-fA-F]{{2}})"
_TO = rf"(?P<neighbour>{_NODE})\b"
_SEQUENCE = r"(?P<sequence>[\da-fA-F]{1,8})\b"
_COST = r"(?P<cost>\d{1,8})\b"
_PREFIX = rf"(?P<address>{_IP})[/ ](?P<mask>[\d.]+)"
_METRIC = r"(?P<cost>\d{1,10})\b"
_US = r"(?P<microseconds>\d{1,8})\b"
_RATE = r"(?P<rate>\d{1,15}(?:\.\d+)?(?:e\+\d\d)?)"
_BPS = rf"{_RATE}(?P<prefix>[kMGT]?)bps"

# FRRouting follows Cisco's wording closely, so the two share a table for each protocol.
_CISCO_AND_FRR_OSPF = {
    "process": [
        r"OSPF(?P<v3>v3)? .*?Router with ID \(\S+\)(?: \(Process ID (?P<name>[^)]+)\))?",
        r"(?:OSPF Instance|VRF Name): (?P<name>\S+)$",
    ],
    "ospf_area": [r"[\w -]*(?:Link States|Opaque-LSA) \(Area (?P<area>[\d.]+)"],
    "lsa": [r"LS age: (?:MAXAGE\()?(?P<age>\d{1,5})"],
    "lsa_header": [
        r"LS Type: (?P<kind>.+)",
        r"Link State ID: (?P<id>\S+)",
        r"Advertising Router: (?P<origin>\S+)",
        rf"LS Seq Number: (?:0x)?{_SEQUENCE}",
        r"Number of Links: (?P<links>\d{1,5})",
        r"(?P<border>Area Border Router|Flags: 0x\w+ : ABR)",
    ],
    "ospf_link": [r"Link connected to: (?P<kind>.+)"],
    "summary_mask": [r"Network Mask: /(?P<mask>\d\d?)$"],
    "summary_metric": [rf"(?:TOS|MTID): 0 Metric: {_COST}"],
    "attached": [rf"(?i:attached router):? (?P<neighbour>{_IP})"],
    "te_link": [rf"Link[ -]ID ?: (?P<neighbour>{_IP})"],
    "values": [
        r"\(Link ID\) [^:]+: (?P<neighbour>\S+)",
        rf"(?:\(Link Data\) [^:]+|Interface Address |Link Data ?): (?P<local>{_IP})",
        rf"Neighbor Address ?: (?P<remote>{_IP})",
        rf"TOS 0 Metrics?: {_COST}",
        rf"Maximum [Bb]andwidth ?: {_RATE}(?: \(Bytes/sec\))?$",
        rf"Unidir Link (?:Avg|Min) Delay ?: {_US}",
    ],
}
_CISCO_AND_FRR_ISIS = {
    "process": [r"(?:Tag|Area) (?P<name>\S+):$"],
    "isis_level": [r"IS-IS (?:(?P<process>\S+) )?\(?[Ll]evel[- ](?P<level>[12])\)? (?i:link|LSP)"],
    "lsp": [
        rf"{_LSP} ?[*!#?]* (?:\d+ )?0x{_SEQUENCE} 0x\w+ (?P<lifetime>\(?\d+|\*)"
        r"(?:.* (?P<attached>[01])/[01]/(?P<bit>[01]))?"
    ],
    "last_line": [r"\d+ LSPs$"],
    "system": [rf"(?:[12*] )+(?P<system>{SYSTEM_ID}) (?P<hostname>\S+)$"],
    "identity": [
        r"Hostname ?: (?P<hostname>\S+)",
        rf"(?:(?:TE )?Router ID|IP router id) ?: (?P<router_id>{_IP})",
    ],
    "neighbour": [
        rf"Metric: {_COST} (?:(?P<narrow>IS)|IS-Extended) {_TO}",
        rf"(?:(?P<narrow>IS)|Extended) Reachability: {_TO} \(Metric: {_COST}\)",
        rf"Metric: {_COST} MT \(IPv4 (?P<multicast>Multicast)\) IS-Extended {_TO}",
        rf"MT Reachability: {_TO} \(Metric: {_COST}\) ipv4-(?P<multicast>multicast)",
    ],
    "prefix": [
        rf"Metric: {_METRIC} IP(?:-\w+)* {_PREFIX}",
        rf"(?:Extended )?IP Reachability: {_PREFIX} \(Metric: {_METRIC}",
    ],
    "values": [
        rf"(?:Local )?Interface IP Address(?:\(es\))?: (?P<local>{_IP})",
        rf"(?:Remote Interface|Neighbor) IP Address(?:\(es\))?: (?P<remote>{_IP})",
        r"(?i:Local Interface (?:ID|index)) ?: (?P<local>\d{1,10})(?:, .*: (?P<remote>\d{1,10}))?",
        rf"Physical (?:LINK )?BW: {_RATE} (?P<prefix>k)bits/sec",
        rf"(?:\w+ Average Link|Link Average|Link Min/Max) Delay: {_US}",
        rf"Uni Link Delay\((?:Avg\.|Min/Max)\) A-bit:\d (?:Value|Min):{_US}",
    ],
}
_JUNOS_OSPF = {
    "ospf_area": [r"OSPF(?P<v3>3)? (?:link state )?database, [Aa]rea (?P<area>[\d.]+)"],
    "lsa": [
        rf"(?P<kind>[A-Za-z]+) ?\*?(?P<id>{_IP}) (?P<origin>{_IP}) 0x{_SEQUENCE} (?P<age>\d{{1,5}})"
    ],
    "lsa_header": [r"bits 0x\w*?(?:(?P<border>[13579bdf])|\w), link count (?P<links>\d{1,5})"],
    "ospf_link": [rf"id (?P<neighbour>{_IP}), data (?P<local>{_IP}), [Tt]ype (?P<kind>\w+)"],
    "summary_mask": [rf"mask (?P<mask>{_IP})"],
    "summary_metric": [rf"(?:Topology default \(ID 0\) -> Metric:|TOS 0x0, metric) {_COST}"],
    "te_link": [rf"LinkID \(2\), length 4: (?P<neighbour>{_IP})"],
    "values": [
        rf"(?:Topology|TOS) count:? \d+, (?:Default|TOS 0) metric:? {_COST}",
        rf"LocIfAdr \(3\), length \d+: (?P<local>{_IP})",
        rf"RemIfAdr \(4\), length \d+: (?P<remote>{_IP})",
        r"LinkLocalRemoteId.*: Local (?P<local>\d{1,10}), Remote (?P<remote>\d{1,10})",
        rf"MaxBW \(6\), length 4: {_BPS}",
    ],
}
_JUNOS_ISIS = {
    "lsp": [rf"{_LSP} Sequence: 0x{_SEQUENCE}, Checksum: \w+, Lifetime: (?P<lifetime>\d+)"],
    "attributes": [r"Checksum: \w+, Sequence: \w+, Attributes: 0x(?P<bits>[\da-f]+) "],
    "neighbour": [
        rf"(?P<summary>IPV4 Unicast IS|IS) neighbor: {_TO} Metric: {_COST}",
        rf"(?:(?P<narrow>IS)|IS extended) neighbor: {_TO}, (?:\w+, )?Metric: default {_COST}",
        rf"IPV4 (?P<multicast>Multicast) IS neighbor: {_TO} Metric: {_COST}",
    ],
    "prefix": [rf"(?:IP|IPV4 Unicast) prefix: {_PREFIX} Metric: {_METRIC}"],
    "values": [
        rf"IP address: (?P<local>{_IP})",
        rf"Neighbor's IP address: (?P<remote>{_IP})",
        rf"Maximum bandwidth: {_BPS}",
        rf"Unidirectional link delay: {_US}",
    ],
}
_ARISTA_AND_NX_OS_ISIS = {
    "process": [r"IS-IS (?:Instance|Process): (?P<name>\S+) (?:LSP database )?VRF"],
    "flagged_lsp": [
        rf"(?:[HU] )*{_LSP} (?P<sequence>\d{{1,10}}) \d+ (?P<lifetime>\d+) "
        r"(?:\d+ )?L[12] .*<(?P<flags>.*)>"
    ],
    "neighbour": [rf"(?:IS Neighbor|Extended IS) : {_TO} Metric ?: {_COST}"],
    "prefix": [rf"(?:Reachability|Extended IP) : {_PREFIX} Metric ?: {_METRIC}"],
    "values": [
        rf"(?:IPv4 Interface Address|Interface IP Address ): (?P<local>{_IP})",
        rf"(?:IPv4 Neighbor Address|IP Neighbor Address ): (?P<remote>{_IP})",
        rf"Maximum link BW: {_RATE} (?P<prefix>[kMGT]?)bps",
        rf"(?:Average|Min/Max) unidirectional link delay: {_US}(?:/\d+)? us",
    ],
    "other_entry": [r"(?:IS Neighbor|Reachability|MtExtend IS|MT-IPv6).* : "],
}
_ANY = {
    "prompt": [r"[\w@:/.()-]+[#>](?:.* (?:instance|logical-system) (?P<process>\S+))?"],
    "risk_numbers": [r"(?:\[\d+\]: )?(?P<numbers>\d[\d, ]*)$"],
    "risk_heading": [
        rf"(?:[\w ]*SRLG(?: neighbor)?|Shared Risk Link Group): (?:Neighbor )?{_TO}(?:,|$)",
        r".*(?:SRLG|Shared Risk)(?:(?: Values| \(16\), length \d+)?: (?P<numbers>\d[\d, ]*)$)?",
    ],
    # The lines after a prefix, or after a link of another topology, are not of the port before.
    "other_entry": [r"Metric: |.*\(Metric: |.*(?:neighbor|prefix): .*[Mm]etric"],
}

PATTERNS = [
    (action, re.compile(pattern, re.ASCII))
    for dialect in (
        _CISCO_AND_FRR_OSPF,
        _CISCO_AND_FRR_ISIS,
        _JUNOS_OSPF,
        _JUNOS_ISIS,
        _ARISTA_AND_NX_OS_ISIS,
        _ANY,
    )
    for action, patterns in dialect.items()
    for pattern in patterns
]

_MARKS = (
    r"LS\sSeq\sNumber:",
    r"ADV\sRouter\s+Age\s",
    r"Adv\sRtr\s+Seq\s+Age\s",
    r"ATT/P/OL",
    r"A/P/O/T",
    r"Seq\sNum\s+Cksum\s+Life",
    r"Sequence:\s0x\w+,\sChecksum:",
    r"Sequence\sChecksum\sLifetime",
)
"""Of OSPF and IS-IS, in full and in brief. A brief list is refused with the right command."""


def is_database(text: str) -> bool:
    """The whole text is searched, since other commands' output may come first."""
    return any(re.search(mark, text) for mark in _MARKS)
