"""The times in a table: numbers, clock times, or dates with or without zones."""

from typing import Literal

import numpy as np
import polars as pl

from routing.arrays import Floats
from simnet.reading.numbers import NO_VALUE, Numbers
from simnet.reading.rounding import tidy
from simnet.reading.table import Batch

Kind = Literal["number", "clock time", "date", "date with a zone"]

_CLOCK = (
    r"(?<hour>[0-9]{1,6}):(?<minute>[0-5]?[0-9])(?::(?<second>[0-5]?[0-9](?:[.,][0-9]+)?))?"
    r"\s*(?<half>[AP])?(?:\.?M\.?)?"
)
_ZONE = (
    r"\s*(?<zone>Z|UTC|GMT|(?:UTC|GMT)?(?<sign>[-+])(?<zone_hour>[01]?[0-9]):?"
    r"(?<zone_minute>[0-5][0-9])?)?"
)
_DATE = r"(?<first>[0-9]{1,4})(?<mark>[-/.])(?<middle>[0-9]{1,2})[-/.](?<last>[0-9]{1,4})"
_LOOKS_LIKE_TIME = r":|^[0-9]{1,4}(-[0-9]+-|/[0-9]+/|\.[0-9]{1,2}\.)"


class Times:
    """Reads the times of one table in seconds: dates from 1970, clock times from midnight."""

    def __init__(self, numbers: Numbers, date_order: str | None, short_times: str | None) -> None:
        self._numbers = numbers
        self._date_order = date_order
        self._short_times = short_times
        self.kind: Kind | None = None

    def instants(self, batch: Batch, key: str) -> Floats:
        """NaN where a cell states nothing. All instants of a table must be of one kind."""
        text = batch.cells[key]
        stated = ~text.str.to_lowercase().is_in(NO_VALUE)
        if not stated.any():
            return np.full(len(text), np.nan)
        self.kind = self.kind or kind_of(text.filter(stated)[0])
        mixed = f"is not a {self.kind}, as the first time is; write all times alike"
        if self.kind == "number":
            batch.refuse(text.str.contains(_LOOKS_LIKE_TIME), key, mixed)
            return self._numbers.read(batch, key)
        if self.kind == "clock time":
            parts = _parts(text, _CLOCK)
            batch.refuse(stated & parts["hour"].is_null(), key, mixed)
            return self._clock_times(batch, key, parts)
        parts = _date_parts(text)
        wrong = "is not a date; write it like 2026-04-03T20:15:00Z"
        batch.refuse(stated & parts["first"].is_null(), key, wrong)
        zoned = self.kind == "date with a zone"
        unlike = "is unlike the first time; give a zone with all times, or with none"
        batch.refuse(stated & (parts["zone"].is_not_null() != zoned), key, unlike)
        seconds = self._days(batch, key, parts) * 86400 + np.nan_to_num(_time_of_day(parts))
        batch.refuse(
            stated.to_numpy() & np.isnan(seconds) | (_field(parts, "hour") > 24), key, wrong
        )
        return seconds - _zone_offset(parts)

    def durations(self, batch: Batch, key: str) -> Floats:
        text = batch.cells[key]
        if not text.str.contains(":").any():
            return self._numbers.read(batch, key)
        parts = _parts(text, _CLOCK)
        stated = ~text.str.to_lowercase().is_in(NO_VALUE)
        batch.refuse(stated & parts["hour"].is_null(), key, "is not like 1:30:00, as others are")
        return self._clock_times(batch, key, parts)

    def _clock_times(self, batch: Batch, key: str, parts: pl.DataFrame) -> Floats:
        seconds = _time_of_day(parts)
        short = parts["hour"].is_not_null() & parts["second"].is_null() & parts["half"].is_null()
        if self._short_times is None:
            mend = 'set short_times = "h:mm" or short_times = "m:ss"'
            batch.refuse(short, key, f"may be hours and minutes, or minutes and seconds; {mend}")
        if self._short_times == "m:ss":
            seconds[short.to_numpy()] /= 60
        return tidy(seconds)

    def _days(self, batch: Batch, key: str, parts: pl.DataFrame) -> Floats:
        first, middle, last = (pl.col(name).cast(pl.Int32) for name in ("first", "middle", "last"))
        year_first = parts["first"].str.len_bytes() == 4
        year_last = (~year_first).fill_null(False)
        short_year = year_last & (parts["last"].str.len_bytes() != 4)
        batch.refuse(short_year, key, "needs a year of four digits, as in 2026-04-03")
        if self._date_order is None and year_last.any():
            self._date_order = _evident_order(parts.filter(year_last))
            if self._date_order is None:
                mend = 'set date_order = "dmy" or date_order = "mdy"'
                batch.refuse(year_last, key, f"may have the day or the month first; {mend}")
        day, month = (first, middle) if self._date_order == "dmy" else (middle, first)
        iso = pl.when(year_first).then(pl.format("{}-{}-{}", first, middle, last))
        dates = iso.otherwise(pl.format("{}-{}-{}", last, month, day))
        days = parts.select(dates.str.to_date("%Y-%m-%d", strict=False).cast(pl.Int32))
        return np.array(days.to_series().to_numpy(), dtype=np.float64)


def kind_of(time: str) -> Kind:
    text = pl.Series([time])
    if not text.str.contains(_LOOKS_LIKE_TIME)[0]:
        return "number"
    if _parts(text, _CLOCK)["hour"][0]:
        return "clock time"
    return "date with a zone" if _date_parts(text)["zone"][0] else "date"


def _parts(text: pl.Series, pattern: str) -> pl.DataFrame:
    return text.str.to_uppercase().str.extract_groups(f"^{pattern}$").struct.unnest()


def _date_parts(text: pl.Series) -> pl.DataFrame:
    return _parts(text, rf"{_DATE}(?:[T,\s]+{_CLOCK}{_ZONE})?")


def _field(parts: pl.DataFrame, name: str) -> Floats:
    numbers = parts[name].str.replace(",", ".", literal=True).cast(pl.Float64)
    return np.array(numbers.to_numpy(), dtype=np.float64)


def _time_of_day(parts: pl.DataFrame) -> Floats:
    hour = _field(parts, "hour")
    half = parts["half"].fill_null("")
    hour = np.where((half == "").to_numpy(), hour, hour % 12 + 12 * (half == "P").to_numpy())
    return hour * 3600 + _field(parts, "minute") * 60 + np.nan_to_num(_field(parts, "second"))


def _zone_offset(parts: pl.DataFrame) -> Floats:
    hours, minutes = (np.nan_to_num(_field(parts, name)) for name in ("zone_hour", "zone_minute"))
    west = (parts["sign"].fill_null("") == "-").to_numpy()
    return np.where(west, -1.0, 1.0) * (hours * 3600 + minutes * 60)


def _evident_order(parts: pl.DataFrame) -> str | None:
    if (parts["mark"] == ".").all() or (_field(parts, "first") > 12).any():
        return "dmy"
    return "mdy" if (_field(parts, "middle") > 12).any() else None
