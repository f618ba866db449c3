"""What is minimised: an objective, a box, and perhaps constraints and a grid."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np

from swarm.core.errors import InputError
from swarm.core.kernels.reference import scaled_total, score_points
from swarm.core.parameters import Array, Parameter, Range
from swarm.problems.returns import call_constraints, call_each, constraint_values, objective_values

Function = Callable[[Array], Any]


class Measured(NamedTuple):
    """The objective and constraint values of some points, in the user's sign and units."""

    value: Array  # (points,)
    inequalities: Array  # (inequalities, points), each to be <= 0
    equalities: Array  # (equalities, points), each to be 0


@dataclass(eq=False)
class Problem:
    """An objective to minimise, or maximise, within bounds.

    objective     x -> a number, where x is a 1-D array
    bounds        (lower, upper) for each variable
    inequalities  x -> values that must be <= 0
    equalities    x -> values that must be 0, within `tolerance`
    steps         for each variable, None, or the step whose multiples it takes: 1 for integers
    vectorized    the functions take x of shape (dimension, points), as in SciPy
    batchable     a vectorized function gives a point the same bits whatever other points are in x, so one call may
                  serve many runs. True of element-wise NumPy, not of matrix products.
    optimum       the best value, if known; `optimum_x` lists the points that reach it
    variables, constraint_names   names to show; the inequalities come first
    constraint_scales             a natural size for each constraint, by which its violation is divided
    """

    objective: Function
    bounds: Sequence[Sequence[float]]
    inequalities: Function | None = None
    equalities: Function | None = None
    steps: Sequence[float | None] | None = None
    maximize: bool = False
    vectorized: bool = False
    _: KW_ONLY
    batchable: bool = False
    name: str | None = None
    optimum: float | None = None
    optimum_x: Sequence[Sequence[float]] = ()
    variables: Sequence[str] = ()
    constraint_names: Sequence[str] = ()
    constraint_scales: Sequence[float] = ()
    tolerance: float = 1e-4

    def __post_init__(self) -> None:
        for role in ("objective", "inequalities", "equalities"):
            function = getattr(self, role)
            if not callable(function) and (function is not None or role == "objective"):
                raise InputError(f"{role} must be one function of x, not a {type(function).__name__}.")
        self.lower, self.upper = _box(self.bounds)
        self.dimension = len(self.lower)
        self.variables = tuple(self.variables) or tuple(f"x{index + 1}" for index in range(self.dimension))
        steps = [None] * self.dimension if self.steps is None else self.steps
        for role, entries in (("variables", self.variables), ("steps", steps)):
            if not hasattr(entries, "__len__") or len(entries) != self.dimension:
                raise InputError(f"{role} needs one entry for each of the {self.dimension} bounds, not {entries!r}.")
        for name, lower, upper in zip(self.variables, self.lower.tolist(), self.upper.tolist(), strict=True):
            if not math.isfinite(upper - lower):
                raise InputError(f"Variable {name} has bounds ({lower:g}, {upper:g}). Give it finite ones.")
            if lower > upper:
                raise InputError(f"Variable {name} has bounds ({lower:g}, {upper:g}). Put the lower one first.")
        self.grids = {
            index: Grid(step, self.lower[index], self.upper[index], self.variables[index])
            for index, step in enumerate(steps)
            if step is not None and step != 0
        }
        self.optimum = Parameter(float, optional=True).convert(self.optimum, "optimum")
        self.tolerance = Parameter(float, range=Range(0)).convert(self.tolerance, "tolerance")
        scales = np.asarray(self.constraint_scales).tolist()
        Parameter(list[Annotated[float, Range(above=0)]]).convert(scales, "constraint_scales")
        if len(self.optimum_x) and _floats(self.optimum_x).shape[1:] != (self.dimension,):
            raise InputError(f"optimum_x must list points of {self.dimension} numbers each, not {self.optimum_x!r}.")

    @property
    def constrained(self) -> bool:
        return self.inequalities is not None or self.equalities is not None

    def snap(self, x: Array) -> Array:
        """`x`, whose first axis is the dimension, with each grid variable at its nearest allowed value."""
        if self.grids:
            x = np.array(x, dtype=float)
            for index, grid in self.grids.items():
                x[index] = grid.nearest(x[index])
        return x

    def measure(self, x: Array) -> Measured:
        """Calls the functions on the columns of `x`, shaped (dimension, points), exactly as they are."""
        points = x.shape[1]
        value = objective_values(self._call(self.objective, x), points, self.vectorized)
        return Measured(value, *self.measure_constraints(x))

    def measure_constraints(self, x: Array) -> tuple[Array, Array]:
        return self._constraints("inequalities", x), self._constraints("equalities", x)

    def excess(self, measured: Measured) -> Array:
        """By how much each constraint is broken, in its own units: shape (constraints, points), 0 where it holds."""
        return np.maximum(self._limits(measured), 0.0)

    def violation(self, excess: Array) -> Array:
        """The sum of the scaled excesses. A point is feasible where this is 0."""
        return scaled_total(excess, self._scales(len(excess)))

    def grade(self, value: Array, measured: Measured) -> tuple[Array, Array]:
        """The score, violation + 1j * value, and the excess of each constraint."""
        constraints = self._limits(measured)
        return score_points(value, constraints, self._scales(len(constraints)))

    def name_constraints(self, measured: Measured) -> list[str]:
        names = [f"g{index + 1}" for index in range(len(measured.inequalities))]
        names += [f"h{index + 1}" for index in range(len(measured.equalities))]
        return list(self.constraint_names) if len(self.constraint_names) == len(names) else names

    def _limits(self, measured: Measured) -> Array:
        if not len(measured.equalities):
            return measured.inequalities
        return np.concatenate([measured.inequalities, np.abs(measured.equalities) - self.tolerance])

    def _scales(self, count: int) -> Array:
        scales = np.asarray(self.constraint_scales, dtype=float) if len(self.constraint_scales) else np.ones(count)
        if len(scales) != count:
            raise InputError(f"constraint_scales has {len(scales)} entries, but there are {count} constraints.")
        return scales

    def _constraints(self, role: str, x: Array) -> Array:
        function, points = getattr(self, role), x.shape[1]
        if function is None:
            return np.empty((0, points))
        if self.vectorized:
            return constraint_values(self._call(function, x), points, role)
        return call_constraints(function, x.T.copy(), role)

    def _call(self, function: Function, x: Array) -> Any:
        # Functions get a copy, since some write into their argument; a batchable one must not.
        if not self.vectorized:
            return call_each(function, x.T.copy())
        if not self.batchable:
            return function(x.copy())
        x = np.ascontiguousarray(x).view()
        x.flags.writeable = False
        return function(x)


