"""Each plot takes runs and an optional Axes, and returns the Axes. docs/report.md describes them."""

from swarm.analysis.plots.animation import animate
from swarm.analysis.plots.curves import convergence, ecdf
from swarm.analysis.plots.distributions import boxes, published, run_times
from swarm.analysis.plots.heat_maps import heat_map
from swarm.analysis.plots.island_plot import islands
from swarm.analysis.plots.landscape import contour, surface
from swarm.analysis.plots.ranking import critical_difference

__all__ = [
    "animate",
    "boxes",
    "contour",
    "convergence",
    "critical_difference",
    "ecdf",
    "heat_map",
    "islands",
    "published",
    "run_times",
    "surface",
]
