"""A plan's tables as plan.xlsx, for readers who will not open a CSV file."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

_HEADINGS = {
    "members": "Ports now",
    "ports": "Ports to add",
    "capacity_mbps": "Capacity (Mbit/s)",
    "need_mbps": "Needed (Mbit/s)",
    "add_mbps": "To add (Mbit/s)",
    "port_mbps": "Rate of a port (Mbit/s)",
    "load_mbps": "Highest load (Mbit/s)",
    "worst_failure": "Deciding failure",
    "mbps": "Load (Mbit/s)",
    "utilization_peak": "Peak (% of today's capacity)",
    "demands_lost_mbps": "Demands lost (Mbit/s)",
    "peak_mbps": "Sent at peak (Mbit/s)",
    "spill_mbps": "Overflow of sites (Mbit/s)",
    "before": "Cost today",
    "after": "New cost",
    "needed_mbps": "Needed, no failure (Mbit/s)",
    "needed_under_failure_mbps": "Needed, any one failure (Mbit/s)",
}
_LONGEST_TEXT = 32_767
_NARROWEST, _WIDEST, _HEADING_POINTS = 16, 45, 46


def write_workbook(sheets: Mapping[str, pl.DataFrame], path: Path) -> None:
    book = Workbook(write_only=True)
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes, sheet.row_dimensions[1].height = "A2", _HEADING_POINTS
        sheet.auto_filter.ref = f"A1:{get_column_letter(table.width)}{table.height + 1}"
        sheet.print_title_rows = "1:1"
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        for place, column in enumerate(table, 1):
            longest = max(map(len, column.drop_nulls().cast(str)), default=0)
            width = longest + 2 if column.dtype == pl.String else 0
            letter = get_column_letter(place)
            sheet.column_dimensions[letter].width = min(max(width, _NARROWEST), _WIDEST)
        sheet.append([_heading(sheet, column) for column in table.columns])
        for row in table.iter_rows(named=True):
            sheet.append([_cell(sheet, column, value) for column, value in row.items()])
    book.save(path)


def _heading(sheet: Any, column: str) -> Any:
    cell = WriteOnlyCell(sheet, _HEADINGS.get(column, column.replace("_", " ").capitalize()))
    cell.font, cell.alignment = (
        Font("Calibri", 11, bold=True),
        Alignment(wrap_text=True, vertical="top"),
    )
    return cell


def _cell(sheet: Any, column: str, value: str | float | None) -> Any:
    if isinstance(value, str):
        text = ILLEGAL_CHARACTERS_RE.sub(lambda found: repr(found[0])[1:-1], value)
        cell = WriteOnlyCell(sheet, text[:_LONGEST_TEXT])
        cell.data_type = "s"  # A name that starts with "=" would be taken for a formula.
    elif isinstance(value, float):
        cell = WriteOnlyCell(sheet, value if math.isfinite(value) else "infinite")
        plain = "#,##0" if value.is_integer() else "#,##0.00"
        cell.number_format = "0.0%" if column == "utilization_peak" else plain
    else:
        return value
    return cell
