"""The base of every table of settings."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


class Settings(BaseModel):
    """Validated when made, unchangeable after; an unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        validate_default=True,
        use_attribute_docstrings=True,
    )


def _as_text(value: object) -> object:
    return str(value) if type(value) is int else value


def above_zero(value: float) -> float:
    if value <= 0:
        raise ValueError("it must be more than 0")
    return value


NodeName = Annotated[str, BeforeValidator(_as_text)]
"""Names are text, but a numbered node may be written without quotes."""
Count = Annotated[int, Field(strict=True, ge=1)]
Number = Annotated[float, Field(strict=True, ge=0)]
Fraction = Annotated[float, Field(strict=True, ge=0, le=1)]
