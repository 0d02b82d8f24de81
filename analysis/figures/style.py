"""The look that all figures share."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from analysis.folder.files import replacing
from simnet.errors import InputError

INK, MUTED, FAINT, ALERT = "#1c2430", "#66707d", "#dfe3e8", "#b3261e"

# Okabe and Ito's palette, then Paul Tol's. Markers and dashes keep many policies apart too.
_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288"),
    *("#882255", "#999933", "#44aa99", "#aa4499", "#661100", "#117733", "#000000"),
)
_MARKERS = "osD^vPX"
DASHES = ("-", "--", ":", "-.")
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Hiragino Sans", "Microsoft YaHei", "Arial Unicode MS")
_FORMATS = ("png", "pdf", "svg")

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # A dollar sign in a name must not start a formula.
    "text.usetex": False,
    "text.color": INK,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "ps.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.5,
    "lines.markersize": 5,
    "legend.frameon": False,
    "legend.fontsize": "medium",
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.5,
}


class Look(NamedTuple):
    colour: str
    marker: str
    dashes: str


def policy_looks(labels: Sequence[str]) -> dict[str, Look]:
    return {
        label: Look(
            _COLOURS[place % len(_COLOURS)],
            _MARKERS[place % len(_MARKERS)],
            DASHES[place // len(_MARKERS) % len(DASHES)],
        )
        for place, label in enumerate(labels)
    }


@contextmanager
def house_style(font_size: float = 9) -> Iterator[None]:
    """Make and save figures inside this."""
    installed = {font.name for font in fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]
    settings = {**_SETTINGS, "font.family": fonts, "font.size": font_size}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


class StyledFigure(Figure):
    """A figure that keeps its style and its embedded fonts wherever its owner saves it."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._font_size = matplotlib.rcParams["font.size"]

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with house_style(self._font_size):
            super().savefig(*arguments, **options)


def short(name: str, length: int = 22) -> str:
    """A name on one line that leaves room for the figure. Both its ends tell names apart."""
    line = "".join(letter if letter.isprintable() else " " for letter in name)
    return line if len(line) <= length else f"{line[: length - 9]}…{line[-8:]}"


def fix_layout(figure: Figure) -> None:
    """Lay the figure out now, and not again for each format in which it is saved."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    with matplotlib.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)


def save_figure(figure: Figure, path: Path) -> None:
    kind = path.suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(f"{path}: a figure's name must end in .{', .'.join(_FORMATS)}")
    try:
        with replacing(path) as partial:
            figure.savefig(partial, format=kind)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: {error.strerror}; choose another place") from None
