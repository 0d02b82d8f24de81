"""Says what a database lacks, and where real routes may differ from those on its network."""

from collections import Counter
from collections.abc import Iterable, Mapping

from routing.errors import listing
from simnet.inputs.networks.databases.links import Gaps, Link
from simnet.inputs.networks.databases.records import UNUSABLE_METRIC, Record

COMMANDS = {
    "ospf": "`show ip ospf database router` and `show ip ospf database network` (IOS XR: without "
    "`ip`; Junos: `show ospf database extensive`)",
    "isis": "`show isis database detail` (IOS and IOS XR: `verbose`; Junos: `extensive`)",
}
_LAST_RESORT = {"ospf": 2**16 - 1, "isis": UNUSABLE_METRIC - 1}


def naming(notes: Mapping[str, Iterable[str]]) -> list[str]:
    """Those of the notes that have any names to follow them."""
    distinct = {note: sorted(set(names)) for note, names in notes.items()}
    return [f"{note}: {listing(names)}." for note, names in distinct.items() if names]


def gap_notes(gaps: Gaps, routers: list[Record], protocol: str) -> list[str]:
    lans = "inferred from their routers" if protocol == "ospf" else "left out"
    unsaid = (each.name for each in routers if protocol == "isis" and each.is_overloaded is None)
    lacks = {
        "Routers without a record are left out": gaps.routers,
        f"LANs without a record are {lans}": gaps.lans,
        "Links that only one end reports are left out": gaps.one_sided,
        "Routers that count more links than they list": (r.name for r in routers if r.unlisted > 0),
        "Routers whose overload bit is not shown are taken to forward": unsaid,
    }
    if not (found := " ".join(naming(lacks))):
        return []
    return [
        f"The database is incomplete, or was saved during a change. {found} "
        f"Save all the output of {COMMANDS[protocol]}."
    ]


def area_notes(areas: dict[str, list[Record]], routers: list[Record]) -> list[str]:
    count = Counter(router.name for router in routers)
    borders = (router.name for router in routers if router.is_border and count[router.name] == 1)
    lack = "These routers lead to areas that are not in the file"
    notes = naming({f"{lack} (add their own output of {COMMANDS['ospf']})": borders})
    if list(areas) == ["level 1"]:
        notes.append("The file has only level 1. If the network has a level 2, add its database.")
    return notes


def lan_notes(links: list[Link]) -> list[str]:
    note = "Routes over these LANs may be wrong, since each level has other routers on them"
    members = {
        link.lan: {
            frozenset(m) for key, m in link.metrics.items() if not key.startswith("multicast")
        }
        for link in links
        if link.lan
    }
    return naming({note: (lan for lan, each in members.items() if len(each) > 1)})


def metric_notes(links: list[Link], protocol: str) -> list[str]:
    costs = [(name, port.values["cost"]) for link in links for name, port in link.ports.items()]
    highest = _LAST_RESORT[protocol]
    return naming(
        {
            f"Links with the metric {highest:,} are a last resort, and dominate the cost of a tree "
            "that uses them. They start at": (name for name, cost in costs if cost == highest),
            f"The metric {UNUSABLE_METRIC:,} keeps routes off a direction of links from": (
                name for name, cost in costs if cost == UNUSABLE_METRIC
            ),
        }
    )
