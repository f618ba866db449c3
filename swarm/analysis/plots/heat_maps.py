"""Results over one or two hyperparameters."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from swarm.analysis.data.combined import RunSources
from swarm.analysis.data.labels import override_text
from swarm.analysis.plots.scales import colour_scale
from swarm.analysis.plots.selection import Chosen, on_problem
from swarm.analysis.plots.style import INK, PLAIN, SMALL, fit_figure, get_axes, heading, plain_text, style_axes
from swarm.analysis.statistics.importance import importance
from swarm.analysis.statistics.samples import Samples
from swarm.core.errors import InputError, suggest
from swarm.core.text import counted, distinct_numbers, number

_MAX_VALUES = 10
_RANGES = 6  # into which a number with more values is cut
_MAX_ANNOTATED = 150  # cells


def heat_map(
    data: RunSources,
    ax: Axes | None = None,
    *,
    problem: Chosen = None,
    algorithm: str | None = None,
    x: str | None = None,
    y: str | None = None,
) -> Axes:
    """The median result for each pair of values. By default: the most varied algorithm and its two main keys.

    data       anything that `analysis.combine` takes
    ax         the Axes to draw on; without it, a new figure is made
    problem    a problem's label, where the runs cover several
    algorithm  whose settings to show
    x, y       the two keys

    >>> grid = swarm.sweep("algorithm.damping=0.01,0.1", "algorithm.noise=0.5,0.8", runs=3, cluster="none")
    >>> plots.heat_map(grid).figure.savefig("grid.png")
    """
    data = on_problem(data, problem)
    algorithms = data.settings["algorithm"]
    if algorithm is None:
        algorithm = algorithms.value_counts().index[0]
    elif algorithm not in set(algorithms):
        raise InputError(f"No run has the algorithm {algorithm!r}. {suggest(algorithm, set(algorithms))}")
    data = data.subset(data.settings["setting_id"][algorithms == algorithm])
    for key in {x, y} - {None, *data.keys}:
        raise InputError(f"The settings have no key {key!r}. {suggest(str(key), data.keys)}")
    spare = [key for key in importance(data)["parameter"] if key not in (x, y)] if None in (x, y) else []
    x, y = (key or (spare.pop(0) if spare else None) for key in (x, y))
    if x is None:
        raise InputError(f"Nothing was varied for {algorithm}. Sweep a key, such as algorithm.population=20,50.")

    column, columns = _levels(data.keys[x])
    row, rows = _levels(data.keys[y]) if y else (np.zeros_like(column), [""])
    cells, cell = np.unique((row * len(columns) + column)[data.setting], return_inverse=True)
    samples, optimum = Samples(data.loss, cell), data.settings["optimum"].iloc[0]
    origin = 0 if np.isnan(optimum) else optimum
    medians = np.full((len(rows), len(columns)), np.nan)
    medians.flat[cells] = found = data.sign[0] * samples.quantile(0.5) - origin

    ax = get_axes(ax)
    colours = colour_scale(found, data.sign[0] < 0, shades=64).to_rgba(np.ma.masked_invalid(medians))
    colours[np.isnan(medians)] = 1
    ax.pcolormesh(np.arange(len(columns)), np.arange(len(rows)), colours, edgecolors="white", linewidth=1)
    lacking = samples.finite < samples.size
    texts = distinct_numbers(found.tolist(), 4 if origin or optimum == 0 else 6)
    for place, text, starred in zip(cells, texts, lacking, strict=True) if len(cells) <= _MAX_ANNOTATED else ():
        up, across = divmod(place, len(columns))
        ink = INK if colours[up, across, 1] > 0.6 else "white"
        ax.text(across, up, f"{text}*" if starred else text, ha="center", va="center", fontsize=7.5, color=ink)
    style_axes(ax, x, y or "")
    ax.set_xticks(range(len(columns)), columns, fontsize=SMALL, **PLAIN)
    ax.set_yticks(range(len(rows)), rows, fontsize=SMALL, **PLAIN)
    if sum(map(len, columns)) > 65:
        ax.set_xticks(range(len(columns)), columns, rotation=30, ha="right", rotation_mode="anchor", **PLAIN)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    missing = int((samples.size - samples.finite).sum())
    heading(
        ax,
        f"{algorithm} on {data.settings['problem_label'].iloc[0]}",
        f"Median best value{f' minus the optimum, {number(origin)}' if origin else ''}; brighter is better.",
        "Cells pool the values of the other keys." if len(data.settings) > len(cells) else "",
        f"* marks cells with infeasible or failed runs, {counted(missing, 'run')} in all." if missing else "",
    )
    fit_figure(ax, rows, 1.6 * len(rows) + 1, min_height=2.2)
    return ax


def _levels(values: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Each setting's place along an axis, and the names of the places. Null comes last."""
    level, distinct = pd.factorize(values, sort=True)
    names = [plain_text(override_text(value)) for value in distinct]
    if len(distinct) > _MAX_VALUES and pd.api.types.is_numeric_dtype(values):
        ranges = np.array_split(np.arange(len(distinct)), _RANGES)
        names = [" to ".join(number(float(distinct[end]), 3) for end in each[[0, -1]]) for each in ranges]
        level = np.where(level < 0, -1, np.searchsorted([each[-1] for each in ranges], level))
    return np.where(level < 0, len(names), level), names + ["null"] * bool((level < 0).any())
