"""The numbers in a table, with either decimal mark, separators of thousands, and units."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from routing.arrays import Floats
from simnet.reading.columns import unit_note
from simnet.reading.rounding import scaled
from simnet.reading.table import Batch, Table
from simnet.units import LARGEST

NO_VALUE = ["", "-", "na", "n/a", "#n/a", "null", "none", "\\n"]
_GAPS = "[ '\u00a0\u202f\u2009\u2019]"
_OTHER = {".": ",", ",": "."}


class Numbers:
    """Reads the numeric columns of one table, all with the same decimal mark."""

    def __init__(self, table: Table, keys: Iterable[str], decimal: str | None) -> None:
        self._table = table
        self._keys = [key for key in keys if key in table.columns]
        self._mark = decimal

    def read(self, batch: Batch, key: str) -> Floats:
        """In the role's unit, and NaN where a cell states nothing."""
        column = batch.columns[key]
        text = self._with_points(batch, key)
        numbers = text.cast(pl.Float64, strict=False)
        bare = numbers.is_not_null().to_numpy()
        values = np.array(numbers.to_numpy(), dtype=np.float64)
        usable = (values >= 0) & (values <= LARGEST)
        batch.refuse(bare & ~usable, key, "must be a finite number, 0 or more")
        values = scaled(values, column.factor)
        if not bare.all():
            values[~bare] = self._with_units(batch, key, text)[~bare]
        if column.role.dimension and column.unit is None and bare.any():
            note = unit_note(key, column)
            self._table.notes += [note] * (note not in self._table.notes)
        return values

    def _with_units(self, batch: Batch, key: str, text: pl.Series) -> Floats:
        values = {}
        for cell in text.filter(text.cast(pl.Float64, strict=False).is_null()).unique(
            maintain_order=True
        ):
            try:
                if cell.lower() not in NO_VALUE:
                    values[cell] = batch.columns[key].quantity(cell)
            except ValueError as error:
                raise batch.error(int((text == cell).arg_true()[0]), key, str(error)) from None
        return np.array([values.get(cell, np.nan) for cell in text.to_list()])

    def _with_points(self, batch: Batch, key: str) -> pl.Series:
        """The cells with a decimal point, and without separators of thousands."""
        text = batch.cells[key]
        mark = self._mark = self._mark or self._evident_mark(batch)
        if mark is None:
            doubtful = "[,.]" if self._table.separator == ";" else ","
            batch.refuse(
                text.str.contains(rf"^\+?[1-9]\d{{0,2}}{doubtful}\d{{3}}(\D|$)"),
                key,
                'may hold decimals or thousands; set decimal = "," or decimal = "."',
            )
            mark = "."
        other = _OTHER[mark]
        separators = f"([{other}]|{_GAPS})"
        grouped = text.str.contains(rf"^\+?[1-9]\d{{0,2}}({separators}\d{{3}})+([^\d{other}]|$)")
        if grouped.any():
            text = text.str.replace_all(separators, "").zip_with(grouped, text)
        batch.refuse(
            text.str.contains(rf"^[-+]?\d*[{other}]\d"),
            key,
            f"does not fit the decimal mark {mark!r}; use one mark throughout, or set decimal",
        )
        return text.str.replace(",", ".", literal=True) if mark == "," else text

    def _evident_mark(self, batch: Batch) -> str | None:
        for mark, other in _OTHER.items():
            decimals = rf"(0|\d{{4,}})?[{mark}]\d+|\d+[{mark}](\d{{1,2}}|\d{{4,}})"
            thousands = rf"\d{{1,3}}(([{other}]|{_GAPS})\d{{3}})+[{mark}]\d+"
            millions = rf"\d{{1,3}}([{other}]\d{{3}}){{2,}}"
            pattern = rf"^\+?({decimals}|{thousands}|{millions})([^\d.,]|$)"
            if any(batch.cells[key].str.contains(pattern).any() for key in self._keys):
                return mark
        return None
