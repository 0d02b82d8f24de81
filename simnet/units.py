"""Quantities written with units, such as "150 ms" and "10 Gbps"."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainSerializer, WithJsonSchema

LARGEST = 1e18
"""No quantity is larger, so that sums and products of them stay finite."""

_NUMBER = r"(?:\d+(?:_\d{3})*(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d{1,3})?"
_TERM = re.compile(rf"\+?({_NUMBER}) ?([^\d.,]*)")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_RATE = re.compile(
    r"(kilo|mega|giga|tera|[kmgt]i?|) ?(bits?|bytes?|octets?|b|)(ps|/s|/sec|/second| per second|)",
    re.I,
)
_AMOUNT_PER_PERIOD = re.compile(
    r"([a-z]+)(?: ?/ ?| per )(\d{0,9} ?(?:s|sec|seconds?|min|minutes?|h|hours?|d|days?))", re.I
)


def _spellings(sizes: dict[str, str]) -> Callable[[str], Decimal | None]:
    table = {name: Decimal(size) for names, size in sizes.items() for name in names.split()}

    def size(unit: str) -> Decimal | None:
        name = unit.lower()
        return table.get(name) or (table.get(name.removesuffix("s")) if len(name) > 2 else None)

    return size


def _rate_size(unit: str) -> Decimal | None:
    match, seconds = _RATE.fullmatch(unit), Decimal(1)
    if match is None and (over := _AMOUNT_PER_PERIOD.fullmatch(unit)):
        match, seconds = _RATE.fullmatch(f"{over[1]}/s"), TIME.unit(over[2])
    if match is None or not (match[1] or match[2]):
        return None
    prefix, word, per = match.groups()
    one_case = unit.isupper() or (unit.islower() and prefix in ("m", "g", "t"))
    if word in ("b", "B") and per.lower() != "ps" and one_case:
        raise ValueError(f"{unit!r} may mean bits or bytes; write it like Mbit/s or MByte/s")
    in_bytes = word.lower().startswith(("byte", "octet")) or (word == "B" and per != "PS")
    base = 1024 if prefix.lower().endswith("i") else 1000
    power = " kmgt".index(prefix[:1].lower() or " ")
    return Decimal(base**power * (8 if in_bytes else 1)) / 1_000_000 / seconds


def is_amount(unit: str) -> bool:
    """Whether it counts bytes or bits in no stated time. Ports' speeds are said as 10G or 10 Gb."""
    match = _RATE.fullmatch(unit.strip())
    if match is None or match[3]:
        return False
    prefix, word = match[1], match[2]
    return word == "B" or word.lower().startswith(("byte", "octet")) or bool(word and not prefix)


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity. `size` gives a unit's size in the base unit, or None."""

    size: Callable[[str], Decimal | None]
    usual: str
    example: str

    def parse(self, value: object) -> Decimal:
        """A quantity in the base unit. Only zero needs no unit."""
        if value in (0, "0") and not isinstance(value, bool):
            return Decimal(0)
        text = " ".join(value.split()) if isinstance(value, str) and len(value) < 100 else ""
        if text.startswith("-"):
            raise ValueError(f"{value!r} is negative; it must be 0 or more")
        if self is TIME and (clock := _CLOCK.fullmatch(text)):
            text = "{}h{}min{}s".format(*clock.groups())
        terms = list(_TERM.finditer(text))
        sizes = [self.size(term[2].strip()) for term in terms]
        # Only a time comes in parts, as in "1 h 30 min".
        whole = "".join(term[0] for term in terms) == text and (self is TIME or len(terms) == 1)
        if not terms or not whole or None in sizes:
            raise ValueError(
                f'{value!r} needs a number and a unit ({self.usual}): "{self.example}"'
            )
        parts = (_decimal(term[1]) * size for term, size in zip(terms, sizes, strict=True) if size)
        total = sum(parts, Decimal(0))
        if total > LARGEST:
            raise ValueError(f"{value!r} is too large")
        return total

    def unit(self, text: str) -> Decimal:
        """The size of a unit, which may carry a factor: "us" or "2 us"."""
        size = self.parse(text) if text[:1].isdigit() else self.size(text.strip())
        if not size:
            raise ValueError(f"unknown unit {text!r}; use one of {self.usual}")
        return size


def _decimal(number: str) -> Decimal:
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", number):
        plain, pointed = number.replace(",", ""), number.replace(",", ".")
        raise ValueError(f"{number!r} may mean {plain} or {pointed}; write one of those")
    return Decimal(number.replace(",", "."))


_SECONDS = {
    "ns nsec nanosecond": "1e-9",
    "us \N{MICRO SIGN}s \N{GREEK SMALL LETTER MU}s usec microsecond": "1e-6",
    "ms msec milli millisecond": "1e-3",
    "s sec second": "1",
    "m min minute": "60",
    "h hr hour": "3600",
    "d day": "86400",
    "w wk week": "604800",
}
_KILOMETRES = {
    "cm centimeter centimetre": "1e-5",
    "m meter metre": "1e-3",
    "km kilometer kilometre": "1",
    "ft foot feet": "0.0003048",
    "mi mile": "1.609344",
}

TIME = Dimension(_spellings(_SECONDS), "us, ms, s, min, h, d", "150 ms")
RATE = Dimension(_rate_size, "bps, kbps, Mbps, Gbps, Tbps, MB/s", "10 Gbps")
LENGTH = Dimension(_spellings(_KILOMETRES), "m, km, mi", "100 km")


def parse_seconds(value: object) -> float:
    return float(TIME.parse(value))


def parse_milliseconds(value: object) -> float:
    return float(TIME.parse(value) * 1000)


def parse_mbps(value: object) -> float:
    return float(RATE.parse(value))


def parse_km(value: object) -> float:
    return float(LENGTH.parse(value))


_TEXT = WithJsonSchema({"type": "string"})

# Each is written out with its unit, so that stored settings validate again.
Seconds = Annotated[
    float, BeforeValidator(parse_seconds), PlainSerializer(lambda v: f"{v!r} s"), _TEXT
]
Milliseconds = Annotated[
    float, BeforeValidator(parse_milliseconds), PlainSerializer(lambda v: f"{v!r} ms"), _TEXT
]
Mbps = Annotated[
    float, BeforeValidator(parse_mbps), PlainSerializer(lambda v: f"{v!r} Mbps"), _TEXT
]
Kilometres = Annotated[
    float, BeforeValidator(parse_km), PlainSerializer(lambda v: f"{v!r} km"), _TEXT
]


def _unit_of(dimension: Dimension) -> AfterValidator:
    return AfterValidator(lambda text: dimension.unit(text) and text)


TimeUnit = Annotated[str, _unit_of(TIME)]
RateUnit = Annotated[str, _unit_of(RATE)]
LengthUnit = Annotated[str, _unit_of(LENGTH)]


def written(default: object) -> Any:
    """A setting's default as a user would write it; validation gives it the field's type."""
    return default
