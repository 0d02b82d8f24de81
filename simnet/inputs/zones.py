"""The time zones of a log, written after each time or in a column of their own."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import polars as pl

from routing.arrays import Floats
from simnet.inputs.batches import Batch
from simnet.inputs.times import ALL_ZONED, is_stated

_UNCLEAR = {"CST", "IST", ""}  # CST and IST are each in wide use for several zones.
_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2}
_HOURS |= {"EEST": 3, "MSK": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
_HOURS |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+]?)(0\d|1[0-4]|\d(?!\d)):?([0-5]\d)?(?![\d.,:])")
_ZONED = (
    r"^(?<time>.*?(?:[0-9](?::[0-9]{1,2})+|T[0-9]{4,6})(?:[.,][0-9]+)?(?i:\s*[AP](?:\.?M)?\b\.?)?)"
    r"\s*(?<zone>(?i:UTC|GMT)?[-+][0-9:]{1,5}(?: [A-Z]+| ?\(.*\)|\[.*\])?"  # An offset, or a name.
    r"|(?i:Z|UTC|GMT)|[A-Z]{2,5}|[A-Z][a-z]+/[A-Za-z0-9_/+-]+)?(?<rest>\]| [0-9]{4}|)$"
)


class Zones:
    """Takes the zones off a log's times, and gives their offsets from UTC."""

    def __init__(self, batch: Batch, key: str, meanings: Mapping[str, str]) -> None:
        """Takes the log's first rows, and removes a column of zones that does not apply."""
        self._meanings = meanings
        self.names: dict[str, bool] = {}
        """The zones that the log has named so far, and whether each is known."""
        time, zone, _ = _split(batch.cells[key].head(1)).row(0)
        self.follow_times = bool(zone)
        self._base = 0.0 if zone else None
        """The offset of the zone into which all times are converted."""
        if column := batch.columns.get("zone"):
            # A column that is just called "zone" may as well hold regions.
            names = {*batch.cells["zone"]} - _UNCLEAR if column.name == "zone" else ()
            regions = any(n[0].isdigit() or self._offset(n, np.zeros(1)) is None for n in names)
            if zone or not time or regions or re.search("(?i)utc|gmt", batch.columns[key].heading):
                del batch.columns["zone"]
        self.are_stated = self.follow_times or "zone" in batch.columns

    def split(self, batch: Batch, key: str) -> Batch:
        """The rows with local times in the column `key`, and their zones in the column "zone"."""
        if not self.are_stated:
            return batch
        text = batch.cells[key]
        time, zone, rest = _split(text)
        if self.follow_times:
            batch.refuse(zone.is_null() & is_stated(text), key, f"has no zone; {ALL_ZONED}")
        else:
            zone = zone.fill_null(batch.cells["zone"])
        local = (time + rest).fill_null(text).alias(key)
        return replace(batch, cells=batch.cells.with_columns(local, zone=zone))

    def offsets(self, batch: Batch, key: str, local: Floats) -> Floats:
        """In seconds. `local` counts from 1970, and is NaN where the date is not known."""
        offsets = np.zeros(len(local))
        stated = batch.cells.with_row_index().filter(is_stated(batch.cells[key]))
        for name, rows in stated.group_by("zone", maintain_order=True).agg("index").rows():
            found = self._offset(name, local[rows])
            offsets[rows], self.names[name] = 0 if found is None else found, found is not None
            # If all times are in one zone, it does not matter which that is.
            if len(self.names) > 1 and not all(self.names.values()):
                unknown = min(self.names, key=self.names.__getitem__)
                fix = f'set zones = {{ "{unknown}" = "+01:00" }} with its own offset'
                fix += ', or ignore = ["zone"]' * (not self.follow_times)
                raise batch.error(rows[0], key, f"the zone {unknown!r} is not clear; {fix}")
        problem = "falls in the hour in which its zone's clocks change; write its offset after it"
        batch.refuse(np.isnan(offsets), key, problem)
        self._base = offsets[0] if self._base is None else self._base
        return offsets - self._base

    def _offset(self, name: str, local: Floats) -> Floats | float | None:
        """None if the zone is not known, and NaN for a time that it has twice or not at all."""
        name = self._meanings.get(name, name)
        if fixed := _OFFSET.match(name.upper()):
            return (-60 if fixed[1] == "-" else 60) * (60 * int(fixed[2]) + int(fixed[3] or 0))
        if name.upper() in _HOURS:
            return 3600 * _HOURS[name.upper()]
        if "/" in name and not np.isnan(local).any():
            with suppress(pl.exceptions.ComputeError):
                naive = pl.from_epoch(pl.Series(local.astype(np.int64)))
                zoned = naive.dt.replace_time_zone(name, ambiguous="null", non_existent="null")
                return (naive.dt.epoch("s") - zoned.dt.epoch("s")).cast(pl.Float64).to_numpy()
        return None


def _split(text: pl.Series) -> pl.DataFrame:
    """Each cell's time, its zone, and the rest of the time, which may follow the zone."""
    like = re.fullmatch(r".*:\d\d:[\d.]+(Z|[-+]\d\d:?\d\d)", str(text.max()))
    if like and text.str.contains(f"^(.*:[0-9]{{2}}:[0-9.]+{re.escape(like[1])})?$").all():
        time = text.str.strip_suffix(like[1])  # This is a quicker way to the same result.
        return pl.select(time=time, zone=pl.lit(like[1]), rest=pl.lit(""))
    is_range = text.str.contains("^[0-9]+:[0-9]+[^:]*-[0-9]")  # Such as "10:15-11:00".
    return text.set(is_range, None).str.extract_groups(_ZONED).struct.unnest()
