"""Progress against evaluations."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from swarm.analysis.data.combined import CombinedRuns, RunSources, combine
from swarm.analysis.plots.scales import value_axis
from swarm.analysis.plots.selection import Chosen, best_settings, labels_with_remarks, on_problem, standings
from swarm.analysis.plots.style import COLOURS, INK, empty_message, get_axes, heading, legend, line_style, style_axes
from swarm.analysis.statistics import fixed_budget, fixed_target
from swarm.analysis.statistics.targets import USUAL
from swarm.core.text import counted, number

_MAX_BANDS = 4
_MAX_BOLD = 7


def convergence(
    data: RunSources, ax: Axes | None = None, *, problem: Chosen = None, most: int | None = None, raw: bool = False
) -> Axes:
    """The median best value so far, and the middle half of the runs. Unless `raw`, the optimum is subtracted.

    data     anything that `analysis.combine` takes
    ax       the Axes to draw on; without it, a new figure is made
    problem  a problem's label, where the runs cover several
    most     how many of the best settings to show
    raw      True to leave the optimum in the values

    >>> plots.convergence(results).figure.savefig("convergence.png")
    """
    whole = combine(data)
    data = on_problem(whole, problem)
    shown, notes = _best_traced(data, most)
    curves = fixed_budget.convergence(data.subset(shown["setting_id"]))
    banded = shown["setting_id"][: _MAX_BANDS if len(shown) <= _MAX_BOLD else 1]
    bands = curves[curves["setting_id"].isin(banded)]
    ax = get_axes(ax)
    drawn = np.concatenate([curves["median"], bands["low"], bands["high"]])
    axis = value_axis(ax, "y", drawn, data.settings["optimum"].iloc[0], raw)

    lines: list[Line2D] = []
    for setting_id, style in zip(shown["setting_id"], _styles(whole, shown), strict=True):
        curve = curves[curves["setting_id"] == setting_id]
        median = np.where(np.isfinite(curve["median"]), axis.place(curve["median"]), np.nan)
        lines.append(_curve(ax, curve["evaluations"], median, style, len(lines)))
        if setting_id in set(banded):
            edges = axis.place(curve["low"]), axis.place(curve["high"])
            ax.fill_between(curve["evaluations"], *edges, color=style["color"], alpha=0.13, linewidth=0)
    if not np.isfinite(curves["median"]).all():
        notes.append("A line starts once most of its runs are feasible.")
    if not np.isfinite(curves["median"]).any():
        empty_message(ax, "No median to draw")
    whose = "" if len(banded) == len(shown) else f", for the best {len(banded) if len(banded) > 1 else 'setting'}"
    heading(ax, data.settings["problem_label"].iloc[0], f"Median, and the middle half of the runs{whose}.", *notes)
    return _finished(ax, axis.label.replace(" (", "\n("), lines, shown)


def ecdf(
    data: RunSources,
    ax: Axes | None = None,
    *,
    problem: Chosen = None,
    most: int | None = None,
    tolerance: float = USUAL,
    target: float | None = None,
) -> Axes:
    """The share of all runs that have reached a target, which is set as in `expected_evaluations`.

    data       anything that `analysis.combine` takes
    ax         the Axes to draw on; without it, a new figure is made
    problem    a problem's label, where the runs cover several
    most       how many of the best settings to show
    tolerance  how near the optimum a run must come, relative to it
    target     a value to reach, in place of that

    >>> plots.ecdf(results, target=1.0).figure.savefig("ecdf.png")
    """
    whole = combine(data)
    data = on_problem(whole, problem)
    shown, notes = _best_traced(data, most)
    goal = fixed_target.expected_evaluations(data, tolerance, target=target).iloc[0]
    steps = fixed_target.ecdf(data, tolerance, target=target)
    ax = get_axes(ax)
    lines: list[Line2D] = []
    for setting_id, style in zip(shown["setting_id"], _styles(whole, shown), strict=True):
        own = steps[steps["setting_id"] == setting_id]
        x, y = np.append(0, own["evaluations"]), np.append(0, own["share"])
        lines.append(_curve(ax, x, y, style | {"drawstyle": "steps-post"}, len(lines)))
    if not steps["share"].any():
        empty_message(ax, "No run with a trace reached the target")
    ax.set_ylim(-0.03, 1.03)
    ax.set_yticks(np.linspace(0, 1, 5), ["0%", "25%", "50%", "75%", "100%"])
    basis = {"given": "", "optimum": ", set by the optimum", "best found": ", set by the best value found"}
    aim = f"Target: {number(goal['target'])}{basis[goal['target_from']]}." if np.isfinite(goal["target"]) else ""
    heading(ax, goal["problem_label"], aim, *notes)
    return _finished(ax, "runs that have reached the target", lines, shown)


def _best_traced(data: CombinedRuns, most: int | None) -> tuple[pd.DataFrame, list[str]]:
    table, is_traced = standings(data), data.is_traced()
    shown, note = best_settings(table[is_traced[table.index]], most, data.control)
    untraced = int((~is_traced).sum())
    return shown, [note, f"Left out, with no traces: {counted(untraced, 'setting')}." if untraced else ""]


def _styles(whole: CombinedRuns, shown: pd.DataFrame) -> list[dict[str, Any]]:
    """Each curve's style. A few settings keep theirs on every problem; of many, the best are drawn boldest."""
    labels = list(whole.settings["label"].unique())
    styles = []
    for rank, label in enumerate(shown["label"]):
        weight = {"linewidth": 1.7, "markersize": 5} if rank < _MAX_BOLD else {"linewidth": 0.9, "markersize": 3.5}
        look = line_style(labels.index(label) if len(labels) <= _MAX_BOLD else rank)
        if whole.control:
            weight = {"linewidth": 1.0, "markersize": 3.5}
            look = line_style(_without_black(labels.index(label) if len(labels) <= _MAX_BOLD else rank))
        styles.append(look | weight | {"zorder": 3 - rank / len(shown)})
        if label == whole.control:
            styles[-1] |= {"color": INK, "linestyle": "-", "linewidth": 2.6, "markersize": 6, "zorder": 4}
    return styles


def _without_black(index: int) -> int:
    return index + index // (len(COLOURS) - 1)


def _curve(ax: Axes, x: Any, y: Any, style: dict[str, Any], rank: int) -> Line2D:
    """Draw one curve. Markers are staggered, so that curves which coincide can all be seen."""
    x = np.asarray(x)
    spots = x[-1] * (np.arange(4) + (0.3 + 0.618 * rank) % 1) / 4
    marked = np.unique(np.append(x.searchsorted(spots), len(x) - 1))
    return ax.plot(x, y, markevery=marked.tolist(), markeredgecolor="white", markeredgewidth=0.4, **style)[0]


def _finished(ax: Axes, y: str, lines: list[Line2D], shown: pd.DataFrame) -> Axes:
    style_axes(ax, "evaluations", grid="both")
    ax.set_ylabel(y, fontsize=9)
    ax.set_xlim(left=0)
    if lines:
        legend(ax, lines, labels_with_remarks(shown))
    return ax
