"""From records to the links and LANs that all their ends report."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from ipaddress import IPv4Network
from itertools import product

from simnet.inputs.networks.areas import HOST, metric_key
from simnet.inputs.networks.databases.records import Port, Record, Section


@dataclass(eq=False)
class Link:
    """A link between two routers, or a LAN between any number."""

    ports: dict[str, Port]
    """By router."""
    lan: str = ""
    metrics: dict[str, dict[str, float]] = field(default_factory=dict)
    """By `metric_key`, and then by router."""
    subnets: set[IPv4Network] = field(default_factory=set)
    """Those that it may be: both its ends announce them, with its metric."""


@dataclass
class Gaps:
    """What the records refer to, but do not confirm."""

    routers: set[str] = field(default_factory=set)
    lans: set[str] = field(default_factory=set)
    one_sided: set[str] = field(default_factory=set)


def newest_records(sections: list[Section]) -> dict[str, list[Record]]:
    """By area. Of two copies with one sequence number, a withdrawn or a longer one counts."""

    def recency(record: Record) -> tuple[int, bool, int]:
        stated = sum(1 + len(port.values) for port in (*record.ports, *record.details))
        return record.sequence, record.is_withdrawn, stated - record.unlisted

    areas: dict[str, dict[tuple[str, str, str], Record]] = defaultdict(dict)
    for section in sections:
        for record in section.records:
            kept, key = areas[section.area], (record.kind, record.name, record.part)
            kept[key] = max(record, kept.get(key, record), key=recency)
    return {area: list(areas[area].values()) for area in sorted(areas)}


def links_of(areas: dict[str, list[Record]], infers_lans: bool) -> tuple[list[Link], Gaps]:
    """With `infers_lans`, the routers that report a LAN make it up if its own record is missing."""
    gaps, found = Gaps(), []
    for is_multicast, (area, records) in product((False, True), areas.items()):
        if not is_multicast or any(port.is_multicast for r in records for port in r.ports):
            own = [_of_topology(record, is_multicast) for record in records]
            # A LAN's record is for all topologies, so its routers need not all report it in this.
            links = list(_of_area(own, infers_lans, Gaps() if is_multicast else gaps))
            _describe(links, metric_key(area, is_multicast), records)
            found.append(links)
    return _merged(found), gaps


def _of_topology(record: Record, is_multicast: bool) -> Record:
    ports = [p for p in record.ports if p.is_multicast == is_multicast or record.kind == "network"]
    return replace(record, ports=ports)


def _describe(links: list[Link], key: str, records: list[Record]) -> None:
    subnets = defaultdict[tuple[str, float], set[IPv4Network]](set)
    for record in records:
        for prefix, metric in record.prefixes.items():
            if record.kind == "router" and prefix.prefixlen < HOST:
                subnets[record.name, metric].add(prefix)
    for link in links:
        link.metrics[key] = {router: port.values["cost"] for router, port in link.ports.items()}
        link.subnets = set.intersection(*(subnets[each] for each in link.metrics[key].items()))


def _of_area(records: list[Record], infers_lans: bool, gaps: Gaps) -> Iterator[Link]:
    described = {(r.kind, r.name) for r in records if r.kind == "network" or r.is_main}
    reports = _reports(records)
    members: dict[str, set[str]] = defaultdict(set)
    for record in records:
        if record.kind == "network" and not record.is_withdrawn:
            members[record.name].update(port.neighbour for port in record.ports)
    on_lans: dict[str, dict[str, Port]] = defaultdict(dict)
    for (router, neighbour, to_lan), ports in reports.items():
        is_described = ("network" if to_lan else "router", neighbour) in described
        if not is_described:
            (gaps.lans if to_lan else gaps.routers).add(neighbour)
        if to_lan:
            confirmed = int(router in members[neighbour] or (infers_lans and not is_described))
            if confirmed:
                on_lans[neighbour][router] = min(ports, key=lambda port: port.values["cost"])
        else:
            back = reports.get((neighbour, router, False), []) if router != neighbour else []
            confirmed = len(back)
            if router < neighbour:
                yield from (Link({router: a, neighbour: b}) for a, b in _paired(ports, back))
        if is_described and confirmed < len(ports):
            gaps.one_sided.add(f"{router} > {neighbour}")
    for lan, routers in members.items():
        for router in routers - on_lans[lan].keys():
            if ("router", router) in described:
                gaps.one_sided.add(f"{lan} > {router}")
            else:
                gaps.routers.add(router)
    yield from (Link(ports, lan) for lan, ports in on_lans.items() if len(ports) > 1)


def _reports(records: list[Record]) -> dict[tuple[str, str, bool], list[Port]]:
    """The ports from each router to each neighbour, with their TE values."""
    live = [r for r in records if r.kind in ("router", "opaque") and not r.is_withdrawn]
    # IS-IS uses no fragment of a router whose first one is missing.
    routers = {record.name for record in live if record.is_main}
    reports = defaultdict(list)
    for record in live:
        for port in record.ports:
            if record.name in routers and "cost" in port.values:
                reports[record.name, port.neighbour, port.to_lan].append(port)
    for ports in reports.values():
        highest = max(port.precedence for port in ports)
        ports[:] = [port for port in ports if port.precedence == highest]
    for record in live:
        for detail in record.details:
            keys = ((record.name, detail.neighbour, to_lan) for to_lan in (False, True))
            _add_detail(detail, [port for key in keys for port in reports.get(key, ())])
    return reports


def _add_detail(detail: Port, ports: list[Port]) -> None:
    """If it may be of several parallel links, they all take its risks, and none its values."""
    shared = {port: len(port.local & detail.local) for port in ports if port.may_be(detail)}
    best = [port for port, count in shared.items() if count == max(shared.values())]
    for port in best:
        port.add(detail if len(best) == 1 else Port("", risks=detail.risks))


def _paired(there: list[Port], back: list[Port]) -> list[tuple[Port, Port]]:
    """Ends of parallel links belong together if they name each other, or else if their addresses
    are closest, as in one subnet, or else if their metrics are."""

    def distance(pair: tuple[Port, Port]) -> tuple[int, int, float]:
        a, b = pair
        apart = (int(x) ^ int(y) for x, y in product(a.addresses, b.addresses))
        bits = min(apart, default=2**32).bit_length()
        return -_mentions(a, b), bits, abs(a.values["cost"] - b.values["cost"])

    partners: dict[Port, Port] = {}
    taken = set()
    for a, b in sorted(product(there, back), key=distance):
        if a not in partners and b not in taken:
            partners[a] = b
            taken.add(b)
    return [(port, partners[port]) for port in there if port in partners]


def _mentions(a: Port, b: Port) -> int:
    return len(a.local & b.remote) + len(a.remote & b.local)


def _merged(areas: list[list[Link]]) -> list[Link]:
    """A link that is in several areas or levels counts once, with the costs of the first."""
    links: list[Link] = []
    earlier: dict[str, list[Link]] = defaultdict(list)
    for area in areas:
        start, matched = len(links), set()
        for link in area:
            near = (old for router in link.ports for old in earlier[router] if old not in matched)
            twins = [old for old in near if _may_be_same(old, link)]
            if not twins or _has_a_spare_subnet(link, earlier):
                links.append(link)
                continue
            matched.add(twin := min(twins, key=partial(_difference, link)))
            twin.metrics |= link.metrics
            for router, port in link.ports.items():
                twin.ports.setdefault(router, port).add(port)
        for link in links[start:]:
            for router in link.ports:
                earlier[router].append(link)
    return links


def _has_a_spare_subnet(link: Link, earlier: dict[str, list[Link]]) -> bool:
    """Without the ports' addresses, two cables in different levels show only by their subnets."""
    if link.lan or not link.subnets or any(port.local for port in link.ports.values()):
        return False
    if any(key.startswith("multicast") for key in link.metrics):
        return False
    others = [
        old for old in earlier[next(iter(link.ports))] if old.ports.keys() == link.ports.keys()
    ]
    known = sum(bool(old.subnets & link.subnets or not old.subnets) for old in others)
    return len(link.subnets) > known


def _may_be_same(one: Link, other: Link) -> bool:
    """Each level of IS-IS may have another name for a LAN, and only some of its routers."""
    if one.lan and one.lan == other.lan:
        return True
    ours, theirs = (
        {each for port in link.ports.values() for each in port.local | port.remote}
        for link in (one, other)
    )
    pairs = (set(one.ports), set(other.ports)), (ours, theirs)
    return bool(one.lan) == bool(other.lan) and all(a <= b or b <= a for a, b in pairs)


def _difference(one: Link, other: Link) -> tuple[bool, int]:
    costs = ({(name, p.values["cost"]) for name, p in link.ports.items()} for link in (one, other))
    return one.lan != other.lan, len(set.symmetric_difference(*costs))
