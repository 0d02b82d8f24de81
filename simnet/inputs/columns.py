"""Which column or attribute holds what, and in which unit."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple, Self

from routing.errors import unknown_name
from simnet.errors import InputError
from simnet.quoting import quoted
from simnet.settings import Settings
from simnet.units import RATE, Dimension, is_amount

NO_VALUE = ["", "-", "--", "na", "n/a", "#n/a", "nan", "-nan", "nat", "<na>", "null", "none", "\\n"]
"""The ways to state nothing, in lower case."""

_MOST_NAMED = 200
# The path to a nested value. Other objects, such as a drawing's style, hold no values of ours.
_NESTING = re.compile(
    r"(?i)^((properties|props|attributes|attrs?|data|metadata|metrics|params|values)\.)+|\.value$"
)
_PERCENT = re.compile(r"(?i)(.*?)[\s_(\[]*(%|pct|percent)[)\]]?")
_BRACKETED = re.compile(r"([^(\[]*)[(\[](?:in )?([^()\[\]]*)[)\]]")
_AS_TEXT = re.compile(r"^'+(?=[=+\-@])")
_WORD = re.compile(r"(?:k|[KMGT]i)B[a-z]*|[A-Z]+[a-z]*|[a-zµ]+")
_NO_UNIT = re.compile(r"(?i)bit.?rate|(?<![a-z\d])\d+.?(min|hour|day|week)[a-z]*")
"""These only look like units, as the period in "delay_5_minutes_avg" does."""
_OTHER_WORD = re.compile(r"MS|(?i:us|ns|mi|sec|second|minute|mile|hour|day|week|bit)")
"""These are often other words, as in "Delay US East". Only `_STATISTIC` may follow such a unit."""
_STATISTIC = re.compile(r"(?i)p|avg|average|mean|median|min|max|peak|total|in|out")
_WORD_BREAK = re.compile(r"[\s_./-]+|(?<=[a-z])(?=[A-Z])")


class Role(NamedTuple):
    """What a column may hold."""

    names: str
    """Its usual headings, the likeliest first, in lower case and without breaks."""
    dimension: Dimension | None = None
    unit: str = ""
    """The unit in which values are wanted, and in which they are taken if none is stated."""
    percent: bool = False
    """A value may be a percentage, which is given as a fraction."""
    sparse: bool = False
    """A row may end before this column, and a row with only such cells counts as empty."""
    takes_amounts: bool = False
    """Only the proportions of these rates matter, so amounts of data do as well."""

    def check_is_rate(self, unit: str) -> None:
        """Raises `ValueError` for an amount, such as a collector's bytes in five minutes."""
        if self.dimension is RATE and not self.takes_amounts and is_amount(unit):
            raise ValueError(
                f"{unit!r} is an amount of data, not a rate; state its period, as in 'bytes/5 min'"
            )


class Column(NamedTuple):
    """A column or attribute that has been found to fill a role."""

    heading: str
    role: Role
    unit: str | None
    """None if nothing states the unit."""
    name: str = ""
    """The heading without its unit, as `Role.names` spells it."""
    unit_place: int | None = None
    """The column in which each row names its own unit."""

    @property
    def factor(self) -> float:
        """The factor from the column's unit to the role's."""
        dimension = self.role.dimension
        if self.unit == "%":
            return 0.01
        if dimension is None or self.unit is None:
            return 1.0
        return float(dimension.unit(self.unit) / dimension.unit(self.role.unit))

    def given_units(self, heading: str, words: Iterable[str]) -> "Column":
        """This column without its column of units, if that is a bare "unit" that holds none."""
        stated = {word for word in words if word.lower() not in NO_VALUE}
        is_other = stated and not any(is_unit(word, self.role) for word in stated)
        is_bare = plain(heading) in ("unit", "units", "uom")
        return self._replace(unit_place=None) if is_other and is_bare else self

    def quantity(self, text: str) -> float:
        """A value written with its own unit, converted to the role's. Raises `ValueError`."""
        dimension = self.role.dimension
        if self.role.percent and (share := re.fullmatch(r"(\d{0,9}\.?\d{1,20})\s*%", text)):
            return float(Decimal(share[1]) / 100)
        if dimension is None or not text[-1:].isalpha() or not re.match(r"[-+]?[\d.]", text):
            raise ValueError(f"{shown(text)} is not a number; write one, such as 2.5")
        self.role.check_is_rate(re.sub(r"^.*\d", "", text).strip())
        return float(dimension.parse(text) / dimension.unit(self.role.unit))


