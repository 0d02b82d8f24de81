"""A link's ports and risk groups, and joining the rows of a LAG into one link."""

import re
from collections import defaultdict
from dataclasses import replace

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


def risks_of(cells: LinkCells) -> list[frozenset[str]]:
    """By row, the risk groups that it names. Numbers may be set apart by spaces alone, and names
    that differ only in case are one."""
    spellings: dict[str, str] = {}

    def names(cell: str) -> frozenset[str]:
        listed = cell.strip("[]")
        words = listed.split() if re.fullmatch(r"[\d\s]+", listed) else re.split("[;,|]", listed)
        found = (re.sub(r"^(\d+)\.0$", r"\1", word.strip(" '\"")) for word in words)
        stated = (name for name in found if name.lower() not in NO_VALUE)
        return frozenset(spellings.setdefault(name.lower(), name) for name in stated)

    return list(map(names, cells.words("risk_group"))) if "risk_group" in cells.columns else []


def with_lags(layout: Layout) -> Layout:
    """The layout with one link for each LAG, and its arcs' risks as risk groups.

    A joined link has the number of its `rows`, and the `capacity` of one. Ports are numbered in the
    file's order, except that those of a LAG come together.
    """
    values, arcs = dict(layout.values), np.arange(len(layout.tail))
    if "bundle" not in values and "risks" not in values:
        return layout
    ports = np.nan_to_num(values.get("ports", np.ones(len(arcs))), nan=1).astype(np.int64)
    other = np.where(layout.opposite < 0, arcs, layout.opposite)
    line = values.get("line", arcs)
    line = np.argsort(np.lexsort((np.minimum(arcs, other), np.minimum(line, line[other]))))
    first = _first_of_lag(layout, line)
    place = np.argsort(np.lexsort((line, line[first]))).astype(np.float64)
    member = member_numbers(layout.tail, layout.head, layout.opposite, place, ports)
    layout = replace(layout, risk_groups=_risk_groups(layout, member, ports))
    rows = np.bincount(first, minlength=len(arcs))
    if rows.max() == 1:
        return layout
    joined = {key: _joined(layout, key, first) for key in values if key not in ("line", "ports")}
    stated = np.where(rows > 1, np.bincount(first, ports, len(arcs)), values.get("ports", np.nan))
    joined |= {"ports": stated, "rows": rows.astype(np.float64), "line": place}
    _refuse(layout, first, ports != ports[first], "differ in their numbers of ports")
    count = np.sum((rows > 1) & (arcs <= other))
    note = f"Rows with the same bundle are the ports of one link. Such LAGs: {count:,}."
    return replace(layout, values=joined, notes=(*layout.notes, note)).keeping(first == arcs)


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


def _risk_groups(
    layout: Layout, member: Ints, ports: Ints
) -> dict[str, list[tuple[str, str, int | None]]]:
    """A group takes down only the ports whose rows name it."""
    codes = layout.values.get("risks", np.full(len(member), np.nan))
    low, high = np.sort([layout.tail, layout.head], axis=0)
    at_risk = defaultdict[tuple[str, int, int], set[int]](set)
    for arc in np.flatnonzero(~np.isnan(codes)).tolist():
        for name in layout.risks[int(codes[arc])]:
            at_risk[name, low[arc], high[arc]].update(range(member[arc], member[arc] + ports[arc]))
    last_port = defaultdict[tuple[int, int], int](int)
    for *ends, last in np.column_stack([low, high, member + ports - 1]).tolist() if at_risk else ():
        last_port[*ends] = max(last_port[*ends], last)
    groups = defaultdict[str, list[tuple[str, str, int | None]]](list)
    for (name, one, other), members in sorted(at_risk.items()):
        each = [None] if len(members) == last_port[one, other] else sorted(members)
        groups[name] += [(layout.nodes[one], layout.nodes[other], number) for number in each]
    return dict(groups)
