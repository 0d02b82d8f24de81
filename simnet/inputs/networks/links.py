"""What the values and marks of a link mean, in whichever format they come."""

import re

import numpy as np

from routing.arrays import Bools, Floats, Ints
from simnet.inputs.columns import NO_VALUE, shown
from simnet.inputs.networks.lags import lag_values, risks_of
from simnet.inputs.networks.layout import Links, partners
from simnet.inputs.networks.ports import listed_again, partners_by_port, refuse_lags_beside_members
from simnet.inputs.networks.roles import (
    DIRECTION,
    MARKS,
    ONE_WAY,
    PORTS,
    ROUND_TRIP,
    STATUS,
    VALUES,
    LinkCells,
    Meaning,
)
from simnet.inputs.networks.rules import NetworkRules
from simnet.inputs.rounding import scaled
from simnet.quoting import quoted

_OF_A_PLAN = {"cost", "delay_ms", "capacity_mbps", "background_mbps", "one_way"}
"""The headings of a plan's link table, in which each row is one direction."""


def interpret(
    cells: LinkCells,
    tail: Ints,
    head: Ints,
    settings: NetworkRules,
    notes: list[str],
    *,
    directed: Bools | bool = False,
    pairable: Bools | bool = True,
    strict: bool = False,
) -> Links:
    """The links that some rows describe.

    A `directed` row is one-way unless it says otherwise. A `pairable` one and the next that leads
    back are the two directions of one link. If `strict`, a `one_way` that is neither true nor
    false is refused; in a graph file, the graph's own direction holds there.
    """
    count = len(tail)
    marks = _marks(cells, count, notes, strict)
    there, back, has_back = _values(cells, count, settings)
    # A unit with a factor, such as "0.5 ms", says itself what a value stands for.
    is_converted = (settings.units.delay or "")[:1].isdigit()
    if (
        (delay := cells.columns.get("delay"))
        and ROUND_TRIP.search(delay.heading)
        and not is_converted
    ):
        there["delay"], back["delay"] = there["delay"] / 2, back["delay"] / 2
        notes.append("Each direction's delay is half of the round trip.")
    # As in pgRouting, a negative cost beside that of the way back means that there is no such way.
    no_way, no_way_back = (side.get("cost", np.zeros(count)) < 0 for side in (there, back))
    if "cost" in there:
        costs = np.where(no_way, back["cost"], there["cost"])
        there["cost"], back["cost"] = costs, np.where(no_way_back, costs, back["cost"])
    if (closed := np.sum(no_way | no_way_back)) and not settings.two_way:
        notes.append(f"Links on which a negative cost closes a direction: {closed:,}.")
    if (idle := has_back & ~no_way_back & marks["forward"]).any() and not settings.two_way:
        notes.append(f"Values for the way back are not used on one-way links: {idle.sum():,}.")
    turned, two_way = marks["backward"] | no_way, marks["both"] | marks["not one-way"]
    one_way = turned | marks["forward"] | no_way_back | (directed & ~two_way & ~has_back)
    tail, head = np.where(turned, head, tail), np.where(turned, tail, head)
    there, back = (
        {key: np.where(turned, other[key], side[key]) for key in side}
        for side, other in ((there, back), (back, there))
    )
    pairable = {None: pairable, "directions": True, "parallel": False}[settings.opposite]
    of_lags = lag_values(cells)
    in_bundle = ~np.isnan(of_lags.get("bundle", np.full(count, np.nan)))
    stated = [*there.values(), *back.values()]
    again = listed_again(cells, tail, head, ~marks["down"], in_bundle, stated)
    refuse_lags_beside_members(cells, tail, head, ~marks["down"] & ~again, there.get("capacity"))
    if again.any():
        notes.append(
            f"Rows that list a cable again, with the same ports, are left out: {again.sum():,}."
        )
    may_pair = (tail != head) & (pairable | one_way) & ~again
    partner = partners(tail, head, may_pair)
    has_ports = PORTS.keys() <= cells.columns.keys() and not settings.opposite
    for key in () if has_ports or again.any() else PORTS:
        cells.columns.pop(key, None)
    if not settings.opposite:
        paired = np.count_nonzero(partner >= 0)
        if has_ports:
            partner = partners_by_port(cells, tail, head, may_pair, ~(one_way | directed))
        cables = _are_cables(partner, marks["both"], there) & ~(has_back | directed | has_ports)
        apart = _disagree(partner, has_back & ~one_way, there, back) | (cables & cables[partner])
        partner[apart] = -1
        if not has_ports:
            _refuse_unequal_pairs(cells, partner, marks["not one-way"] & ~has_back, there)
        if parallel := (paired - np.count_nonzero(partner >= 0)) // 2:
            notes.append(
                "Opposite rows are parallel links where their ports differ, or each describes "
                f'both directions: {parallel:,} (set network.opposite = "directions").'
            )
    down = marks["down"] | (no_way & no_way_back) | again
    if settings.two_way:  # The direction that is up then serves for both.
        partner[down | down[partner]] = -1
    one_way &= not settings.two_way
    return Links(
        tail, head, there | of_lags, back | of_lags, partner, one_way, down, False, risks_of(cells)
    )


def pairing_note(links: Links, unsaid: Bools | bool) -> list[str]:
    """What was made of the links that are listed both ways, where nothing says what that means."""
    open_to_doubt = unsaid & ~links.one_way & (links.tail != links.head)
    pairs = np.sum(open_to_doubt & (links.partner >= 0)) // 2
    note = f"Links that are listed both ways have an entry for each direction: {pairs:,} "
    note += '(set network.opposite = "parallel").'
    if alone := np.sum(open_to_doubt & (links.partner < 0) & np.logical_not(links.down)):
        note += f" Those listed once are two-way: {alone:,} (add a one_way column or attribute)."
    return [note] if pairs else []


