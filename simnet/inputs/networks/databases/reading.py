"""From a saved terminal session to a layout: the steps in their order."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from ipaddress import IPv4Address
from typing import NamedTuple

import numpy as np

from routing.errors import listing
from simnet.errors import InputError
from simnet.inputs.foreign import DATABASES_READ
from simnet.inputs.networks.areas import Areas
from simnet.inputs.networks.databases import notes as wording
from simnet.inputs.networks.databases.dialects import SYSTEM_ID
from simnet.inputs.networks.databases.hostnames import unify_names, unmatched
from simnet.inputs.networks.databases.links import Link, links_of, newest_records
from simnet.inputs.networks.databases.prefixes import BACKBONES, Announcers
from simnet.inputs.networks.databases.records import UNUSABLE_METRIC, Port, Record, Section
from simnet.inputs.networks.databases.scanning import scan
from simnet.inputs.networks.layout import Layout, Links, lay_out
from simnet.inputs.networks.limits import check_counts
from simnet.inputs.networks.rules import NetworkRules


class _Row(NamedTuple):
    """A link between two nodes, of which the head may be a LAN."""

    tail: str
    head: str
    there: Port
    back: Port
    metrics: dict[str, tuple[float, float]]
    """By `metric_key`, there and back."""


def read_database(text: str, where: str, name: str, settings: NetworkRules) -> Layout:
    for key in ("columns", "units"):
        if getattr(settings, key).model_dump(exclude_defaults=True):
            raise InputError(f"network.{key}: {where} is a router's database; leave the key out")
    capture = scan(text)
    sections = _chosen_process(capture.sections, settings.process, where)
    protocol = sections[0].protocol
    by_order = protocol == "isis" and unify_names(sections, capture.hostnames, where)
    areas = newest_records(sections)
    links, gaps = links_of(areas, infers_lans=protocol == "ospf")
    records = [record for each in areas.values() for record in each if not record.is_withdrawn]
    routers = [record for record in records if record.is_main]
    warnings = wording.gap_notes(gaps, routers, protocol) + capture.notes
    notes = wording.metric_notes(links, protocol)
    if by_order:
        linked = {router for link in links for router in link.ports}
        if any(router.ports and router.name not in linked for router in routers):
            raise unmatched(where)
        notes.append("Hostnames are matched to system ids by order (add `show isis hostname`).")
    if not links:
        advice = " ".join(warnings) or "Links of IPv6 topologies are not read."
        raise InputError(f"{where}: there is no link that both its ends report. {advice}")
    check_counts(where, len(routers), len(links))
    warnings += (of_other_areas := wording.area_notes(areas, routers))
    leads_out = bool(of_other_areas) and any(r.is_border or r.is_attached for r in routers)
    names = _node_names(routers, records)
    overloaded = tuple(names[router.name] for router in routers if router.is_overloaded)
    layout = _layout(name, names, links, notes, settings)
    used = {area: each for area, each in areas.items() if any(r.ports for r in each)}
    lacks_records, routed = leads_out or bool(gaps.routers), None
    if len(used) > 1 and "areas" in settings.ignore:
        warnings.append("The areas are merged (network.ignore), so real routes may be longer.")
    elif len(used) > 1:
        _refuse_what_is_not_followed(used, routers, where)
        announcers = Announcers(used, names, protocol)
        routed, lacks_records = announcers.areas(), lacks_records or bool(announcers.gaps())
        warnings += announcers.gaps() + wording.lan_notes(links)
    elif _differ_from_costs(layout):
        routed = Areas([*used], "", {}, [], protocol == "isis")
    layout = replace(layout, no_transit=overloaded, areas=routed, is_database=True)
    return replace(layout, warnings=tuple(warnings), lacks_records=lacks_records)


def _refuse_what_is_not_followed(
    areas: dict[str, list[Record]], routers: list[Record], where: str
) -> None:
    mend = 'or to merge the areas, set network.ignore = ["areas"]'
    if ends := sorted({router.name for router in routers if router.has_virtual_link}):
        raise InputError(
            f"{where}: routes over virtual links are not followed, and some start at "
            f"{listing(ends)}; give one area's database, {mend}"
        )
    if "" in areas or areas.keys().isdisjoint(BACKBONES.values()):
        lack = "some records' heading" if "" in areas else "the backbone, which joins its areas"
        raise InputError(f"{where}: it lacks {lack}; add all of a border router's output, {mend}")


def _differ_from_costs(layout: Layout) -> bool:
    metrics = [values for key, values in layout.values.items() if "metric" in key]
    return any((values != layout.values["cost"]).any() for values in metrics)


def _chosen_process(sections: list[Section], wanted: str | None, where: str) -> list[Section]:
    processes = defaultdict(list)
    for section in sections:
        # A brief list has no links, and must not replace the records that were printed in full.
        is_full = any(r.ports or r.details or r.hostname or r.prefixes for r in section.records)
        is_purge = section.records and all(record.is_withdrawn for record in section.records)
        if (is_full or is_purge) and section.protocol != "ospfv3":
            processes[section.protocol, section.process].append(section)
    if not processes:
        raise InputError(
            f"{where}: this is a router's output, but it lists no OSPFv2 or IS-IS links; "
            f"save {', or '.join(wording.COMMANDS.values())}. {DATABASES_READ}"
        )
    chosen = [key for key in processes if wanted in (None, *key, " ".join(key))]
    if len(chosen) == 1:
        return processes[chosen[0]]
    uses = Counter(tag for _, tag in processes)
    names = (tag if tag and uses[tag] == 1 else f"{kind} {tag}".strip() for kind, tag in processes)
    problem = "it has several processes" if wanted is None else f"{wanted!r} is not one process"
    raise InputError(f"{where}: {problem}; set network.process to one of {listing(names)}")


def _node_names(routers: list[Record], records: list[Record]) -> dict[str, str]:
    """By a router's name in the records: its hostname, or else its router id."""
    better = {r.name: r.router_id for r in routers if re.fullmatch(SYSTEM_ID, r.name)}
    better |= {r.name: r.hostname for r in records if r.hostname and r.kind != "network"}
    names = {router.name: better.get(router.name) or router.name for router in routers}
    uses = Counter(names.values())
    return {key: name if uses[name] == 1 else f"{name}#{key}" for key, name in names.items()}


