"""The times in a table: numbers, clock times or dates. Their zones are taken off first."""

import re
from typing import Literal

import numpy as np
import polars as pl

from routing.arrays import Floats
from simnet.errors import InputError
from simnet.inputs.batches import Batch
from simnet.inputs.columns import NO_VALUE, add_once
from simnet.inputs.numbers import Numbers
from simnet.inputs.rounding import tidy
from simnet.inputs.settings import LogFormat

Kind = Literal["number", "clock time", "date"]

_CLOCK = (
    r"(?<hour>[0-9]{1,6}):(?<minute>[0-5]?[0-9])(?::(?<second>[0-5]?[0-9](?:[.,][0-9]+)?))?"
    r"\s*(?<half>[AP])?(?:\.?M\.?)?"
)
_ZONE = r"(?<zone>[-+A-Z].*)?"
_MONTH = r"(?:JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)"
_DATE = r"(?<date>[0-9A-Z]{1,9}[-/. ]+[0-9A-Z]{1,9}[-/., ]+[0-9]{1,4}|[0-9]{8})"
_LOOKS_LIKE_TIME = rf"(?i):|^[0-9]{{1,8}}(-[0-9]+-|/[0-9]+/|\.[0-9]{{1,2}}\.|T[0-9])|{_MONTH}"
# These rewrite ISO 8601's basic form, and dates with a month's name, as a date and a clock time.
_REWORDINGS = {
    r"T([0-9]{2})([0-9]{2})([0-9]{2})": "T$1:$2:$3",
    r"T([0-9]{2})([0-9]{2})$": "T$1:$2",
    r"^\[(.*)\]$": "$1",
    r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? +": "",
    r"(/[0-9]{4}):": "$1 ",
    r"^([A-Z]+ +[0-9]+) (.*:.*) ([0-9]{4})$": "$1 $3 $2",
}
_ISO_8601 = r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-5][0-9]:[0-5][0-9](?:\.[0-9]+)?"
_CLEAR_FORMATS = ("%Y %m %d", "%Y %b %d", "%d %b %Y", "%b %d %Y", "%b %d %y")
_FORMATS = {
    None: ("%d %b %y",),
    "dmy": ("%d %m %Y", "%d %m %y", "%d %b %y"),
    "mdy": ("%m %d %Y", "%m %d %y", "%d %b %y"),
    "ymd": ("%y %m %d", "%y %b %d"),
}
_FIELDS = {"%Y": r"\d{4}", "%y": r"\d\d", "%m": r"\d\d?", "%d": r"\d\d?", "%b": "[A-Za-z]{3}"}
_UNLIKE = "is not a {}, as the first time is; write all times alike"
ALL_ZONED = "give a zone with all times, or with none"
_NOT_A_DATE = "is not a date; write it like 2026-04-03T20:15:00Z"


