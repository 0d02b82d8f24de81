"""The networks that come with the topohub package."""

import json
from difflib import get_close_matches
from functools import cache
from importlib.resources import files
from pathlib import Path

from routing.files.text import read_text
from simnet.errors import InputError
from simnet.inputs.networks.layout import Layout
from simnet.inputs.networks.node_link import node_link_listing
from simnet.inputs.networks.rules import NetworkRules
from simnet.inputs.networks.sndlib import is_drawing
from simnet.network.generator_settings import KINDS

_ECMP_LOADS = {f"ecmp_{way}.{model}" for way in ("fwd", "bwd") for model in ("org", "uni", "deg")}


def _root() -> Path:
    return Path(str(files("topohub"))) / "data"


@cache
def network_names() -> tuple[str, ...]:
    root = _root()
    paths = root.rglob("*.json")
    return tuple(sorted(path.relative_to(root).as_posix().removesuffix(".json") for path in paths))


def read_named(name: str, folder: Path, settings: NetworkRules) -> Layout:
    known = {known.casefold(): known for known in network_names()}.get(name.casefold())
    if known is None:
        raise InputError(f"{folder / name}: no such file or named network; {_mend(name, folder)}")
    # topohub.get would decode the file in the locale's encoding, and leave it open.
    listing = node_link_listing(json.loads(read_text(_root() / f"{known}.json")), known, known)
    # The rest is topohub's own statistics, which no user has put there.
    listing.passed_over, listing.used = [], _ECMP_LOADS
    listing.units = {"dist": "km"}
    listing.coordinates = "km" if known.startswith("gabriel/") else "degrees"
    if known.startswith("topozoo/"):
        listing.notes.append(
            "topohub leaves out the Zoo's nodes without coordinates, and its parallel links and "
            "speeds; the Zoo's own file has them."
        )
    if known.startswith("sndlib/") and is_drawing([node["pos"] for node in listing.nodes.values()]):
        listing.coordinates = "drawing"
        for link in listing.links:
            del link.attributes["dist"]
        listing.notes.append("topohub's lengths are not used: it takes this drawing for degrees.")
    return listing.layout(settings)


def _mend(name: str, folder: Path) -> str:
    if name in KINDS:
        return f'a generator is a table, such as topology = {{ kind = "{name}", ... }}'
    wanted = Path(name)
    same = [n for n in network_names() if n.casefold().endswith(f"/{wanted.name.casefold()}")]
    if wanted.suffix:
        beside = [str(wanted.with_name(path.name)) for path in (folder / name).parent.glob("*")]
        nearest = get_close_matches(name, beside, n=1)
    else:
        nearest = same or get_close_matches(name, network_names(), n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else "check the path."
    return f"{hint} `simnet topology --list` shows the names"