def _refuse_unequal_pairs(
    cells: LinkCells, partner: Ints, not_one_way: Bools, there: dict[str, Floats]
) -> None:
    """Opposite rows that say `one_way = false`, but differ in capacity, may be two cables."""
    if "capacity" not in cells.columns or {c.heading for c in cells.columns.values()} >= _OF_A_PLAN:
        return
    differs = np.abs(there["capacity"] - there["capacity"][partner]) > 0
    for row in np.flatnonzero((partner >= 0) & not_one_way & not_one_way[partner] & differs)[:1]:
        problem = (
            "this link is two-way, and so is one in the opposite direction with another capacity"
        )
        fix = 'set network.opposite = "parallel" for two cables, or "directions" for one'
        raise cells.error(row, "capacity", f"{problem}; {fix}")


def _marks(cells: LinkCells, count: int, notes: list[str], strict: bool) -> dict[Meaning, Bools]:
    meanings: tuple[Meaning, ...] = ("forward", "backward", "both", "not one-way", "up", "down")
    marks = {meaning: np.zeros(count, dtype=np.bool_) for meaning in meanings}
    if {"up", "down"} <= cells.columns.keys():  # Together, they are more likely two rates.
        del cells.columns["up"], cells.columns["down"]
    for key in [key for key in cells.columns if key in MARKS]:
        vocabulary, words = MARKS[key], cells.words(key)
        meaning_of = {
            word: vocabulary.get(re.sub(r"\s|(?<=\w)[-_](?=\w)", "", word.lower()))
            for word in dict.fromkeys(words)
            if word.lower() not in NO_VALUE
        }
        unknown = [word for word, meaning in meaning_of.items() if meaning is None]
        if unknown and strict and vocabulary is ONE_WAY:
            problem = f"{shown(unknown[0])} must be true, false or empty"
            raise cells.error(words.index(unknown[0]), key, problem)
        is_open = vocabulary in (ONE_WAY, DIRECTION, STATUS)
        if unknown and (len(unknown) == len(meaning_of) or not is_open):
            del cells.columns[key]
            continue
        heading = cells.columns[key].heading
        if unknown:
            notes.append(
                f"Values of {heading!r} that change nothing: {len(unknown):,}{quoted(*unknown)}."
            )
        found = np.array([meaning_of.get(word) or "" for word in words])
        for meaning in meanings:
            marks[meaning] |= found == meaning
        if down := np.sum(found == "down"):
            notes.append(
                f"Links that {heading!r} marks as down are left out: {down:,} "
                '(set network.ignore = ["status"]).'
            )
    return marks


def _values(
    cells: LinkCells, count: int, settings: NetworkRules
) -> tuple[dict[str, Floats], dict[str, Floats], Bools]:
    """The values from tail to head, those back, and which rows state any for the way back."""
    there: dict[str, Floats] = {}
    back: dict[str, Floats] = {}
    has_back = np.zeros(count, dtype=np.bool_)
    for key in VALUES:
        keys = (key, f"{key}.forward", f"{key}.reverse")
        if not cells.columns.keys() & keys:
            continue
        signed = key == "cost" and keys[2] in cells.columns
        both, forward, reverse = (_column(cells, each, count, signed) for each in keys)
        has_back |= ~np.isnan(reverse[0])
        for side, choices in ((there, (forward, both)), (back, (reverse, both, forward))):
            stated = [~np.isnan(choice[0]) for choice in choices]
            if key == "cost" and side is back:  # A closed way says nothing of the way back.
                stated[1:] = [choice[0] >= 0 for choice in choices[1:]]
            value, is_share = np.select(stated, choices, np.nan)
            side[key] = scaled(value, settings.units.cost or 1) if key == "cost" else value
            if key == "background":
                side["background_is_share"] = is_share
    return there, back, has_back


def _column(cells: LinkCells, key: str, count: int, signed: bool) -> Floats:
    """Two rows: the values, and 1 where a value is a percentage."""
    column = np.full((2, count), np.nan)
    if key in cells.columns:
        column[0] = cells.numbers(key, signed)
        if key.startswith("background"):
            in_percent = cells.columns[key].unit == "%"
            column[1] = [
                word.endswith("%") or (in_percent and not word[-1:].isalpha())
                for word in cells.words(key)
            ]
    return column


def _are_cables(partner: Ints, both: Bools, there: dict[str, Floats]) -> Bools:
    """Rows that are marked two-way, and so are whole links even beside an opposite row."""
    capacity = there.get("capacity", np.zeros(len(partner)))
    differs = np.abs(capacity - capacity[partner]) > 0
    # An export may list every link from both its ends, and mark both rows.
    is_listed_twice = both.sum() > 2 and (partner[both] >= 0).all()
    return np.asarray(both & (differs | (not is_listed_twice)))


def _disagree(
    partner: Ints, has_back: Bools, there: dict[str, Floats], back: dict[str, Floats]
) -> Bools:
    """Paired rows of which one states a way back that is not the other."""
    differs = np.zeros(len(partner), dtype=np.bool_)
    for key in there.keys() - {"background"}:  # The counters at a link's two ends never agree.
        differs |= has_back & (np.abs(back[key] - there[key][partner]) > 0)
    return (partner >= 0) & (differs | differs[partner])
