"""When each row of a log starts and ends, in seconds of the run."""

import re
from contextlib import suppress

import numpy as np
import polars as pl

from routing.arrays import Bools, Floats
from simnet.errors import InputError
from simnet.inputs.batches import Batch
from simnet.inputs.columns import Role, add_once
from simnet.inputs.events import VIEWER, meanings, pair_events
from simnet.inputs.numbers import Numbers
from simnet.inputs.rounding import tidy
from simnet.inputs.settings import LogFormat
from simnet.inputs.table import Table
from simnet.inputs.times import Times, kind_of
from simnet.inputs.zones import Zones
from simnet.units import TIME

_HOUR, _DAY = 3600, 86400
_UNIX_TIMES_FROM = 1e9
_BARE_NAMES = "timestamp time datetime"

TIME_ROLES = {
    "start": Role(
        "start starttime started startedat begin begintime join jointime joined joinedat arrival "
        + _BARE_NAMES,
        TIME,
        "s",
    ),
    "end": Role(
        "end endtime ended endedat stop stoptime finish leave leavetime left leftat departure",
        TIME,
        "s",
    ),
    "duration": Role("duration watchtime stay holdingtime length", TIME, "s"),
    "date": Role("startdate joindate date day", sparse=True),
    "end_date": Role("enddate stopdate leavedate", sparse=True),
    "zone": Role("timezone timezonename tz utcoffset tzoffset timezoneoffset zone", sparse=True),
    "action": Role("action useraction event eventtype eventname xevent", sparse=True),
}


