"""Which column or attribute holds what, and in which unit."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from routing.errors import unknown_name
from simnet.errors import InputError
from simnet.units import Dimension

_BRACKETED = re.compile(r"([^(\[]*)[(\[](?:in )?([^()\[\]]*)[)\]]")
_WORD_BREAK = re.compile(r"[\s_./-]+|(?<=[a-z])(?=[A-Z])")


class Role(NamedTuple):
    """What a column may hold."""

    names: str
    """Its usual headings, the likeliest first, in lower case and without breaks."""
    dimension: Dimension | None = None
    unit: str = ""
    """The unit in which values are wanted, and in which they are taken if none is stated."""


class Column(NamedTuple):
    heading: str
    role: Role
    unit: str | None
    """None if nothing states it."""

    @property
    def factor(self) -> float:
        """From the column's unit to the role's."""
        dimension = self.role.dimension
        if dimension is None or self.unit is None:
            return 1.0
        return float(dimension.unit(self.unit) / dimension.unit(self.role.unit))

    def quantity(self, text: str) -> float:
        """A value that brings its own unit, in the role's. Raises `ValueError`."""
        dimension = self.role.dimension
        if dimension is None or not text[-1:].isalpha() or not re.match(r"[-+]?[\d.]", text):
            raise ValueError(f"{shown(text)} is not a number; write one, such as 2.5")
        return float(dimension.parse(text) / dimension.unit(self.role.unit))


@dataclass(frozen=True)
class Schema:
    """The roles that a reader looks for, and what the user said about them."""

    roles: Mapping[str, Role]
    headings: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)

    def candidates(self, key: str, headings: Iterable[str]) -> list[Column]:
        """The columns that could fill a role, the likeliest first."""
        role = self.roles[key]
        if key in self.headings:
            wanted = self.headings[key]
            named = [h for h in headings if plain(h) == plain(wanted)]
            return [
                Column(h, role, next((unit for _, unit in _readings(h, role) if unit), None))
                for h in ([wanted] if named.count(wanted) == 1 else named)
            ]
        names, taken = role.names.split(), {plain(h) for h in self.headings.values()}
        ranked = []
        for heading in headings:
            known = [(name, unit) for name, unit in _readings(heading, role) if name in names]
            if known and plain(heading) not in taken:
                ranked.append((names.index(known[0][0]), Column(heading, role, known[0][1])))
        ranked.sort(key=lambda entry: (entry[0], entry[1].unit is None))
        return [column for _, column in ranked]

    def choose(self, headings: Sequence[str], where: str, notes: list[str]) -> dict[str, Column]:
        """A column for each role that has one."""
        chosen = {}
        for key in self.roles:
            found = self.candidates(key, headings)
            if not found and key in self.headings:
                problem = unknown_name("column", self.headings[key], filter(None, headings))
                raise InputError(f"{where}: columns.{key}: {problem}")
            if not found:
                continue
            best = found[0]._replace(unit=self.units.get(key, found[0].unit))
            _check(best, key, found[1:], where)
            if len(found) > 1:
                notes.append(
                    f"The {key} is taken from {best.heading!r}, not {found[1].heading!r} "
                    f"(set columns.{key})."
                )
            chosen[key] = best
        return chosen


def plain(heading: str) -> str:
    return "".join(filter(str.isalnum, heading.casefold()))


def shown(value: object) -> str:
    """A user's value for a message: quoted, and short."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def unit_note(key: str, column: Column) -> str:
    return (
        f"{column.heading!r} states no unit; it is taken as {column.role.unit} (set units.{key})."
    )


def _check(column: Column, key: str, rivals: list[Column], where: str) -> None:
    if any(rival.heading == column.heading for rival in rivals):
        raise InputError(f"{where}: two columns are named {column.heading!r}; rename one")
    try:
        if column.role.dimension and column.unit is not None:
            column.role.dimension.unit(column.unit)
    except ValueError as error:
        raise InputError(f"{where}: {column.heading!r}: {error}, or set units.{key}") from None


def _readings(heading: str, role: Role) -> list[tuple[str, str | None]]:
    """Each way to take a heading as a name and a unit."""
    heading = heading.strip()[:200]
    if bracketed := _BRACKETED.fullmatch(heading):
        unit = bracketed[2].strip()
        is_remark = role.dimension is None or bool(re.fullmatch(r"(?i)utc|gmt|h+:mm:ss", unit))
        return [(plain(bracketed[1]), None if is_remark else unit)]
    readings: list[tuple[str, str | None]] = [(plain(heading), None)]
    for gap in _WORD_BREAK.finditer(heading) if role.dimension else ():
        name, unit = heading[: gap.start()], heading[gap.end() :].replace("_", "/")
        if _could_be_unit(unit, role):
            readings.append((plain(re.sub(r"(?i)[ _]in$", "", name)), unit))
    return readings


def _could_be_unit(text: str, role: Role) -> bool:
    try:
        size: Decimal | None = role.dimension.size(text) if role.dimension else None
    except ValueError:
        return True
    return size is not None
