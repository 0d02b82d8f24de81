"""A plan's shopping list, as the plan wrote it or as someone has edited it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from simnet.inputs.columns import Role, Schema
from simnet.inputs.headers import Wanted
from simnet.inputs.networks.limits import MOST_LINKS
from simnet.inputs.numbers import Numbers
from simnet.inputs.table import Table
from simnet.units import RATE

_ROLES = {
    "policy": Role("policy"),
    "source": Role("from"),
    "target": Role("to"),
    "member": Role("member"),
    "ports": Role("ports"),
    "port": Role("port", RATE, "Mbps"),
}


class Purchase(NamedTuple):
    """Ports for one link."""

    where: str
    """The file and line."""
    policy: str
    source: str
    target: str
    member: int
    ports: int
    port_mbps: float


def read_upgrades(path: Path) -> list[Purchase]:
    table = Table(path, Wanted(Schema(_ROLES), tuple(_ROLES)))
    numbers = Numbers(["member", "ports", "port"], None, table.separator, table.notes)
    found: list[Purchase] = []
    for rows in table.batches(MOST_LINKS, may_be_empty=True):
        member, ports, rate = (numbers.read(rows, key) for key in ("member", "ports", "port"))
        rows.refuse(member % 1 != 0, "member", "must be a whole number")
        rows.refuse(ports % 1 != 0, "ports", "must be a whole number")
        rows.refuse(~(rate > 0), "port", "must be a rate above 0")
        places = (f"{path}, line {line}" for line in rows.lines)
        names = (rows.names(key) for key in ("policy", "source", "target"))
        counts = np.array([member, ports], np.int64).tolist()
        found += map(Purchase._make, zip(places, *names, *counts, rate.tolist(), strict=True))
    return found
