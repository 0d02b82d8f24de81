"""report.html: one file that works offline, with its figures saved beside it."""

import os
from pathlib import Path

from analysis.folder.results import locked


def write_report(folder: str | os.PathLike[str]) -> Path:
    """Build report.html and figures/ from the results in the folder; return the page's path."""
    from analysis.report.page import write_page  # Matplotlib is slow to load.

    with locked(folder) as results:
        return write_page(results)
