"""The numbers in a table, with either decimal mark, separators of thousands, and units."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from routing.arrays import Floats
from simnet.inputs.batches import Batch
from simnet.inputs.columns import NO_VALUE, add_once, unit_note
from simnet.inputs.rounding import scaled
from simnet.units import LARGEST

_GAPS = "[ '\u00a0\u202f\u2009\u2019]"
_OTHER = {".": ",", ",": "."}


class Numbers:
    """Reads the numeric columns of one table, all with the same decimal mark."""

    def __init__(
        self, keys: Iterable[str], decimal: str | None, separator: str, notes: list[str]
    ) -> None:
        self._keys, self._mark, self._separator, self._notes = list(keys), decimal, separator, notes

    def read(self, batch: Batch, key: str, signed: bool = False) -> Floats:
        """The values in the role's unit, and NaN where a cell states nothing."""
        column = batch.columns[key]
        text = batch.cells[key]
        parsed = text.cast(pl.Float64 if self._mark == "." else pl.Int64, strict=False)
        if parsed.null_count() > (text == "").sum():  # Some cells are not plain numbers.
            text = self._with_points(batch, key)
            parsed = text.cast(pl.Float64, strict=False)
        values = np.array(parsed.to_numpy(), dtype=np.float64)
        bare = ~np.isnan(values)
        usable = ((values >= 0) | signed) & (np.abs(values) * min(column.factor, 1) <= LARGEST)
        batch.refuse(bare & ~usable, key, "must be a finite number, 0 or more")
        values = scaled(values, column.factor)
        if not bare.all():
            rest = np.flatnonzero(~bare)
            values[rest] = _with_units(batch.take(rest), key, text[rest])
        if column.role.dimension and column.unit is None and bare.any():
            add_once(self._notes, unit_note(key, column))
        return values

    def _with_points(self, batch: Batch, key: str) -> pl.Series:
        """The cells with a decimal point, and without separators of thousands."""
        text = batch.cells[key]
        mark = self._mark = self._mark or self._evident_mark(batch)
        if mark is None:
            doubtful = "[,.]" if self._separator == ";" else ","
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
            keys = (key for key in self._keys if key in batch.columns)
            if any(batch.cells[key].str.contains(pattern).any() for key in keys):
                return mark
        return None


def _with_units(batch: Batch, key: str, text: pl.Series) -> Floats:
    cells, values = text.unique(maintain_order=True), []
    for cell in cells:
        try:
            values.append(np.nan if cell.lower() in NO_VALUE else batch.columns[key].quantity(cell))
        except ValueError as error:
            raise batch.error(int((text == cell).arg_true()[0]), key, str(error)) from None
    return text.replace_strict(cells, values, return_dtype=pl.Float64).to_numpy()
