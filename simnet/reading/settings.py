"""The settings that every data file takes."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from simnet.reading.text import is_encoding
from simnet.settings import Settings

FileName = Annotated[str, Field(pattern=r"^[^\x00]+$", max_length=4096)]


def _known_encoding(name: str) -> str:
    if not is_encoding(name):
        raise ValueError(f'unknown encoding {name!r}; write it like "cp1250" or "shift_jis"')
    return name


class FileSettings(Settings):
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """The file's code page, such as "cp1250". By default Unicode, or failing that Windows-1252."""
    decimal: Literal[".", ","] | None = None
    """A table's decimal mark. By default, the one that its numbers show."""
