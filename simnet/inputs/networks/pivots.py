"""The titles, captions and totals around a matrix, as a pivot table has them."""

import re
from pathlib import Path

from simnet.errors import InputError
from simnet.inputs.columns import parts_not_used, plain
from simnet.inputs.networks.roles import ENDS
from simnet.inputs.networks.shapes import header_place
from simnet.inputs.rows import Row
from simnet.quoting import quoted

_GRAND_TOTAL = re.compile("Grand Total|Total Result|Total|All")
_COUNT = re.compile(r"(?i)((distinct )?count(a|unique)?|anzahl|nombre|cuenta) (of|-|von|de) ")
_CAPTION = re.compile(r"(?i)(sum|average|max|min|count)\w* (of|-|von) ")
_NAMES = {end: role.names.split() for end, role in ENDS.items()}


def below_captions(path: Path, rows: list[Row], notes: list[str]) -> tuple[str, bool, list[Row]]:
    """A pivot table's caption, such as "Sum of rate", if any; whether its columns are the tails;
    and the rows from the header on."""
    place = header_place([cells for _, cells in rows])
    above, rows = rows[:place], rows[place:]
    if len(rows) < 2:
        raise InputError(f"{path}: a matrix needs two rows and two columns; add some")
    caption, is_turned = "", False
    captioned = [row for row in above if _CAPTION.match(row[1][0])] or above[-1:]
    if captioned and len(captioned[0][1]) > 1:
        line, cells = above.pop(above.index(captioned[0]))
        # pandas names the columns in the corner, and the rows in a row of their own.
        corner, (below, *values) = rows[0][1][0], rows[1][1]
        across, down = (cells[1], corner) if values or cells[0] else (corner, below)
        is_turned = plain(across) in _NAMES["source"] or plain(down) in _NAMES["target"]
        caption, rows = next(filter(None, cells)), _without_margins(rows)
        if _COUNT.match(caption):
            raise InputError(f"{path}, line {line}: this pivot table counts rows; make it a sum")
    skipped = [f"{line}{quoted(*cells)}" for line, cells in above]
    notes += parts_not_used("Lines above the matrix", skipped)
    return caption, is_turned, rows


def _without_margins(rows: list[Row]) -> list[Row]:
    """A pivot table without its totals, and without the row in which pandas names the rows."""
    (_, top), body = rows[0], [row for row in rows[1:] if len(row[1]) > 1]
    if body and _GRAND_TOTAL.fullmatch(body[-1][1][0]):
        body.pop()
    width = len(top) - bool(_GRAND_TOTAL.fullmatch(top[-1]))
    return [(line, cells[:width] + cells[len(top) :]) for line, cells in (rows[0], *body)]
