"""Axes and colours for results that span many orders of magnitude, and may be zero, negative or missing."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import FuncFormatter, NullLocator

from swarm.analysis.plots.style import INK, PLAIN, SMALL
from swarm.analysis.statistics.ties import ROUNDING
from swarm.core.text import distinct_numbers, number

MISSING = "#d9d9d9"

_MAX_TICKS = 7
_MAX_MAGNITUDE = 1e250  # leaves room for the margins
_LOG_SCALE_RATIO = 50  # the ratio of sizes from which an axis is logarithmic


@dataclass
class ValueAxis:
    """An axis that shows a result minus `origin`. The sign is kept, so higher is still better when maximising."""

    origin: float
    view: tuple[float, float]
    label: str

    def place(self, values: Any) -> np.ndarray:
        """The values' positions on the axis. An infinite value goes to the edge."""
        return np.clip(np.asarray(values, dtype=float) - self.origin, *self.view)


def value_axis(ax: Axes, along: str, values: Any, optimum: float, raw: bool = False) -> ValueAxis:
    """Scales the x or y axis to hold `values`, and draws the optimum where it is known."""
    known = not math.isnan(optimum)
    origin = optimum if known and not raw else 0.0
    shown = np.append(np.asarray(values, dtype=float), optimum) - origin
    view = scale_axis(ax, along, shown[np.isfinite(shown)], linear_below=ROUNDING * abs(origin))
    label = "best value"
    if known:
        (ax.axvline if along == "x" else ax.axhline)(optimum - origin, color=INK, linestyle=(0, (4, 3)), linewidth=0.8)
        label += f"{' minus the optimum' if origin else ''} (dashed: optimum, {number(optimum)})"
    return ValueAxis(origin, view, label)


def scale_axis(ax: Axes, along: str, values: np.ndarray, linear_below: float = 0) -> tuple[float, float]:
    """Set a linear, log or symmetric log scale, and return its ends. Sizes under `linear_below` stay linear."""
    axis, set_scale = (ax.xaxis, ax.set_xscale) if along == "x" else (ax.yaxis, ax.set_yscale)
    low, high = np.clip([values.min(), values.max()], -_MAX_MAGNITUDE, _MAX_MAGNITUDE) if len(values) else (0.0, 1.0)
    sizes = np.abs(values[values != 0]).clip(1 / _MAX_MAGNITUDE, _MAX_MAGNITUDE)
    positive = low > 1e-100  # or a logarithmic axis would be all tail
    if len(sizes) and sizes.max() > max(_LOG_SCALE_RATIO * sizes.min(), linear_below):
        last = math.floor(math.log10(sizes.max()))
        first = math.floor(math.log10(max(sizes.min(), linear_below, 0 if positive else min(sizes.max(), 1) * 1e-16)))
        signs = [sign for sign, reach in ((-1, -low), (1, high)) if reach >= 10.0**first]
        decades = sum(max(math.log10(reach) - first, 0) for reach in (-low, high) if reach > 0)
        step = max(math.ceil(decades / _MAX_TICKS), 1)
        ticks = [sign * 10.0**power for sign in signs for power in range(first, last + 1) if power % step == 0]
        if positive:
            set_scale("log")
        else:
            set_scale("symlog", linthresh=10.0**first, linscale=0.8 * step)
            ticks.append(0)
        axis.set_ticks(ticks)
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 3)))
    elif high - low <= max(linear_below, ROUNDING * abs(high)):
        low, high = low - (abs(low) / 100 or 1), high + (abs(high) / 100 or 1)
    if axis.get_scale() == "linear":
        ax.ticklabel_format(axis="x" if along == "x" else "y", useOffset=False)
    transform = axis.get_transform()
    ends = transform.transform(np.array([low, high]))
    low, high = transform.inverted().transform(ends + np.array([-0.05, 0.05]) * (ends[1] - ends[0]))
    (ax.set_xlim if along == "x" else ax.set_ylim)(low, high)
    return low, high


def colour_scale(values: np.ndarray, maximize: bool, shades: int = 12) -> ScalarMappable:
    """A colour for each quantile range of the values, the brightest for the best. A missing value is grey."""
    finite = values[np.isfinite(values)].clip(-_MAX_MAGNITUDE, _MAX_MAGNITUDE)
    levels = np.unique(np.quantile(finite, np.linspace(0, 1, shades + 1))) if len(finite) else np.zeros(1)
    if 1 < len(levels) < min(shades / 3, len(np.unique(finite))):  # a plain with a few peaks, say
        levels = np.linspace(levels[0], levels[-1], shades + 1)
    if len(levels) == 1:
        levels = levels + np.array([-1, 1]) * (abs(levels[0]) / 100 or 1)
    colours = colormaps["viridis"](np.linspace(0.95, 0.08, len(levels) - 1))
    palette = ListedColormap(colours[::-1] if maximize else colours).with_extremes(bad=MISSING)
    return ScalarMappable(BoundaryNorm(levels, len(levels) - 1), palette)


def colour_bar(ax: Axes, shades: ScalarMappable, label: str) -> None:
    assert isinstance(shades.norm, BoundaryNorm)
    levels = shades.norm.boundaries
    ticks = levels[np.unique(np.linspace(0, len(levels) - 1, 7).round().astype(int))]
    bar = ax.figure.colorbar(shades, ax=ax, pad=0.02, aspect=28)
    bar.set_ticks(ticks.tolist(), labels=distinct_numbers(ticks.tolist(), 8), fontsize=SMALL)
    bar.set_label(label, fontsize=9, **PLAIN)
    bar.minorticks_off()
    bar.ax.spines["outline"].set_visible(False)
