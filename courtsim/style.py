"""How numbers and figures look, everywhere."""

import math
from typing import Any

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
GREY = "#777777"
SYNTHETIC = "Synthetic data: these results describe no real court or person."

PLOT_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # or every layout measures each axis again to place its title
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler('color', {COLOURS})",
    "legend.frameon": False,
    "text.parse_math": False,  # a dollar sign in a user's label is only a dollar sign
}


def number(value: float, digits: int = 3, signed: bool = False) -> str:
    """A figure for people; a dash where there is none."""
    if not math.isfinite(value):
        return "–"
    value = round(value, digits) + 0.0  # no "-0.00"
    return f"{value:{'+' if signed and value else ''},.{digits}f}"


def with_interval(value: float, low: float, high: float, digits: int = 3, signed: bool = False) -> str:
    """`0.047 [0.040, 0.054]`, or the figure alone where it has no interval."""
    text = number(value, digits, signed)
    return f"{text} [{number(low, digits)}, {number(high, digits)}]" if low < high else text