@dataclass(frozen=True)
class Schema:
    """The roles that a reader looks for, and what the user said about them."""

    roles: Mapping[str, Role]
    headings: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    settable: Collection[str] = ()
    """The keys that advice may name, such as "columns.delay"."""

    @classmethod
    def of(cls, settings: Settings, roles: Mapping[str, Role]) -> Self:
        """The schema for settings that have the tables `columns` and `units`."""
        tables = {name: dict(table) for name, table in settings if isinstance(table, Settings)}
        headings, units = (
            {key: text for key, text in tables[name].items() if isinstance(text, str)}
            for name in ("columns", "units")
        )
        return cls(roles, headings, units, {f"{t}.{key}" for t in tables for key in tables[t]})

    @cached_property
    def names(self) -> set[str]:
        """The usual headings of all roles."""
        return {name for role in self.roles.values() for name in role.names.split()}

    def candidates(self, key: str, headings: Iterable[str]) -> list[Column]:
        """The columns that could fill a role, the likeliest first."""
        role = self.roles[key]
        if key in self.headings:
            wanted = self.headings[key]
            named = [h for h in headings if plain(wanted) in (plain(h), plain(_unnested(h)))]
            return [
                named_column(h, role) for h in ([wanted] if named.count(wanted) == 1 else named)
            ]
        names, taken = role.names.split(), {plain(h) for h in self.headings.values()}
        found = []
        for heading in headings:
            known = [way for way in _readings(heading, role) if way[1] in names]
            if known and not taken & {plain(heading), plain(_unnested(heading))}:
                found.append(Column(heading, role, *known[0]))
        return sorted(
            found,
            key=lambda c: (c.heading != _unnested(c.heading), names.index(c.name), c.unit is None),
        )

    def choose(self, headings: Sequence[str], where: str, notes: list[str]) -> dict[str, Column]:
        """A column for each role that has one."""
        chosen = {}
        for key in self.roles:
            found = self.candidates(key, headings)
            if not found and key in self.headings:
                problem = unknown_name("column", self.headings[key], filter(None, headings))
                raise InputError(f"{where}: columns.{key}: {problem}")
            if found:
                chosen[key] = self.settled(key, found, headings, where)
            if len(found) > 1:
                notes.append(
                    f"The {key} is taken from {found[0].heading!r}, not {found[1].heading!r} "
                    f"({self.advice(key, 'columns') or 'rename one'})."
                )
        return chosen

    def settled(self, key: str, found: list[Column], headings: Sequence[str], where: str) -> Column:
        """The first of a role's candidates, with its unit."""
        column = found[0]
        if any(rival.heading == column.heading for rival in found[1:]):
            raise InputError(f"{where}: two columns are named {column.heading!r}; rename one")
        if key in self.units:
            return column._replace(unit=self.units[key])
        if column.role.dimension is None:
            return column
        try:
            if column.unit is not None and not (column.unit == "%" and column.role.percent):
                column.role.check_is_rate(column.unit)
                column.role.dimension.unit(column.unit)
        except ValueError as error:
            raise InputError(f"{where}: {column.heading!r}: {error}, or set units.{key}") from None
        return column._replace(unit_place=_unit_place(column, headings))

    def advice(self, key: str, *tables: str) -> str:
        """Advice such as "set columns.rate or defaults.rate"; empty if no table has the key."""
        keys = [name for table in tables if (name := f"{table}.{key}") in self.settable]
        return f"set {' or '.join(keys)}" if keys else ""


def named_column(heading: str, role: Role) -> Column:
    """A column whose role is known. Its unit may stand anywhere in its heading, or be all of it."""
    unit, name = max(_readings(heading, role), key=lambda way: way[0] is not None)
    if unit is None and role.dimension:
        unit = next((each for each in _phrases(heading) if is_unit(each, role)), None)
    return Column(heading, role, unit, name)


def _phrases(heading: str) -> Iterator[str]:
    """The runs of words in a heading that could be a unit, the longest first."""
    words = _WORD.findall(_NO_UNIT.sub(" ", heading[:200]))
    for count in (3, 2, 1):
        for end in range(count, len(words) + 1):
            phrase = "/".join(words[end - count : end]).replace("/per/", "/")
            is_last = all(map(_STATISTIC.fullmatch, words[end:]))
            is_word = len(phrase) == 1 or _STATISTIC.fullmatch(phrase)
            if not is_word and (is_last or not _OTHER_WORD.fullmatch(phrase)):
                yield phrase


