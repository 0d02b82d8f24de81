"""Gives every arc a cost, a delay, a capacity and its background, and says what was assumed."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from routing.arrays import Bools, Floats, Ints
from simnet.errors import InputError
from simnet.inputs.networks.lags import stated_risk_groups, with_lags
from simnet.inputs.networks.layout import Layout, component_labels
from simnet.inputs.networks.rules import LinkSettings, NetworkRules, Traffic, parse_traffic
from simnet.inputs.networks.speeds import is_saturated, unwrapped
from simnet.inputs.rounding import tidy
from simnet.network.igp import igps_of
from simnet.network.model import Demands, Network, Part
from simnet.network.named_links import arcs_of, with_new_links
from simnet.randomness import RandomStreams

EARTH_RADIUS_KM = 6371.0088
_LAST_RESORT = {"capacity": 10_000.0, "delay": 1.0}
_COST_UNITS = {"length": "km", "delay": "ms", "hops": "hops"}
_UNITS = {"capacity": " Mbps", "delay": " ms", "length": " km", "cost": ""}

Estimates = dict[bytes, Demands]
"""Demands that were estimated from a table's loads, by a digest of all that they depend on."""


def complete(
    layout: Layout, settings: NetworkRules, streams: RandomStreams, estimates: Estimates
) -> Network:
    whole, layout = layout, kept_part(layout, settings)
    network = Completion(layout, settings, streams).network()
    if (layout.values.get("background", np.zeros(1)) > 0).any():
        from simnet.network.counters import with_estimate  # It loads numba.

        as_measured, replaced = _as_measured(layout, settings)
        measured = Completion(layout, as_measured, streams).network()
        network = with_estimate(network, measured, replaced, estimates)
        if missing := np.isnan(layout.values["background"]).sum():
            note = f"{missing:,} of {len(layout.tail):,} arcs have no measured load."
            network = replace(network, assumptions=(*network.assumptions, note))
    if settings.demands is None:
        return network
    from simnet.network.traffic_matrix import with_demands

    return with_demands(network, whole, settings.demands)


def kept_part(layout: Layout, settings: NetworkRules) -> Layout:
    layout = with_lags(layout)
    if settings.components == "largest":
        layout = layout.largest_component()
    return replace(layout, coordinates=settings.coordinates or layout.coordinates)


def _as_measured(layout: Layout, settings: NetworkRules) -> tuple[NetworkRules, Bools]:
    """The settings for the network on which the table's loads were counted: without new links, or
    changes to stated costs. With them, the arcs whose load the scenario replaces."""
    count, facts = len(layout.tail), []
    replaced = np.zeros(count, np.bool_)
    has_cost = layout.values.get("cost", np.full(count, np.nan)) >= 0
    for link, arcs in with_new_links(layout, settings.links_by_key)[1]:
        if not arcs[count:].any():
            replaced |= arcs[:count] & (link.background is not None)
            cost = None if has_cost[arcs[:count]].any() else link.cost
            facts.append(link.model_copy(update={"cost": cost}))
    return settings.model_copy(update={"link": facts, "background": 0, "risk_group": []}), replaced


