"""Gives each IS-IS router one name throughout.

An LSP is headed by its router's hostname, often cut to 14 characters, or else by its system id.
Cisco and Junos name neighbours in the same way. FRRouting names them by system id alone.
"""

import re
from collections import defaultdict

from simnet.errors import InputError
from simnet.inputs.networks.databases.dialects import SYSTEM_ID
from simnet.inputs.networks.databases.records import Port, Record, Section


def unify_names(sections: list[Section], hostnames: dict[str, str], where: str) -> bool:
    """Returns whether system ids had to be matched to hostnames by the order of the LSPs."""
    names: dict[str, set[str]] = defaultdict(set)
    for section in sections:
        _name_records(section, names, where)
    for system, hostname in hostnames.items():
        names.setdefault(system, {hostname})
    by_order = [section for section in sections if _match_by_order(section, names)]
    for section in sections:
        if _unknown_ids(section, names) and _without_id(section, names):
            raise unmatched(where)
        for port in _ports(section):
            system, circuit = _split(port.neighbour, port.to_lan)
            name, *others = sorted(names.get(system) or {system})
            if others:
                raise _ambiguous(where, f"{system!r} may be {name!r} or {others[0]!r}")
            port.neighbour = name + circuit
    return bool(by_order)


def unmatched(where: str) -> InputError:
    return InputError(
        f"{where}: the neighbours' system ids cannot be matched to the routers' hostnames; "
        "add the output of `show isis hostname`, and check that the database is whole"
    )


def _ambiguous(where: str, problem: str) -> InputError:
    return InputError(
        f"{where}: {problem}; give the routers distinct names, or save a database that is printed "
        "with system ids (`no hostname dynamic`)"
    )


def _name_records(section: Section, names: dict[str, set[str]], where: str) -> None:
    """A router's other fragments and its pseudonodes follow its main record."""
    owners: dict[str, str] = {}
    mains: dict[str, Record] = {}
    for record in section.records:
        label, circuit = _split(record.name, record.kind == "network")
        if record.is_main:
            is_id = re.fullmatch(SYSTEM_ID, label)
            name = owners[label] = label if is_id else record.hostname or label
            first = record if record.is_withdrawn else mains.setdefault(name, record)
            if first is not record and (not first.router_id or first.router_id != record.router_id):
                raise _ambiguous(where, f"two routers are named {name!r}")
            if not record.is_withdrawn or label not in names:
                names[label].add(name)
            names[name].add(name)
        record.name = owners.get(label, label) + circuit


def _match_by_order(section: Section, names: dict[str, set[str]]) -> bool:
    """LSPs are printed in the order of their system ids. That settles the ids if the database is
    whole and every router is some router's neighbour."""
    systems, routers = _unknown_ids(section, names), _without_id(section, names)
    if len(routers) != len(systems):
        live = {record.name for record in section.records if not record.is_withdrawn}
        routers = [name for name in routers if name in live]
    if not (section.is_whole and systems and len(systems) == len(routers)):
        return False
    names.update((system, {name}) for system, name in zip(systems, routers, strict=True))
    return True


def _unknown_ids(section: Section, names: dict[str, set[str]]) -> list[str]:
    systems = _neighbours(section) - names.keys()
    return sorted(system for system in systems if re.fullmatch(SYSTEM_ID, system))


def _without_id(section: Section, names: dict[str, set[str]]) -> list[str]:
    """The routers that no neighbour's report leads to so far, in their order."""
    systems = _neighbours(section)
    systems.update(system for system in names if re.fullmatch(SYSTEM_ID, system))
    known = {name for system in systems for name in names.get(system, ())}
    routers = dict.fromkeys(record.name for record in section.records if record.kind == "router")
    return [name for name in routers if name not in known]


def _neighbours(section: Section) -> set[str]:
    """The routers that any port leads to, as the ports name them."""
    return {_split(port.neighbour, port.to_lan)[0] for port in _ports(section)}


def _ports(section: Section) -> list[Port]:
    return [port for record in section.records for port in (*record.ports, *record.details)]


def _split(name: str, is_lan: bool) -> tuple[str, str]:
    """The router's part of a name, and a pseudonode's ending."""
    system, circuit = (name[:-3], name[-3:].lower()) if is_lan else (name, "")
    return system.lower() if re.fullmatch(SYSTEM_ID, system) else system, circuit