class Spans:
    """Reads a table that has `TIME_ROLES`: two of a start, an end and a duration, or else events.

    Call `read` for each batch, and then `shift_to_run` on all that it gave.
    """

    def __init__(
        self, table: Table, numbers: Numbers, settings: LogFormat, duration: float | None = None
    ) -> None:
        """`duration` is for rows that state none, and no end."""
        self._table, self._settings, self._duration = table, settings, duration
        self._times = Times(numbers, settings, table.notes)
        self._zones: Zones  # It is made from the first rows.
        columns, named = table.columns, table.wanted.schema.headings
        self._first = "start" if "start" in columns else "end"
        self._origin = ""
        """The first row's date, from whose midnight the clock times of a dated log count."""
        self._has_other_dates = False
        self._actions: set[str] = set()
        has_one_time = len(columns.keys() & {"start", "end", "duration"}) == 1
        self.has_events = bool(settings.actions or named.keys() & {"action", "viewer"}) or (
            "action" in columns and has_one_time and duration is None
        )
        """Joins and leaves have rows of their own, so `read` needs all rows as one batch."""
        if self.has_events:
            self._settle_events()
        else:
            self._settle_columns()

    def read(self, batch: Batch, scope: tuple[str, str]) -> tuple[Batch, Floats, Floats]:
        """The rows that start a stay, with its start and its end. Both may be infinite.

        `scope` has the keys of what is joined, and of the place from which it is joined.
        """
        if self._times.kind is None:
            self._settle_times(batch)
        first = self._instants(batch, self._first)
        batch.refuse(np.isnan(first), self._first, "needs a time; fill it in, or set where")
        end = np.full(len(first), np.nan)
        is_undated = self._times.kind == "clock time" and not self._origin
        if is_undated:
            self._refuse_midnight(batch, first, scope)
        if self.has_events:
            actions, notes = self._settings.actions, self._table.notes
            batch, first, end = pair_events(batch, first, actions, scope, notes)
        elif {"start", "end"} <= batch.columns.keys():
            end = self._ends(batch, first)
        elif "action" in batch.cells:
            self._refuse_events(batch)
        if self._first == "end" and not self.has_events:
            duration = self._durations(batch)
            batch.refuse(np.isnan(duration), "duration", "needs a time, since there is no start")
            return batch, np.minimum(np.round(first - duration, 9), first), first
        if np.isnan(end).any():
            summed = first + self._durations(batch)
            summed = np.where(first < _UNIX_TIMES_FROM, np.maximum(first, tidy(summed)), summed)
            end = np.where(np.isnan(end), summed, end)
        return batch, first.copy(), np.where(np.isnan(end), np.inf, end)

    def shift_to_run(self, start: Floats, end: Floats) -> None:
        """Make the times count from the start of the run, in place."""
        logged = np.where(np.isinf(start), end, start) if self.has_events else start
        if self._times.kind == "number" and self._table.columns[self._first].unit is None:
            self._refuse_day_numbers(logged if self._first == "start" else end)
        earliest, given = float(logged.min()), self._settings.time_zero
        if zero := self._own_zero(earliest) if given is None else self._given_zero(given, earliest):
            for seconds in (start, end):
                # A float holds a date only to about a microsecond, so smaller digits are noise.
                np.round(np.subtract(seconds, zero, out=seconds), 6, out=seconds)

    def _settle_columns(self) -> None:
        columns, notes = self._table.columns, self._table.notes
        named = self._table.wanted.schema.headings
        columns.pop("action", None)
        if "duration" in named and "end" not in named and "start" in columns:
            columns.pop("end", None)
        if sum(key in columns for key in ("start", "end")) == 1:
            if "duration" not in columns and self._duration is None:
                other = "end" if self._first == "start" else "start"
                fix = f"set columns.{other}, columns.duration or defaults.duration"
                fix += "; or if joins and leaves have rows of their own, set columns.action"
                raise self._table.error(f"no column for {other!r} or 'duration'; {fix}")
            first = columns[self._first]
            if first.name in _BARE_NAMES.split() and self._first not in named:
                notes.append(
                    f"{first.heading!r} is taken as the start, though many servers log the end "
                    f'(set columns.end = "{first.heading}").'
                )
        elif "duration" in columns:
            notes.append(
                f"{columns['duration'].heading!r} is used only where {columns['end'].heading!r} "
                "is empty (set columns.duration), or where it shows that the clocks changed."
            )
        if "end" in columns and columns["end"].unit is None:
            given = self._table.wanted.schema.units.get("start")
            unit = columns["start"].unit if "start" in columns else given
            columns["end"] = columns["end"]._replace(unit=unit)

    def _settle_events(self) -> None:
        table, columns = self._table, self._table.columns
        table.look_for("viewer", VIEWER)
        for key in sorted({"action", "viewer"} - columns.keys()):
            raise table.error(f"a log of events needs a column for {key!r}; set columns.{key}")
        for key in {"end", "end_date", "duration"} - {self._first}:
            columns.pop(key, None)
        viewer = columns["viewer"].heading
        table.notes.append(f"A join lasts until the next leave by {viewer!r} (set columns.viewer).")

    def _settle_times(self, batch: Batch) -> None:
        """Learn from the first rows how times are written."""
        self._zones, columns = Zones(batch, self._first, self._settings.zones), batch.columns
        if "zone" in columns:
            self._table.notes.append('Each row has its own time zone (set ignore = ["zone"]).')
        if re.fullmatch(r"[1-3]\d{18}", batch.cells[self._first][0]):  # Only nanoseconds fit.
            for key in {"start", "end"} & columns.keys():
                columns[key] = columns[key]._replace(unit=columns[key].unit or "ns")

    def _refuse_events(self, batch: Batch) -> None:
        """Joins and leaves that were read as whole stays would count each person twice."""
        self._actions |= set(meanings(batch.cells["action"].unique(), self._settings.actions))
        if self._actions >= {"join", "leave"}:
            fix = 'choose one kind with where, or set columns.action, or ignore = ["action"]'
            raise self._table.error(f"there are rows of joins and rows of leaves; {fix}")

    def _instants(self, batch: Batch, key: str, later: Floats | float = 0) -> Floats:
        batch = self._zones.split(batch, key)
        return self._in_one_zone(batch, key, self._local_instants(batch, key) + later)

    def _in_one_zone(self, batch: Batch, key: str, local: Floats) -> Floats:
        if not self._zones.are_stated:
            return local
        return local - self._zones.offsets(batch, key, local + self._since_1970())

    def _since_1970(self) -> float:
        """The instant from which the log's local times count; NaN if it has no clear dates."""
        with suppress(InputError):
            if self._origin:
                days = self._times.days_since(self._origin, self._cell("1970-01-01"), self._first)
                return float(-_DAY * days[0])
        return 0.0 if self._times.kind == "date" else np.nan

    def _local_instants(self, batch: Batch, key: str) -> Floats:
        seconds = self._times.instants(batch, key)
        keys = [name for name in ("date", "end_date") if name in batch.columns]
        is_named = "date" in self._table.wanted.schema.headings and self._times.kind == "number"
        if not keys or not (is_named or self._times.kind == "clock time"):
            for unused in keys:
                del batch.columns[unused]
            return seconds
        date = keys[-1] if key == "end" else keys[0]
        self._origin = self._origin or batch.cells[date][0]
        # A log of one day may state its date once, and in any form.
        same = [self._origin] if self._has_other_dates else [self._origin, ""]
        if batch.cells[date].is_in(same).all():
            return seconds
        days = self._times.days_since(self._origin, batch, date)
        problem = 'is not a date; write it like 2026-04-03, or set ignore = ["date"]'
        batch.refuse(np.isnan(days) & ~np.isnan(seconds), date, problem)
        self._has_other_dates |= key == self._first and bool(days.any())
        return np.where(days == 0, seconds, np.round(seconds + days * _DAY, 6))

    def _ends(self, batch: Batch, start: Floats) -> Floats:
        end = self._instants(batch, "end")
        duration = np.full(len(end), np.nan)
        if "duration" in batch.columns and self._times.kind != "number":
            with suppress(InputError):  # The ends can do without a duration that is not clear.
                duration = self._times.durations(batch, "duration")
            changed = _clocks_changed(start, end, duration, self._since_1970())
            end = np.where(changed & (not self._zones.follow_times), start + duration, end)
        if "date" in batch.columns and "end_date" not in batch.columns and (end < start).any():
            unclear = (end < start) & (end >= start - _HOUR) & ~(duration > _DAY / 2)
            fix = "add a column 'end date', or set columns.duration"
            batch.refuse(unclear, "end", f"may be on the next day, or the clocks went back; {fix}")
            add_once(self._table.notes, "An end before its start is taken to be on the next day.")
            next_day = self._instants(batch, "end", np.where(end < start, _DAY, 0.0))
            end = np.where(end < start, np.round(next_day, 6), end)
        is_clock = self._times.kind == "clock time"
        hint = ", and give dates if it is past midnight" if is_clock else ""
        batch.refuse(end < start, "end", f"is before the row's start; correct one of them{hint}")
        return end

    def _durations(self, batch: Batch) -> Floats:
        default = np.nan if self._duration is None else self._duration
        if "duration" not in batch.columns:
            return np.full(len(batch.lines), default)
        return np.nan_to_num(self._times.durations(batch, "duration"), nan=default)

    def _refuse_midnight(self, batch: Batch, times: Floats, scope: tuple[str, str]) -> None:
        """Times that run on from late to early belong to two days, if the rows are in order."""
        steps = np.diff(times, prepend=times[0])
        wraps = steps < -_DAY / 2
        if not wraps.any() or any(_is_grouped(batch, key, wraps) for key in (*scope, "viewer")):
            return
        if (steps[~wraps] > -_HOUR).all():
            fix = "add dates, or go on past 24:00; if it is all one day, sort its rows by time"
            batch.refuse(wraps, self._first, f"may be past midnight; {fix}")
        else:
            add_once(self._table.notes, "The log may pass midnight, but has no dates (add some).")

    def _refuse_day_numbers(self, times: Floats) -> None:
        """Refuse numbers that may be a spreadsheet's count of days for the years 2000 to 2099."""
        if 36526 <= times.min() <= 73050 and np.ptp(times) < 400:
            fix = f'set units.{self._first} = "s" or units.{self._first} = "d"'
            raise self._table.error(f"{times[0]} may be seconds or a spreadsheet's dates; {fix}")

    def _own_zero(self, earliest: float) -> float:
        kind = self._times.kind
        if kind == "number" and earliest >= 100 * _UNIX_TIMES_FROM:
            fix = f'set units.{self._first}, such as "ms"'
            if re.fullmatch(r"(19|20)\d{12}", f"{earliest:.0f}"):
                fix = "if it is a date and a time, write it like 2026-04-03T20:15:00"
            raise self._table.error(f"the start {earliest:.0f} is too late to be in seconds; {fix}")
        counts_from_zero_below = {"number": _UNIX_TIMES_FROM, "clock time": _HOUR}.get(str(kind), 0)
        if 0 <= earliest < counts_from_zero_below and not self._has_other_dates:
            return 0.0
        self._table.notes.append("Times count from the earliest start (set time_zero).")
        return earliest

    def _given_zero(self, given: str, earliest: float) -> float:
        kind, key, zero = self._times.kind, self._first, np.nan
        with suppress(InputError):
            cell = self._zones.split(self._cell(given), key)
            own = self._times.kind = kind_of(cell.cells[key][0])
            if own == kind:
                shift = earliest // _DAY * _DAY if self._has_other_dates else 0
            else:
                shift = -self._since_1970() if self._origin and own == "date" else np.nan
            zero = self._in_one_zone(cell, key, self._times.instants(cell, key) + shift)[0]
        if not np.isnan(zero):
            return float(zero)
        like = f"{kind} with a zone" if self._zones.are_stated else kind
        raise self._table.error(f"time_zero = {given!r} is not a {like}; write it as the file does")

    def _cell(self, text: str) -> Batch:
        """A row with this as its first time, in the log's zone if it has only one."""
        columns, zones = self._table.columns, self._zones.names
        stated = {self._first: text, "zone": min(zones) if len(zones) == 1 else ""}
        cells = pl.DataFrame({key: [stated.get(key, "")] for key in columns})
        return Batch(self._table.path, columns, cells, np.zeros(1, dtype=np.int64))