class Grid:
    """The multiples of a step that lie within a variable's bounds."""

    def __init__(self, step: Any, lower: float, upper: float, variable: str) -> None:
        if not isinstance(step, int | float | np.number) or not 0 < float(step) < math.inf:
            raise InputError(f"Variable {variable} has step {step!r}. Give a number above 0, or None.")
        self.step, self.lower, self.upper = float(step), lower, upper
        self.first = math.ceil(lower / self.step - 1e-9)
        self.last = math.floor(upper / self.step + 1e-9)
        if self.first > self.last:
            raise InputError(
                f"Variable {variable} has no multiple of {step} within ({lower:g}, {upper:g}). Widen its bounds."
            )

    def nearest(self, x: Array) -> Array:
        count = np.clip(np.rint(x / self.step), float(self.first), float(self.last)) + 0.0
        per_unit = 1 / self.step  # 3 / 10 is 0.3, whereas 3 * 0.1 is not
        return np.clip(count / per_unit if per_unit.is_integer() else count * self.step, self.lower, self.upper)


def _floats(values: Any) -> Array:
    """`values` as an array of floats, or an empty one if it is not a table of numbers."""
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        return np.empty(0)


def _box(bounds: Any) -> tuple[Array, Array]:
    box = _floats(bounds)
    if box.ndim != 2 or box.shape[1] != 2 or not len(box):
        raise InputError(f"bounds must hold a (lower, upper) pair for each variable, as in [(0, 1)], not {bounds!r}.")
    return box[:, 0].copy(), box[:, 1].copy()
