"""Arithmetic on decimal input that gives what the user would have written."""

import numpy as np

from routing.arrays import Floats


def tidy(values: Floats) -> Floats:
    """Rounded to 15 digits, so that 0.1 + 0.2 is the same instant as 0.3."""
    with np.errstate(divide="ignore", invalid="ignore"):
        digits = np.nan_to_num(14 - np.floor(np.log10(np.abs(values))))
    scale = 10.0 ** np.clip(digits, 0, 22)
    return np.asarray(np.round(values * scale) / scale)


def scaled(values: Floats, factor: float) -> Floats:
    return values if factor == 1 else tidy(values * factor)
