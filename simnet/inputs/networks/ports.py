"""Which rows describe one cable, by the names of their ports."""

import re
from collections import defaultdict

import numpy as np

from routing.arrays import Bools, Floats, Ints
from simnet.inputs.columns import NO_VALUE
from simnet.inputs.networks.layout import partners
from simnet.inputs.networks.roles import PORTS, LinkCells

_PORT_SPELLING = re.compile(r"(?<=^[a-z])[a-z -]+(?=\d)|\.0$")
"""A neighbour may report GigabitEthernet0/1 as Gi0/1, and ge-0/0/1.0 as ge-0/0/1."""
_PORT_NAME = re.compile(r"(?i)(?![\d.]+ ?[GM](?![^/]*/\d)|[A-Z]?SFP|CFP|OC|STM|RJ).*\d")
"""A port has a number. "TBD" is none, and nor is a type of port, such as 100GE or QSFP28."""
_LAG_NAME = re.compile(r"(?i)(ae|po|be|bond|lag|port-?channel|bundle-ether|eth-trunk)[ -]?\d")


def listed_again(
    cells: LinkCells, tail: Ints, head: Ints, is_up: Bools, in_bundle: Bools, values: list[Floats]
) -> Bools:
    """The rows that have an earlier row's nodes and ports, as several polls of one cable do."""
    again = np.zeros(len(tail), np.bool_)
    keys = [key for key in PORTS if key in cells.columns]
    if not keys:
        return again
    written = [cells.words(key) for key in keys]
    ports = np.unique(list(map(_spelled_short, written)), return_inverse=True)[1]
    # A row that names its bundle is one port of it, even if it has the LAG's name as its port's.
    is_member = in_bundle & _named(_LAG_NAME, written)
    rows = np.flatnonzero(is_up & _named(_PORT_NAME, written) & ~is_member)
    cables = np.vstack([tail, head, ports.reshape(len(keys), -1)])[:, rows]
    _, first, cable = np.unique(cables, axis=1, return_index=True, return_inverse=True)
    earlier = rows[first[cable.ravel()]]
    again[rows] = rows != earlier
    if not again.any():
        return again
    or_ignore = 'or set network.ignore = ["ports"] if each row is a cable'
    for row in np.flatnonzero(again & _named(_LAG_NAME, written))[:1]:
        problem = "this LAG is listed before, so the row may repeat it or be one of its members"
        raise cells.error(row, keys[0], f"{problem}; keep one row for it, {or_ignore}")
    for column in values:
        for row in rows[~np.isclose(column[rows], column[earlier], 0, 0, equal_nan=True)][:1]:
            problem = "this cable is listed before, with the same ports but other values"
            raise cells.error(row, keys[0], f"{problem}; keep the busiest row, {or_ignore}")
    return again


def refuse_lags_beside_members(
    cells: LinkCells, tail: Ints, head: Ints, is_used: Bools, capacity: Floats | None
) -> None:
    """An export of all interfaces lists a LAG and its ports, which would count twice."""
    keys = [key for key in PORTS if key in cells.columns]
    written = [cells.words(key) for key in keys]
    if not keys or not (is_lag := is_used & _named(_LAG_NAME, written)).any():
        return
    between = defaultdict[frozenset[int], list[int]](list)
    for row in np.flatnonzero(is_used & ~is_lag).tolist():
        between[frozenset((tail[row], head[row]))].append(row)
    bundles = cells.words("bundle") if "bundle" in cells.columns else None
    for lag in np.flatnonzero(is_lag).tolist():
        for row in between[frozenset((tail[lag], head[lag]))]:
            may_fit = capacity is None or not capacity[row] > capacity[lag]
            if may_fit and (bundles is None or bundles[row].lower() not in NO_VALUE):
                problem = "this is a LAG, and other rows between its nodes may be its ports"
                fix = (
                    "keep only the LAG's row, or only its ports' with the LAG's name in a column "
                    "`bundle`. If they are links of their own, leave that column empty"
                )
                raise cells.error(lag, keys[0], f"{problem}; {fix}")


def partners_by_port(cells: LinkCells, tail: Ints, head: Ints, pair: Bools, cable: Bools) -> Ints:
    """Like `partners`, but two rows that may each be a `cable` need ports that mirror."""
    ports = [_spelled_short(cells.words(key)) for key in PORTS]
    names, places = np.unique(ports, return_inverse=True)
    # LLDP may give the far port as a MAC address, an index or a description, unlike any near port.
    forms = np.array([re.sub(r"\d+", "0", re.sub("[a-z]+", "a", name)) for name in names])[places]
    known = cable & np.isin(forms[1], forms[0]) & ~np.isin(ports, NO_VALUE).any(axis=0)
    here, far = np.unique(np.array([tail, head]) * len(names) + places, return_inverse=True)[1]
    mirror = partners(here, far, pair & known)
    by_order = partners(tail, head, pair & (mirror < 0))
    return np.where((mirror >= 0) | (known & known[by_order]), mirror, by_order)


def _named(form: re.Pattern[str], ends: list[list[str]]) -> Bools:
    """The rows in which the port at either end has a name of this form."""
    return np.array([any(map(form.match, ports)) for ports in zip(*ends, strict=True)], np.bool_)


def _spelled_short(ports: list[str]) -> list[str]:
    return [_PORT_SPELLING.sub("", port[:99].lower()) for port in ports]