def used_headings(columns: Iterable[Column], headings: Sequence[str]) -> set[str]:
    """The headings of the columns, and of those that hold their units."""
    used = set()
    for column in columns:
        used.add(column.heading)
        if column.unit_place is not None:
            used.add(headings[column.unit_place])
    return used


def not_used(what: str, names: Iterable[str], advice: str = "") -> list[str]:
    """The note that names the headings or attributes that were passed over, if there are any."""
    return parts_not_used(what, list(map(shown, dict.fromkeys(names))), advice)


def parts_not_used(what: str, parts: Sequence[str], advice: str = "") -> list[str]:
    """The same for any parts of an input, each of which is described already."""
    named = ", ".join(parts[:_MOST_NAMED])
    if len(parts) > _MOST_NAMED:
        named += f" and {len(parts) - _MOST_NAMED:,} more"
    return [f"{what} not used: {named}{f' ({advice})' if advice else ''}."] if parts else []


def unmet_places(places: Collection[str]) -> list[str]:
    """The note on the entries of `nodes` that no row has, if there are any."""
    return [f"Entries of nodes not used: {len(places):,}{quoted(*places)}."] if places else []


def add_once(notes: list[str], note: str) -> None:
    if note not in notes:
        notes.append(note)


def plain(heading: str) -> str:
    return "".join(filter(str.isalnum, heading.casefold()))


def spelled_alike(name: str) -> str:
    """The name with one form of each accent and space, so that names match across files.

    It loses the apostrophe that keeps a spreadsheet from running a name such as =1+2.
    """
    name = _AS_TEXT.sub("", name)
    return unicodedata.normalize("NFC", name).replace("\u00a0", " ").replace("\u202f", " ")


def shown(value: object) -> str:
    """A user's value for a message: quoted, and short."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def unit_note(key: str, column: Column) -> str:
    """The note on an assumed unit. A key such as "delay.reverse" has the setting of "delay"."""
    setting = f"units.{key.partition('.')[0]}"
    return f"{column.heading!r} states no unit; it is taken as {column.role.unit} (set {setting})."


def _unnested(heading: str) -> str:
    return _NESTING.sub("", heading)


def _unit_place(column: Column, headings: Sequence[str]) -> int | None:
    """The place of a column's units: "delay_unit" for "delay", or a bare "unit" after it."""
    stems = (column.name, plain(_unnested(column.heading)))
    names = [re.sub("(units|uom)$", "unit", plain(_unnested(heading))) for heading in headings]
    for place, name in enumerate(names):
        if any(name in (f"{stem}unit", f"unit{stem}", f"unitof{stem}") for stem in stems):
            return place
    after = headings.index(column.heading) + 1
    return after if column.unit is None and names[after : after + 1] == ["unit"] else None


def _readings(heading: str, role: Role) -> list[tuple[str | None, str]]:
    """Each way to take a heading as a unit and a name."""
    heading = _unnested(heading.strip()[:200])
    if role.unit == "ms":  # No link takes minutes, so this is the least of several probes.
        heading = re.sub(r"(?i)[\s_.(\[-]+min[)\]]?$", "", heading)
    if role.percent and role.dimension and (share := _PERCENT.fullmatch(heading)):
        return [("%", plain(share[1]))]
    if bracketed := _BRACKETED.fullmatch(heading):
        unit = bracketed[2].strip()
        is_remark = role.dimension is None or bool(re.fullmatch(r"(?i)utc|gmt|h+:mm:ss", unit))
        return [(None if is_remark else unit, plain(bracketed[1]))]
    readings: list[tuple[str | None, str]] = [(None, plain(heading))]
    for gap in _WORD_BREAK.finditer(heading) if role.dimension else ():
        name, unit = heading[: gap.start()], re.sub("_(per_)?", "/", heading[gap.end() :])
        if is_unit(unit, role):
            readings.append((unit, plain(re.sub(r"(?i)[ _]in$", "", name))))
    return readings


def is_unit(text: str, role: Role) -> bool:
    """True also for an ambiguous unit, so that it is refused later with its own message."""
    if text == "%":
        return role.percent
    try:
        size: Decimal | None = role.dimension.size(text) if role.dimension else None
    except ValueError:
        return True
    return size is not None
