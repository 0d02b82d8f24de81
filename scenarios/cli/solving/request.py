"""The graph, source and receivers that a file and the flags name together."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from routing import Graph
from routing.arrays import Floats
from routing.errors import unknown_name
from routing.files import read_steiner
from routing.files.stp import skipped_sections
from routing.files.text import examine
from simnet.errors import InputError
from simnet.inputs.columns import not_used
from simnet.inputs.networks.steiner import is_steiner
from simnet.network.settings import NetworkSettings
from simnet.randomness import RandomStreams

_STEINER_EXTENSIONS = (".stp", ".gr")
# Capacities play no part here, and there is no scenario in which to set a key.
_CAPACITY = "network.capacity"
_ADVICE = re.compile(r" \(set [^()]*\)")
_NAMES_A_KEY = re.compile(r"\b(set (network\.|columns|units|decimal|encoding)|columns\.\w+ =)")


@dataclass(frozen=True)
class TreeRequest:
    """Nodes are given by their labels, and delays are in milliseconds."""

    name: str
    graph: Graph
    source: Any
    receivers: list[Any]
    position: Floats
    geographic: bool = False
    assumptions: tuple[str, ...] = ()
    max_delay: float | None = None


def read_request(
    file: str, source: str | None, receivers: list[str], max_delay: float | None
) -> TreeRequest:
    """The flags take the place of a Steiner instance's own source and receivers."""
    request = _from_steiner(Path(file)) if _is_steiner(file) else _from_topology(file)
    labels = {str(label): label for label in request.graph.labels}
    root = request.source if source is None else _label(source, labels, "--source")
    if root is None:
        raise InputError(f"{file} names no source; give --source NODE and --receivers A,B")
    if receivers:
        names = [name for listed in receivers for name in _split(listed, labels)]
        group = [_label(name, labels, "--receivers") for name in names]
    elif request.source is None:
        raise InputError(f"{file} names no receivers; give --receivers A,B")
    else:
        group = [node for node in (request.source, *request.receivers) if node != root]
    if max_delay is not None and not request.graph.has_delays:
        raise InputError(f"--max-delay: {file} has no delays; leave the flag out")
    return replace(request, source=root, receivers=list(dict.fromkeys(group)), max_delay=max_delay)


def _is_steiner(file: str) -> bool:
    if file.lower().removesuffix(".gz").endswith(_STEINER_EXTENSIONS):
        return True
    try:
        return os.path.isfile(file) and is_steiner(examine(Path(file)).read())
    except InputError:  # Not text. It may be a workbook, and if not, its reader says what is wrong.
        return False


def _from_steiner(path: Path) -> TreeRequest:
    graph, source, receivers, coordinates = read_steiner(path)
    position = np.full((graph.node_count, 2), np.nan)
    for label, place in coordinates.items():
        position[graph.index[label]] = place
    notes = not_used("Sections", skipped_sections(examine(path, strict=False).read()))
    return TreeRequest(path.name, graph, source, receivers, position, assumptions=tuple(notes))


def _from_topology(file: str) -> TreeRequest:
    if file.lower().endswith(".toml"):
        raise InputError(f"{file} is a scenario; give its topology, or use `simnet run`")
    try:
        settings = NetworkSettings(topology=file)
    except ValidationError:
        raise InputError(f"{file!r} is neither a path nor a network's name") from None
    try:
        network = settings.load(Path()).build(RandomStreams(1, 0))
    except InputError as error:
        if not _NAMES_A_KEY.search(str(error)):
            raise
        raise InputError(
            f"{error}. Only a scenario has such keys: for `simnet solve`, change the file"
        ) from None
    told = network.warnings + network.assumptions
    notes = tuple(_ADVICE.sub("", note) for note in told if _CAPACITY not in note)
    return TreeRequest(
        network.name, network.graph, None, [], network.position, network.geographic, notes
    )


def _split(listed: str, labels: dict[str, Any]) -> list[str]:
    """Split at commas, except those inside a node's name, such as "Washington, DC"."""
    pieces, names, first = listed.split(","), [], 0
    longest = 1 + max((name.count(",") for name in labels), default=0)
    while first < len(pieces):
        joined = (",".join(pieces[first : first + count]) for count in range(longest, 1, -1))
        names.append(next((name for name in joined if name.strip() in labels), pieces[first]))
        first += 1 + names[-1].count(",")
    return names


def _label(name: str, labels: dict[str, Any], flag: str) -> Any:
    for spelling in name, name.strip():
        if spelling in labels:
            return labels[spelling]
    raise InputError(f"{flag}: {unknown_name('node', name.strip(), labels)}")
