"""A link's ports and risk groups, and joining the rows of a LAG into one link."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import compress

import numpy as np

from routing.arrays import Floats, Ints
from simnet.errors import InputError
from simnet.inputs.columns import NO_VALUE, shown
from simnet.inputs.networks.layout import Layout, member_numbers
from simnet.inputs.networks.limits import MOST_PORTS
from simnet.inputs.networks.roles import NO_WORDS, LinkCells


def lag_values(cells: LinkCells) -> dict[str, Floats]:
    """By row, where a file has such columns: `ports`, and a number for each name of a `bundle`."""
    values = {}
    if "ports" in cells.columns and not any(
        re.fullmatch(r"[-\d.,]+", w) for w in cells.words("ports")
    ):
        del cells.columns["ports"]  # It names the ports, and does not count them.
    if "ports" in cells.columns:
        values["ports"] = ports = cells.numbers("ports", False)
        for row in np.flatnonzero((ports < 1) | (ports > MOST_PORTS) | (ports % 1 > 0))[:1]:
            problem = f"{shown(cells.words('ports')[row])} must be a whole number of ports"
            raise cells.error(row, "ports", f"{problem}, from 1 to {MOST_PORTS:,}")
    if "bundle" in cells.columns:
        names = [word.lower() for word in cells.words("bundle")]
        numbers = np.unique(names, return_inverse=True)[1]
        values["bundle"] = np.where(np.isin(names, [*NO_VALUE, *NO_WORDS]), np.nan, numbers)
    return values


def risk_names(cell: str) -> list[str]:
    """The risk groups that a cell names. Numbers may be set apart by spaces alone."""
    listed = cell.strip("[]")
    words = listed.split() if re.fullmatch(r"[\d\s]+", listed) else re.split("[;,|]", listed)
    found = (re.sub(r"^(\d+)\.0$", r"\1", word.strip(" '\"")) for word in words)
    return [name for name in found if name.lower() not in NO_VALUE]


def risks_of(cells: LinkCells) -> list[frozenset[str]]:
    """By row, its risk groups. Names that differ only in case are one."""
    spellings: dict[str, str] = {}
    return [
        frozenset(spellings.setdefault(name.lower(), name) for name in risk_names(cell))
        for cell in (cells.words("risk_group") if "risk_group" in cells.columns else ())
    ]


def with_lags(layout: Layout) -> Layout:
    """The layout with one link for each bundle, in the place of its first row.

    Such a link has the number of its `rows`, the `capacity` of one, and each port's own risks.
    """
    values, arcs = layout.values, np.arange(len(layout.tail))
    if "bundle" not in values:
        return layout
    other = np.where(layout.opposite < 0, arcs, layout.opposite)
    line = values.get("line", arcs)
    line = np.argsort(np.lexsort((np.minimum(arcs, other), np.minimum(line, line[other]))))
    first = _first_of_lag(layout, line)
    rows = np.bincount(first, minlength=len(arcs))
    if rows.max() == 1:
        return layout
    ports = np.nan_to_num(values.get("ports", np.ones(len(arcs))), nan=1)
    _refuse(layout, first, ports != ports[first], "differ in their numbers of ports")
    joined = {key: _joined(layout, key, first) for key in values}
    stated = np.where(rows > 1, rows * ports, values.get("ports", np.nan))
    joined |= {"ports": stated, "rows": rows.astype(np.float64), "line": line.astype(np.float64)}
    risks: list[tuple[frozenset[str], ...]] = [()] * len(arcs) if layout.risks else []
    for arc in np.argsort(line).tolist() if layout.risks else ():
        risks[first[arc]] += layout.risks[int(values["risks"][arc])] * int(ports[arc])
    joined |= {"risks": arcs.astype(np.float64)} if risks else {}
    count = np.sum((rows > 1) & (arcs <= other))
    notes = *layout.notes, f"Rows with the same bundle are one link's ports. Such LAGs: {count:,}."
    return replace(layout, values=joined, risks=risks, notes=notes).keeping(first == arcs)


def _first_of_lag(layout: Layout, line: Ints) -> Ints:
    """By arc, the arc of its LAG's first row, or else itself. Each end may have its own name for a
    LAG, and either name joins the rows."""
    arcs, opposite = np.arange(len(line)), layout.opposite
    name = layout.values.get("bundle", np.full(len(arcs), np.nan))
    name_back = np.where(opposite < 0, np.nan, name[opposite])
    name = np.where(np.isnan(name), name_back, name)
    named = np.flatnonzero(~np.isnan(name))
    named, first = named[np.argsort(line[named])], arcs.copy()
    keys = np.column_stack([layout.tail[named], layout.head[named], name[named]])
    _, earliest, lag = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    first[named] = named[earliest[lag.ravel()]]
    is_mirrored = opposite[first] == np.where(opposite < 0, -1, first[opposite])
    _refuse(layout, first, ~is_mirrored, "are not the same in both directions")
    return first


def _joined(layout: Layout, key: str, first: Ints) -> Floats:
    """At each LAG's first arc, the value of all its rows. A row may leave a value to the others."""
    values = layout.values[key]
    highest, lowest = np.full((2, len(values)), np.nan)
    np.fmax.at(highest, first, values)
    np.fmin.at(lowest, first, values)
    differ = {"cost": "cost", "capacity": "capacity", "background_is_share": "background's unit"}
    if key in differ:
        _refuse(layout, first, highest > lowest, f"differ in {differ[key]}")
    if key != "background":
        return np.asarray(highest)
    is_share = layout.values.get("background_is_share", 0 * values) == 1
    part = np.nan_to_num(values) / np.where(is_share, np.bincount(first)[first], 1)
    return np.where(np.isnan(highest), np.nan, np.bincount(first, part, len(values)))


def _refuse(layout: Layout, first: Ints, is_wrong: np.ndarray, problem: str) -> None:
    for arc in first[is_wrong][:1]:
        ends = " and ".join(shown(layout.nodes[end[arc]]) for end in (layout.tail, layout.head))
        raise InputError(
            f"{layout.name}: the rows of a bundle between {ends} {problem}, but a LAG has equal "
            'ports; correct them, or set network.ignore = ["bundle"] if each is a routed link'
        )


def stated_risk_groups(layout: Layout, ports: Ints) -> dict[str, list[tuple[int, int, int | None]]]:
    """By name, the ends of the links that a group takes down, with the member unless it takes all.
    `ports` are the arcs' numbers of ports, which a scenario may have changed."""
    if not layout.risks:
        return {}
    codes, place = layout.values["risks"], layout.values.get("line")
    member = member_numbers(layout.tail, layout.head, layout.opposite, place, ports).tolist()
    at_risk = defaultdict[tuple[str, int, int], set[int]](set)
    last_port = defaultdict[tuple[int, int], int](int)
    for arc, (low, high) in enumerate(np.sort([layout.tail, layout.head], axis=0).T.tolist()):
        own = range(member[arc], member[arc] + ports[arc])
        last_port[low, high] = max(last_port[low, high], own[-1])
        by_port = () if np.isnan(codes[arc]) else layout.risks[int(codes[arc])]
        for name in frozenset().union(*by_port):
            has_it = [name in names for names in by_port]
            at_risk[name, low, high].update(own if all(has_it) else compress(own, has_it))
    groups = defaultdict[str, list[tuple[int, int, int | None]]](list)
    for (name, low, high), members in sorted(at_risk.items()):
        each = [None] if len(members) == last_port[low, high] else sorted(members)
        groups[name] += [(low, high, number) for number in each]
    return {name: parts for name, parts in groups.items() if parts}