class Completion:
    """The work of completing one layout, and the notes that it leaves."""

    def __init__(
        self,
        layout: Layout,
        settings: NetworkRules,
        streams: RandomStreams,
        more: Mapping[str, LinkSettings] | None = None,
    ) -> None:
        layout, self.changes = with_new_links(layout, {**settings.links_by_key, **(more or {})})
        self.layout, self.settings, self.streams = layout, settings, streams
        self.notes = list(layout.notes)
        # A LAN is crossed in one hop, whose cost and delay are those of the arc into it.
        self.leaves_lan = np.isin(layout.tail, layout.numbers(layout.segments))

    def network(self) -> Network:
        layout = self.layout
        rule = self._cost_rule()
        length = self._lengths(for_cost=rule == "length")
        delay, (capacity, is_assumed) = self._delays(length), self._capacities()
        cost = self._costs(rule, length, delay, capacity)
        draws = self.streams.stream("background").random(len(capacity))
        ports, port_mbps = self._ports(capacity)
        self._note_gaps()
        network = Network(
            layout.name,
            layout.nodes,
            layout.tail,
            layout.head,
            layout.opposite,
            cost,
            delay,
            capacity,
            self._background(capacity, draws),
            layout.position,
            ports,
            port_mbps,
            np.nan_to_num(self._stated("address")),
            geographic=layout.coordinates == "degrees",
            assumptions=tuple(self.notes),
            risk_groups=self._risk_groups(ports),
            cost_unit=_COST_UNITS.get(rule) if self.settings.asymmetry == 1 else None,
            listed_at=layout.values.get("line"),
            drawn_costs=self.settings.asymmetry > 1,
            segments=layout.numbers(layout.segments),
            warnings=layout.warnings,
            lacks_records=layout.lacks_records,
            assumed_arcs=tuple(np.flatnonzero(is_assumed).tolist()),
            highest_background_mbps=self._background(capacity, np.ones(len(capacity))),
        )
        igp, multicast_igp = igps_of(layout, cost)
        network = replace(network, igp=igp, multicast_igp=multicast_igp)
        named = [network.node(name, "network.no_transit") for name in self.settings.no_transit]
        closed = dict.fromkeys([*named, *layout.numbers(layout.hosts + layout.no_transit)])
        return replace(network, no_transit=tuple(closed), hosts=layout.numbers(layout.hosts))

    def _ports(self, capacity: Floats) -> tuple[Ints, Floats]:
        """Each arc's number of ports, which serve both directions, and the rate of one."""
        opposite, unstated = self.layout.opposite, np.full(len(capacity), np.nan)
        ports = self.layout.values.get("ports", unstated).copy()
        for link, arcs in self.changes:
            if link.ports is not None:
                ports[arcs | (arcs[opposite] & (opposite >= 0))] = link.ports
        ports = np.fmax(ports, np.where(opposite < 0, np.nan, ports[opposite]))
        rate = np.where(capacity / ports > 0, capacity / ports, np.inf)
        return np.nan_to_num(ports, nan=1).astype(np.int64), rate

    def _risk_groups(self, ports: Ints) -> dict[str, tuple[Part, ...]]:
        """A scenario's group replaces the file's group of the same name."""
        layout, stated = self.layout, stated_risk_groups(self.layout, ports)
        groups = {name: tuple(Part(*each) for each in parts) for name, parts in stated.items()}
        for number, group in enumerate(self.settings.risk_group, 1):
            links: dict[frozenset[str], Part] = {}
            for ends in group.links:
                arcs_of(ends, layout, f"network.risk_group.{number}.links")
                node, other = map(layout.nodes.index, ends)
                links.setdefault(frozenset(ends), Part(node, other))
            groups[group.name] = tuple(links.values())
        return groups

    def _stated(self, key: str) -> Floats:
        if key in self.layout.values and key not in self.settings.ignore:
            return self.layout.values[key].copy()
        return np.full(len(self.layout.tail), np.nan)

    def _changed(self, key: str, values: Floats) -> Floats:
        for link, arcs in self.changes:
            if (value := getattr(link, key)) is not None:
                values[arcs] = value
        return values

    def _share(self, arcs: Bools) -> str:
        """Some arcs in words, counted as links."""
        opposite = self.layout.opposite
        first = opposite < np.arange(len(arcs))
        links = first & (arcs | (arcs[opposite] & (opposite >= 0)))
        is_all = (arcs | self.leaves_lan).all()
        return "all links" if is_all else f"{links.sum():,} of {first.sum():,} links"

    def _fill(self, key: str, values: Floats, stated: Floats, given: float | None) -> Floats:
        """Fill the gaps in `values`: as given, or with the median of those `stated`."""
        missing = np.isnan(values)
        if not missing.any():
            return values
        known = stated[stated > 0]
        setting = "network.link" if key == "cost" else f"network.{key}"
        if given is not None:
            self.notes.append(
                f"The {key} of {self._share(missing)} is {given:,.6g}{_UNITS[key]}, from {setting}."
            )
            return np.where(missing, given, values)
        if len(known):
            value, reason = float(np.median(known)), f"the median of the rest; set {setting}"
        else:
            value, reason = _LAST_RESORT.get(key, 1.0), f"set {setting}"
        self.notes.append(
            f"The {key} of {self._share(missing)} is unknown: {value:,.6g}{_UNITS[key]} is used "
            f"({reason})."
        )
        return np.where(missing, value, values)

    def _measured_lengths(self) -> Floats:
        stated, layout = self._stated("length"), self.layout
        if layout.coordinates == "drawing" or "length" in self.settings.ignore:
            return stated
        ends = layout.position[layout.tail], layout.position[layout.head]
        if layout.coordinates == "km":
            apart = np.hypot(*(ends[0] - ends[1]).T)
        else:
            apart = great_circle_km(*ends)
        # The last digits of a sine differ between machines, and would break ties differently.
        return np.where(np.isnan(stated), np.round(apart, 6), stated)

    def _cost_rule(self) -> str:
        has = {
            "file": not np.isnan(self._stated("cost")).all(),
            "length": self.settings.length is not None
            or not np.isnan(self._measured_lengths()).all(),
        }
        rule = self.settings.cost
        if rule is None:
            if has["file"]:
                self._note_unit_costs()
                return "file"
            what = "its length in km" if has["length"] else "1"
            self.notes.append(f"No costs are stated: a link costs {what} (set network.cost).")
            return "length" if has["length"] else "hops"
        if not has.get(rule, True):
            key, mend = ("cost", "") if rule == "file" else ("length", " or network.coordinates")
            raise InputError(
                f"network.cost: {rule!r} needs a {key}, and no link of {self.layout.name} has one; "
                f'set network.columns.{key}{mend}, or choose "hops"'
            )
        return str(rule)

    def _note_unit_costs(self) -> None:
        """Tools such as Gephi give every link a weight of 1, whether or not anyone chose it."""
        costs = self._stated("cost")[~self.leaves_lan]
        if (costs[~np.isnan(costs)] != 1).any():
            return
        for key, values in (("length", self._measured_lengths()), ("delay", self._stated("delay"))):
            if (values > 0).any() and (key == "length" or np.nanmin(values) < np.nanmax(values)):
                self.notes.append(
                    f"Every stated cost is 1, so trees count hops, whatever a link's {key} "
                    f'(set network.cost = "{key}").'
                )
                return

    def _lengths(self, for_cost: bool) -> Floats:
        """NaN where a length is unknown and nothing needs it."""
        length, settings = self._measured_lengths(), self.settings
        if not for_cost and not np.isnan(self._stated("delay")).any():
            return length
        if settings.length is not None or for_cost:
            length = self._fill("length", length, length, settings.length)
        if (short := length < settings.min_length).any():
            self.notes.append(
                f"The ends of {self._share(short)} are at or near the same place: "
                f"{settings.min_length:g} km is used (set network.min_length)."
            )
        return np.maximum(length, settings.min_length)

    def _delays(self, length: Floats) -> Floats:
        delay, settings = self._stated("delay"), self.settings
        delay[self.leaves_lan] = 0
        if settings.delay is not None and settings.length is None:
            length = np.where(np.isnan(self._measured_lengths()), np.nan, length)
        if (derived := np.isnan(delay) & ~np.isnan(length)).any():
            delay[derived] = tidy(length[derived] * settings.delay_per_km)
            self.notes.append(
                f"The delay of {self._share(derived)} comes from length, at "
                f"{settings.delay_per_km * 1000:g} us a km (set network.delay_per_km)."
            )
        return self._fill("delay", self._changed("delay", delay.copy()), delay, settings.delay)

    def _capacities(self) -> tuple[Floats, Bools]:
        """By arc, with whether it is only assumed."""
        reported, layout, access = self._stated("capacity"), self.layout, self.settings.access
        stated, saturated = unwrapped(reported, layout.is_database), is_saturated(reported)
        if (wrapped := stated > reported).any():
            self.notes.append(
                f"The speed of {self._share(wrapped)} has wrapped at 32 bits: "
                f"{reported[wrapped][0]:,.6g} Mbps stands for {stated[wrapped][0]:,.0f} Mbps."
            )
        stated[saturated] = np.nan
        rows = np.nan_to_num(self._stated("rows"), nan=1)  # Each row of a bundle states one port.
        capacity = stated * rows
        if access.down is not None or access.up is not None:
            is_leaf = _leaves(layout)
            for end, value in ((layout.head, access.down), (layout.tail, access.up)):
                if value is not None:
                    capacity[is_leaf[end]] = value
            self.notes.append(
                f"network.access applies at nodes with one neighbour: {is_leaf.sum():,}."
            )
        self._changed("capacity", capacity)
        if (unknown := saturated & np.isnan(capacity)).any() and self.settings.capacity is None:
            ends = (layout.nodes[end[unknown][0]] for end in (layout.tail, layout.head))
            raise InputError(
                f"{layout.name}: the speed of {self._share(unknown)}, first between "
                f"{' and '.join(map(repr, ends))}, is 4294967295, which SNMP's ifSpeed gives for "
                "any port above 4.29 Gbit/s; export ifHighSpeed, or set network.capacity or "
                "[[network.link]]"
            )
        if (closed := capacity == 0).any():
            self.notes.append(f"A capacity of 0 closes a direction of {self._share(closed)}.")
        filled = self._fill("capacity", capacity, stated, self.settings.capacity)
        is_assumed = np.isnan(capacity) & (self.settings.capacity is None)
        return np.where(np.isnan(capacity), filled * rows, capacity), is_assumed

    def _costs(self, rule: str, length: Floats, delay: Floats, capacity: Floats) -> Floats:
        if rule == "file":
            stated = self._stated("cost")
            cost = self._fill("cost", self._changed("cost", stated.copy()), stated, None)
        elif rule == "inverse_capacity":
            usable = capacity[capacity > 0] if capacity.any() else np.ones(1)
            cost = usable.max() / np.maximum(capacity, usable.min())
        else:
            cost = {"length": length, "delay": delay, "hops": np.ones(len(delay))}[rule].copy()
        if (most := self.settings.asymmetry) > 1:
            cost *= self.streams.stream("asymmetry").uniform(1, most, len(cost)) / ((1 + most) / 2)
        cost[self.leaves_lan] = 0
        self._changed("cost", cost)
        if (free := (cost == 0) & ~self.leaves_lan).any():
            self.notes.append(
                f"The cost of {self._share(free)} is 0, so policies use them freely "
                "(set network.cost)."
            )
        return cost

    def _background(self, capacity: Floats, draws: Floats) -> Floats:
        """`draws` are each arc's place within a range, from 0 to 1."""

        def rates(traffic: Traffic) -> Floats:
            ends = traffic if isinstance(traffic, tuple) else (traffic, traffic)
            low, high = (share * capacity + mbps for share, mbps in map(parse_traffic, ends))
            return low + draws * (high - low)

        stated = self._stated("background")
        stated = np.where(self._stated("background_is_share") == 1, tidy(stated * capacity), stated)
        background = np.where(np.isnan(stated), rates(self.settings.background), stated)
        for link, arcs in self.changes:
            if link.background is not None:
                background[arcs] = rates(link.background)[arcs]
        return background

    def _note_gaps(self) -> None:
        layout = self.layout
        sizes = np.bincount(component_labels(len(layout.nodes), layout.tail, layout.head))
        if len(sizes) > 1:
            self.notes.append(
                f"The network has {len(sizes):,} components; generated workloads keep to the "
                f"largest, of {sizes.max():,} nodes (set network.components)."
            )
        if (one_way := layout.opposite < 0).any():
            self.notes.append(
                f"There is no way back over {self._share(one_way)} (set network.two_way = true)."
            )


def great_circle_km(start: Floats, end: Floats) -> Floats:
    """Between rows of longitude and latitude, by the haversine formula."""
    (lon1, lat1), (lon2, lat2) = np.radians(start).T, np.radians(end).T
    across = np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    haversine = np.clip(np.sin((lat2 - lat1) / 2) ** 2 + across, 0, 1)
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine)))


def _leaves(layout: Layout) -> Bools:
    """The nodes that have exactly one neighbour."""
    pairs = np.unique(np.sort(np.column_stack([layout.tail, layout.head])), axis=0)
    return np.asarray(np.bincount(pairs.ravel(), minlength=len(layout.nodes)) == 1)
