"""What a format gives of its links, for `links.interpret` to read."""

from typing import Protocol

from routing.arrays import Floats
from simnet.errors import InputError
from simnet.reading.columns import Column


class LinkCells(Protocol):
    """A row per link, and a column per role."""

    @property
    def columns(self) -> dict[str, Column]:
        """The columns by role. `interpret` removes those that it does not use."""

    def numbers(self, key: str, signed: bool) -> Floats:
        """The values in the role's unit, and NaN where a cell states nothing."""

    def words(self, key: str) -> list[str]: ...

    def error(self, row: int, key: str, problem: str) -> InputError: ...