def _is_grouped(batch: Batch, key: str, wraps: Bools) -> bool:
    """Whether the rows are grouped by this column, and the day starts again with each group."""
    if key not in batch.cells:
        return False
    group = batch.cells[key].rle_id().to_numpy()
    starts = np.diff(group, prepend=0) > 0
    is_together = batch.cells[key].n_unique() == group[-1] + 1 < len(group)
    return bool(is_together and starts[wraps].all() and wraps.sum() >= starts.sum() / 2)


def _clocks_changed(start: Floats, end: Floats, duration: Floats, since_1970: float) -> Bools:
    """The rows whose end is an hour off their duration, in a night in which clocks may change."""
    stop = start + duration
    drift = (end - stop + _DAY / 2) % _DAY - _DAY / 2
    passes_an_hour = start // _HOUR < stop // _HOUR
    at_night = (start - 4 * _HOUR) // _DAY < (stop - _HOUR) // _DAY
    # Nearly all countries change on a Sunday in spring or autumn. Day 3 of 1970 was a Sunday.
    day = np.nan_to_num((since_1970 + stop - _HOUR) // _DAY).astype(np.int64)
    month = day.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    is_due = (end < start) | ((day % 7 == 3) & np.isin(month, (3, 4, 9, 10, 11)))
    return np.asarray(is_due & passes_an_hour & at_night & (np.abs(np.abs(drift) - _HOUR) <= 60))
