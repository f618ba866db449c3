"""Progress against evaluations."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from swarm.analysis.data.combined import Combined, Data, combine
from swarm.analysis.plots.scales import value_axis
from swarm.analysis.plots.selection import Chosen, best_few, on_problem, remarked, standings
from swarm.analysis.plots.style import axes_for, dress, heading, legend, line_style, say
from swarm.analysis.statistics import fixed_budget, fixed_target
from swarm.text import counted, number

_MOST_BANDS = 4
_MOST_BOLD = 7


def convergence(
    data: Data, ax: Axes | None = None, *, problem: Chosen = None, most: int | None = None, raw: bool = False
) -> Axes:
    """The median best value so far, and the middle half of the runs. Unless `raw`, the optimum is subtracted."""
    whole = combine(data)
    data = on_problem(whole, problem)
    shown, notes = _traced_few(data, most)
    curves = fixed_budget.convergence(data.subset(shown["setting_id"]))
    banded = shown["setting_id"][: _MOST_BANDS if len(shown) <= _MOST_BOLD else 1]
    bands = curves[curves["setting_id"].isin(banded)]
    ax = axes_for(ax)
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
        say(ax, "No median to draw")
    whose = "" if len(banded) == len(shown) else f", for the best {len(banded) if len(banded) > 1 else 'setting'}"
    heading(ax, data.settings["problem_label"].iloc[0], f"Median, and the middle half of the runs{whose}.", *notes)
    return _finished(ax, axis.label.replace(" (", "\n("), lines, shown)


def ecdf(
    data: Data,
    ax: Axes | None = None,
    *,
    problem: Chosen = None,
    most: int | None = None,
    tolerance: float = 1e-3,
    target: float | None = None,
) -> Axes:
    """The share of all runs that have reached a target, which is set as in `expected_evaluations`."""
    whole = combine(data)
    data = on_problem(whole, problem)
    shown, notes = _traced_few(data, most)
    goal = fixed_target.expected_evaluations(data, tolerance, target=target).iloc[0]
    steps = fixed_target.ecdf(data, tolerance, target=target)
    ax = axes_for(ax)
    lines: list[Line2D] = []
    for setting_id, style in zip(shown["setting_id"], _styles(whole, shown), strict=True):
        own = steps[steps["setting_id"] == setting_id]
        x, y = np.append(0, own["evaluations"]), np.append(0, own["share"])
        lines.append(_curve(ax, x, y, style | {"drawstyle": "steps-post"}, len(lines)))
    if not steps["share"].any():
        say(ax, "No run with a trace reached the target")
    ax.set_ylim(-0.03, 1.03)
    ax.set_yticks(np.linspace(0, 1, 5), ["0%", "25%", "50%", "75%", "100%"])
    basis = {"given": "", "optimum": ", set by the optimum", "best found": ", set by the best value found"}
    aim = f"Target: {number(goal['target'])}{basis[goal['target_from']]}." if np.isfinite(goal["target"]) else ""
    heading(ax, goal["problem_label"], aim, *notes)
    return _finished(ax, "runs that have reached the target", lines, shown)


def _traced_few(data: Combined, most: int | None) -> tuple[pd.DataFrame, list[str]]:
    table, is_traced = standings(data), data.is_traced()
    shown, note = best_few(table[is_traced[table.index]], most)
    untraced = int((~is_traced).sum())
    return shown, [note, f"Left out, with no traces: {counted(untraced, 'setting')}." if untraced else ""]


def _styles(whole: Combined, shown: pd.DataFrame) -> list[dict[str, Any]]:
    """A few settings keep their looks from problem to problem. Of many, the best are drawn boldest."""
    labels = list(whole.settings["label"].unique())
    styles = []
    for rank, label in enumerate(shown["label"]):
        weight = {"linewidth": 1.7, "markersize": 5} if rank < _MOST_BOLD else {"linewidth": 0.9, "markersize": 3.5}
        look = line_style(labels.index(label) if len(labels) <= _MOST_BOLD else rank)
        styles.append(look | weight | {"zorder": 3 - rank / len(shown)})
    return styles


def _curve(ax: Axes, x: Any, y: Any, style: dict[str, Any], rank: int) -> Line2D:
    """Markers are staggered, so that curves which coincide can all be seen."""
    x = np.asarray(x)
    spots = x[-1] * (np.arange(4) + (0.3 + 0.618 * rank) % 1) / 4
    marked = np.unique(np.append(x.searchsorted(spots), len(x) - 1))
    return ax.plot(x, y, markevery=marked.tolist(), markeredgecolor="white", markeredgewidth=0.4, **style)[0]


def _finished(ax: Axes, y: str, lines: list[Line2D], shown: pd.DataFrame) -> Axes:
    dress(ax, "evaluations", grid="both")
    ax.set_ylabel(y, fontsize=9)
    ax.set_xlim(left=0)
    if lines:
        legend(ax, lines, remarked(shown))
    return ax