def _layout(
    name: str, names: dict[str, str], links: list[Link], notes: list[str], settings: NetworkRules
) -> Layout:
    rows, segments = _rows(links, names)
    nodes = sorted({*names.values(), *segments})
    number = {node: place for place, node in enumerate(nodes)}
    tail, head = np.array([[number[row.tail], number[row.head]] for row in rows], np.int64).T
    there, back = {}, {}
    for key in ("cost", "capacity", "delay"):
        stated = [[port.values.get(key, np.nan) for port in (row.there, row.back)] for row in rows]
        there[key], back[key] = np.array(stated, np.float64).T
        half = np.isnan(there[key]) != np.isnan(back[key])
        if half.any() and getattr(settings, key) is None and key not in settings.ignore:
            there[key][half] = back[key][half] = np.fmax(there[key], back[key])[half]
            notes.append(
                f"Links whose {key} only one end states have it both ways: {half.sum():,} "
                f"(set network.{key})."
            )
    there["address"], back["address"] = np.array(
        [(_far_address(row.there, row.back), _far_address(row.back, row.there)) for row in rows]
    ).T
    for key in sorted({key for row in rows for key in row.metrics}):
        metrics = np.array([row.metrics.get(key, (np.nan, np.nan)) for row in rows])
        is_closed = (metrics == UNUSABLE_METRIC) & (not settings.two_way)
        there[key], back[key] = np.where(is_closed, np.inf, metrics).T
    risks = [frozenset(row.there.risks | row.back.risks) for row in rows]
    both_ways = Links.two_way(tail, head, there)._replace(back=back, risks=risks)
    layout = lay_out(name, nodes, both_ways, notes=notes)
    # PIM's data comes back on the cable that its join took, whatever the metric of that direction.
    usable = np.any([v < np.inf for key, v in layout.values.items() if "metric" in key], axis=0)
    return replace(layout.keeping(usable | usable[layout.opposite]), segments=tuple(segments))


def _far_address(near: Port, far: Port) -> float:
    """The neighbour's address on the link, as either end reports it, or 0."""
    stated = far.addresses or {each for each in near.remote if isinstance(each, IPv4Address)}
    return float(max(map(int, stated), default=0))


def _rows(links: list[Link], names: dict[str, str]) -> tuple[list[_Row], list[str]]:
    """With the names of the LANs that are nodes: those of more than two routers."""
    rows, segments = [], []
    for link in links:
        ends, ports = [names[router] for router in link.ports], list(link.ports.values())
        metrics = [
            {key: own[r] for key, own in link.metrics.items() if r in own} for r in link.ports
        ]
        if len(ends) == 2:
            both = {key: (metrics[0][key], metrics[1][key]) for key in link.metrics}
            rows.append(_Row(ends[0], ends[1], ports[0], ports[1], both))
            continue
        segments.append(f"LAN-{link.lan}")
        for end, port, own in zip(ends, ports, metrics, strict=True):
            # The router's port limits the way back from the LAN too.
            back = replace(port, values=port.values | {"cost": 0})
            rows.append(_Row(end, segments[-1], port, back, {k: (m, 0) for k, m in own.items()}))
    return rows, segments
