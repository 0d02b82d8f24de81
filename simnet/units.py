"""Quantities written with units, such as "150 ms" and "10 Gbps"."""

import re
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer, WithJsonSchema

_QUANTITY = re.compile(r"\s*(\d+\.?\d*(?:e[-+]?\d{1,2})?|\.\d+)\s*(.*?)\s*", re.IGNORECASE)
_SECONDS = {"us": "1e-6", "ms": "1e-3", "s": "1", "min": "60", "h": "3600", "d": "86400"}
_MBPS = {"bps": "1e-6", "kbps": "1e-3", "Mbps": "1", "Gbps": "1e3", "Tbps": "1e6"}


def parse_seconds(value: object) -> float:
    return float(_parse(value, _SECONDS, "150 ms"))


def parse_milliseconds(value: object) -> float:
    return float(_parse(value, _SECONDS, "150 ms") * 1000)


def parse_mbps(value: object) -> float:
    return float(_parse(value, _MBPS, "10 Gbps"))


def _parse(value: object, units: dict[str, str], example: str) -> Decimal:
    if value == 0 and not isinstance(value, bool):
        return Decimal(0)
    match = _QUANTITY.fullmatch(value) if isinstance(value, str) else None
    if match is None or match[2] not in units:
        raise ValueError(f'{value!r} needs a number and a unit ({", ".join(units)}): "{example}"')
    return Decimal(match[1]) * Decimal(units[match[2]])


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


def written(default: object) -> Any:
    """A setting's default as a user would write it; validation gives it the field's type."""
    return default
