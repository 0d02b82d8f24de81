"""`simnet topology`."""

from __future__ import annotations

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenarios.overrides import parse_assignment
from scenarios.printing import COMPILING, print_table, printable, tell
from simnet.errors import InputError

if TYPE_CHECKING:
    from simnet.network.describing import DemandsDescription, Description, EstimateDescription
    from simnet.network.model import Network

# The network's keys are checked, and their faults worded, as in any scenario.
_REST_OF_A_SCENARIO: dict[str, Any] = {"duration": "1 s", "policies": ["tm"]}
_OF_A_CONTRADICTION, _MOST_ROWS = ("background_mbps", "unexplained_mbps"), 20
_LABELS = {
    "degree": "links at a node",
    "cost": "cost",
    "delay_ms": "delay (ms)",
    "capacity_mbps": "capacity (Mbit/s)",
    "background_mbps": "background (Mbit/s)",
}


def topology(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="FILE_OR_NAME",
            help="A file, a name such as topozoo/Geant2012, a generator's table, or a scenario.",
        ),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A key of a scenario's [network] table."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw it, as .png, .pdf or .svg.")
    ] = None,
    demands: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the demands estimated from its loads, as CSV."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    list_names: Annotated[
        bool, typer.Option("--list", help="List the named networks that contain FILE_OR_NAME.")
    ] = False,
) -> None:
    """Describe a network, and all that was assumed in reading it."""
    if list_names:
        _print_names(source or "", as_json)
        return
    if not source:
        raise InputError("name a network or its file; `simnet topology --list` shows the names")
    network = _network(source, assignments or [])
    if plot is not None:
        from analysis.figures.network import plot_network

        plot_network(network, plot)
    if demands is not None:
        _save_estimate(network, demands)
    from routing.compiling import on_first_compile
    from simnet.network.describing import describe

    with on_first_compile(lambda: tell(COMPILING)):
        description = describe(network)
    if as_json:
        print(json.dumps(_as_data(description, network)))
    else:
        _print_description(description, network)


def _network(source: str, assignments: list[str]) -> Network:
    """That of the first replication."""
    from scenarios.documents import read_document
    from scenarios.overrides import overridden
    from scenarios.validation import validate
    from simnet.randomness import RandomStreams

    if source.lower().endswith(".toml"):
        document = read_document(source)
        folder = document.folder
        given = {
            key: document.content[key] for key in ("network", "seed") if key in document.content
        }
    else:
        is_table = source.startswith("{")
        value = parse_assignment(f"topology={source}")[1] if is_table else source
        folder, given = Path(), {"network": {"topology": value}}
    changes = {
        f"network.{key.removeprefix('network.')}": value
        for key, value in map(parse_assignment, assignments)
    }
    scenario = validate(overridden(_REST_OF_A_SCENARIO | given, changes, ()))
    return scenario.network.load(folder).build(RandomStreams(scenario.seed, 0))


def _save_estimate(network: Network, path: Path) -> None:
    from scenarios.planning.link_table import demand_table

    if network.estimated is None:
        raise InputError("--demands: the network's table has no loads, so nothing is estimated")
    try:
        with path.open("xb") as file:
            file.write(demand_table(network.nodes, {"": network.estimated}))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; choose another file") from None


def _print_names(part: str, as_json: bool) -> None:
    from simnet.network.named import network_names

    names = [name for name in network_names() if part.casefold() in name.casefold()]
    if not names:
        raise InputError(f"no network's name contains {part!r}; leave it out to list them all")
    print(json.dumps(names) if as_json else "\n".join(names))


def _as_data(description: Description, network: Network) -> dict[str, Any]:
    data = asdict(description)
    data |= {key: spread._asdict() for key, spread in data.pop("spreads").items()}
    if math.isinf(description.asymmetry):
        data["asymmetry"] = None
    return data | {"node_names": network.nodes}


def _print_description(facts: Description, network: Network) -> None:
    from routing.errors import listing

    parts = "connected" if facts.components == 1 else f"{facts.components:,} components"
    size = f"{facts.nodes:,} nodes, {facts.links:,} links, {facts.arcs:,} arcs, {parts}"
    print(printable(f"{facts.name}: {size}\nNodes: {listing(network.nodes)}\n"))
    rows = [[_LABELS[key], *map(_figure, spread)] for key, spread in facts.spreads.items()]
    print_table(["", "least", "median", "most"], rows)
    if facts.demands:
        _print_demands(facts.demands, has_parallel_links=network.member.max() > 1)
    if facts.estimate:
        _print_estimate(facts.estimate, has_parallel_links=network.member.max() > 1)
    for label, names in (
        ("No transit", facts.no_transit),
        ("LAN segments", facts.segments),
        ("Risk groups", facts.risk_groups),
    ):
        if names:
            print(printable(f"\n{label}: {listing(names)}"))
    print(f"\nAsymmetry: {_asymmetry_in_words(facts.asymmetry)}")
    bound = "" if facts.treewidth_bound <= 3 else "at most "
    print(f"Treewidth: {bound}{facts.treewidth_bound}{' (a Halin graph)' * facts.halin}")
    print("\nGuarantees on cost, with all links usable and no max_delay:")
    for policy, promise in facts.guarantees.items():
        print(f"  {policy:10} {promise}")
    print("\nAssumptions:" if facts.assumptions else "\nAssumptions: none")
    for assumption in facts.assumptions:
        print(printable(f"  - {assumption}"))


def _print_demands(demands: DemandsDescription, has_parallel_links: bool) -> None:
    lost = f", of which {_figure(demands.lost_mbps)} have no path" if demands.lost_mbps else ""
    print(f"\nDemands: {demands.pairs:,}, with a total of {demands.total_mbps:,.9g} Mbit/s{lost}\n")
    rows = []
    for arc in demands.fullest:
        load, capacity = arc["demands_mbps"] + arc["background_mbps"], arc["capacity_mbps"]
        name = _name(arc, has_parallel_links)
        used = f"{100 * load / capacity:.1f}%" if capacity else "no capacity"
        rows.append([name, _figure(arc["demands_mbps"]), _figure(capacity), used])
    print_table(["Fullest arcs", "demands (Mbit/s)", "capacity (Mbit/s)", "used"], rows)


def _print_estimate(estimate: EstimateDescription, has_parallel_links: bool) -> None:
    total = f"a total of {_figure(estimate.total_mbps)} Mbit/s"
    print(f"\nEstimated from the links' loads: {estimate.pairs:,} demands, with {total}.")
    rows = [
        [_name(arc, has_parallel_links), *(_figure(arc[k]) for k in _OF_A_CONTRADICTION)]
        for arc in estimate.contradicting
    ]
    if not rows:
        print("No link contradicts the routes.")
        return
    print("These carry more than the routes would send them. Check their costs, and any tunnels:\n")
    print_table(["Arc", "load (Mbit/s)", "unexplained (Mbit/s)"], rows[:_MOST_ROWS])
    if len(rows) > _MOST_ROWS:
        print(f"--json lists {len(rows) - _MOST_ROWS:,} more.")


def _name(arc: dict[str, Any], has_parallel_links: bool) -> str:
    return f"{arc['from']} > {arc['to']}" + f" #{arc['member']}" * bool(has_parallel_links)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def _asymmetry_in_words(ratio: float) -> str:
    if math.isinf(ratio):
        return "unbounded; some link is one-way, or free in one direction only, as at a LAN"
    return "none" if ratio == 1 else f"one direction costs up to {ratio:.4g} times the other"
