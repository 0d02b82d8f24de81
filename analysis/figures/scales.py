"""The colours of links, for every map: a run's, a plan's and the still ones."""

from typing import NamedTuple

import numpy as np

from routing.arrays import Floats


class Scale(NamedTuple):
    """Bands of colour. A value on an edge is in the band below, so a full link is no overload."""

    colours: tuple[str, ...]
    edges: tuple[float, ...]
    """Where each band starts. The last has no end."""
    ticks: tuple[float, ...]
    """The edges that a legend names."""

    def colours_of(self, values: Floats) -> list[str]:
        return [self.colours[band] for band in np.searchsorted(self.edges[1:], values.round(9))]


_TENTHS = tuple(tenth / 10 for tenth in range(10))

UTILIZATION = Scale(
    (
        *("#b3d7ee", "#a2cce8", "#90c1e2", "#7eb5dc", "#6ba9d5", "#589dce", "#4490c7", "#2f83bf"),
        *("#f0c63c", "#eda320"),
        *("#e8641b", "#c92f1c", "#8f0f26", "#42050f"),
    ),
    (*_TENTHS, 1, 1.25, 1.5, 2),
    (0, 0.5, 0.8, 1, 1.5, 2),
)
"""Blue has room, yellow is nearly full, and red is overloaded. From yellow on, each band is darker
than the last, so their order shows to those who cannot tell red from green."""

LOAD = Scale(
    (
        *("#a5dbc9", "#8bcfba", "#71c2ab", "#57b39c", "#3fa38d"),
        *("#2b917d", "#1b7e6d", "#0f6a5c", "#07554a", "#024038"),
    ),
    _TENTHS,
    (0, 0.5),
)
"""For a rate, as a share of the highest. It says nothing of room, so it has a hue of its own."""

NO_CAPACITY = "#8b95a2"
"""For a link that has no utilization, since its capacity is unlimited or unknown."""
