"""A table of links' loads, for a network that comes from elsewhere, such as a router's database."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from routing.errors import unknown_name
from simnet.errors import InputError
from simnet.inputs.columns import spelled_alike
from simnet.inputs.networks.layout import Layout
from simnet.inputs.networks.link_table import read_link_table
from simnet.inputs.networks.rules import NetworkRules

_KEYS = ("background", "background_is_share")


def with_counters(layout: Layout, path: Path) -> Layout:
    """Parallel links take their rows in order, and one link takes the sum of its ports' rows."""
    table = read_link_table(path, path.stem, NetworkRules())
    if "background" not in table.values:
        raise InputError(f"{path}: it has no loads; head their columns out_mbps and in_mbps")
    names = [*map(spelled_alike, layout.nodes)]
    if strangers := sorted(set(table.nodes).difference(names)):
        raise InputError(f"{path}: {unknown_name('node', strangers[0], names)}")
    own, rows = _arcs_by_ends(layout), _arcs_by_ends(table)
    values = {key: np.full(len(layout.tail), np.nan) for key in _KEYS}
    for ends, listed in rows.items():
        load, is_share = (table.values[key][listed] for key in _KEYS)
        if len(arcs := own[ends]) == 1 < len(listed) and not is_share.any():
            load, is_share = load.sum(keepdims=True), is_share[:1]
        if len(arcs) != len(load):
            raise InputError(
                f"{path}, line {table.values['line'][listed[0]]:.0f}: it has {len(listed):,} links "
                f"from {ends[0]!r} to {ends[1]!r}, and the network has {len(arcs):,}; give each "
                "link of the network one row"
            )
        values["background"][arcs], values["background_is_share"][arcs] = load, is_share
    notes = [f"Counters: {note}" for note in table.notes]
    return replace(layout, values={**layout.values, **values}, notes=(*layout.notes, *notes))


def _arcs_by_ends(layout: Layout) -> defaultdict[tuple[str, str], list[int]]:
    names, arcs = [*map(spelled_alike, layout.nodes)], defaultdict(list)
    for arc, (tail, head) in enumerate(zip(layout.tail, layout.head, strict=True)):
        arcs[names[tail], names[head]].append(arc)
    return arcs
