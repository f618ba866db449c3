"""A convergence plot in plain characters."""

import numpy as np

from swarm.cli.terminal import number
from swarm.core.parameters import Array

HEIGHT = 12


def convergence_chart(evaluations: Array, values: Array, optimum: float | None, width: int) -> list[str]:
    """The lines of a chart.

    `values` are the feasible part of a trace. With an optimum, the gap to it is drawn, on a log scale.
    """
    gaps = np.abs(values - (optimum or 0.0))
    by_gap = optimum is not None and bool(gaps.any())
    heights = np.log10(np.maximum(gaps, gaps[gaps > 0].min())) if by_gap else values
    low, high = heights.min(), heights.max()
    rows = HEIGHT if high > low else 1
    ticks = np.linspace(high, low, rows)
    labels = [f"{10**tick:.1e}" if by_gap else number(tick, 5) for tick in ticks]
    margin = max(map(len, labels))

    columns = max(width - margin - 2, 20)
    reached = evaluations.searchsorted(np.linspace(0, evaluations[-1], columns + 1)[1:], side="right") - 1
    row_of = np.where(reached < 0, -1, np.abs(heights[reached, None] - ticks).argmin(axis=1))
    lines = ["Gap to the optimum, on a log scale" if by_gap else "Best feasible value"]
    for row, label in enumerate(labels):
        tick = label if row % 2 == (rows - 1) % 2 or row == 0 else ""
        lines.append(f"{tick:>{margin}} |{''.join('*' if each == row else ' ' for each in row_of)}".rstrip())
    end = f"{evaluations[-1]:,} evaluations"
    return [*lines, f"{'':>{margin}} +{'-' * columns}", f"{'':>{margin}}  0{end:>{columns - 1}}"]