class Times:
    """Reads the times of one table in seconds: dates from 1970, clock times from midnight."""

    def __init__(self, numbers: Numbers, settings: LogFormat, notes: list[str]) -> None:
        self._numbers, self._settings, self._notes = numbers, settings, notes
        self._date_order: str | None = settings.date_order
        self.kind: Kind | None = None

    def instants(self, batch: Batch, key: str) -> Floats:
        """Seconds, or NaN where a cell states nothing. A table's times must be of one kind."""
        text = batch.cells[key]
        if self.kind is None and (stated := text.filter(is_stated(text))).len():
            self.kind = kind_of(stated[0])
        if self.kind in (None, "number"):
            try:
                return self._numbers.read(batch, key)
            except InputError:
                batch.refuse(text.str.contains(_LOOKS_LIKE_TIME), key, _UNLIKE.format(self.kind))
                raise
        if (seconds := self._iso_instants(batch, key)) is not None:
            return seconds
        rows, repeats = batch.distinct(key)
        return self._any_instants(batch.take(rows), key)[repeats]

    def _iso_instants(self, batch: Batch, key: str) -> Floats | None:
        """A quicker way to the same result, if all times are in ISO 8601."""
        text = batch.cells[key]
        like = re.fullmatch(_ISO_8601, str(text.max()))
        if not like or self.kind != "date" or not text.str.contains(f"^({_ISO_8601})?$").all():
            return None
        form = f"%Y-%m-%d{like[0][10]}%H:%M"
        minutes = text.str.head(16).str.to_datetime(form, strict=False, cache=False)
        if minutes.null_count() > (text == "").sum():
            return None
        midnight, clock = np.divmod(minutes.dt.epoch("s").fill_null(0).to_numpy(), 86400)
        second = text.str.slice(17).cast(pl.Float64, strict=False)
        return np.asarray(midnight * 86400 + (clock + second.to_numpy()))

    def _any_instants(self, batch: Batch, key: str) -> Floats:
        text = batch.cells[key]
        stated = is_stated(text)
        if not stated.any():
            return np.full(len(text), np.nan)
        parts = _parts(text, _CLOCK + _ZONE) if self.kind == "clock time" else _date_parts(text)
        batch.refuse(parts["zone"].is_not_null(), key, f"is not a {self.kind} alone; {ALL_ZONED}")
        if self.kind == "clock time":
            batch.refuse(stated & parts["hour"].is_null(), key, _UNLIKE.format(self.kind))
            usual = "h:mm" if "date" in batch.columns else None
            return _clock_times(batch, key, parts, self._settings.short_times or usual)
        batch.refuse(stated & parts["date"].is_null(), key, _NOT_A_DATE)
        seconds = self._days(batch, key, parts["date"]) * 86400 + np.nan_to_num(_time_of_day(parts))
        bad = stated.to_numpy() & np.isnan(seconds) | (_field(parts, "hour") > 24)
        batch.refuse(bad, key, _NOT_A_DATE)
        return seconds

    def durations(self, batch: Batch, key: str) -> Floats:
        text = batch.cells[key]
        if not text.str.contains(":", literal=True).any():
            return self._numbers.read(batch, key)
        rows, repeats = batch.distinct(key)
        batch, text = batch.take(rows), text[rows]
        parts = _parts(text, _CLOCK)
        unlike = is_stated(text) & parts["hour"].is_null()
        batch.refuse(unlike, key, "is not like 1:30:00, as others are")
        return _clock_times(batch, key, parts, self._settings.short_times)[repeats]

    def days_since(self, origin: str, batch: Batch, key: str) -> Floats:
        """The days from one date to those of a column, or NaN."""
        text = batch.cells[key]
        rows, repeats = batch.distinct(key)
        dates = _date_parts(pl.concat([text[rows], pl.Series([origin])]))["date"]
        days = self._days(batch.take(rows), key, dates)
        return np.asarray(days[repeats] - days[-1])

    def _days(self, batch: Batch, key: str, dates: pl.Series) -> Floats:
        """Days since 1970, or NaN. The first of `dates` are those of the batch's rows."""
        distinct = dates.drop_nulls().unique()
        if self._settings.date_order is None and (unclear := self._unclear(distinct)):
            batch.refuse(
                dates.is_in(unclear).fill_null(False)[: len(batch.lines)],
                key,
                'may have the day or the month first; set date_order = "dmy" or date_order = "mdy"'
                ', or "ymd" if the year is first',
            )
        words = distinct.str.replace(r"^(\d{4})(\d\d)(\d\d)$", "$1 $2 $3")
        words = words.str.replace(f"({_MONTH})[A-Z]*", "$1").str.replace_all("[-/., ]+", " ")
        forms = (*_CLEAR_FORMATS, *_FORMATS[self._date_order])
        days = pl.select(pl.coalesce(_dates(words.str.to_titlecase(), form) for form in forms))
        known = days.to_series().cast(pl.Int32).cast(pl.Float64)
        found = dates.replace_strict(distinct, known, default=None, return_dtype=pl.Float64)
        return np.array(found.to_numpy(), dtype=np.float64)

    def _unclear(self, dates: pl.Series) -> list[str]:
        """Learns the order of day and month from the dates. Returns those that leave it open."""
        parts = _parts(dates, r"(?<first>\d\d?)(?<mark>[-/. ])(?<middle>\d\d?)\W+(?<last>\d+)")
        parts = parts.with_columns(date=dates).drop_nulls()
        short = parts.filter(pl.col("last").str.len_bytes() == 2)
        if (short["mark"] == "-").any():  # As in ISO 8601, the year may well come first.
            return short["date"].to_list()
        if len(short):
            note = 'Years of two digits are taken to come last (set date_order = "ymd").'
            add_once(self._notes, note)
        if self._date_order is None and len(parts):
            self._date_order = _evident_order(parts)
        return [] if self._date_order else parts["date"].to_list()


def kind_of(time: str) -> Kind:
    text = pl.Series([time])
    if not text.str.contains(_LOOKS_LIKE_TIME)[0]:
        return "number"
    return "clock time" if _parts(text, _CLOCK + _ZONE)["hour"][0] else "date"


def is_stated(text: pl.Series) -> pl.Series:
    return ~text.str.to_lowercase().is_in(NO_VALUE)


def _parts(text: pl.Series, pattern: str) -> pl.DataFrame:
    return text.str.to_uppercase().str.extract_groups(f"^{pattern}$").struct.unnest()


def _date_parts(text: pl.Series) -> pl.DataFrame:
    if text.str.contains(rf"(?i)^\[|T[0-9]{{4}}|{_MONTH}").any():
        text = text.str.to_uppercase()
        for pattern, replacement in _REWORDINGS.items():
            text = text.str.replace(pattern, replacement)
    return _parts(text, rf"{_DATE}(?:[T,\s]+{_CLOCK}{_ZONE})?")


def _dates(words: pl.Series, form: str) -> pl.Series:
    """Polars would take 26 for a year of four digits, so the digits are counted first."""
    shape = re.sub("%.", lambda field: _FIELDS[field[0]], form)
    return words.str.extract(f"^({shape})$").str.to_date(form, strict=False)


def _clock_times(batch: Batch, key: str, parts: pl.DataFrame, short_times: str | None) -> Floats:
    seconds = _time_of_day(parts)
    short = parts["hour"].is_not_null() & parts["second"].is_null() & parts["half"].is_null()
    if short_times is None:
        fix = 'set short_times = "h:mm" or short_times = "m:ss"'
        batch.refuse(short, key, f"may be hours and minutes, or minutes and seconds; {fix}")
    if short_times == "m:ss":
        seconds[short.to_numpy()] /= 60
    return tidy(seconds)


def _field(parts: pl.DataFrame, name: str) -> Floats:
    numbers = parts[name].str.replace(",", ".", literal=True).cast(pl.Float64)
    return np.array(numbers.to_numpy(), dtype=np.float64)


def _time_of_day(parts: pl.DataFrame) -> Floats:
    hour = _field(parts, "hour")
    half = parts["half"].fill_null("")
    hour = np.where((half == "").to_numpy(), hour, hour % 12 + 12 * (half == "P").to_numpy())
    return hour * 3600 + _field(parts, "minute") * 60 + np.nan_to_num(_field(parts, "second"))


def _evident_order(parts: pl.DataFrame) -> str | None:
    if (parts["mark"] == ".").all() or (_field(parts, "first") > 12).any():
        return "dmy"
    return "mdy" if (_field(parts, "middle") > 12).any() else None
