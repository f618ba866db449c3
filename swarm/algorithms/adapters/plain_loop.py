"""Runs an algorithm that owns its loop: a user's plain function, or a library's optimiser."""

import ctypes
import math
import warnings
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import greenlet
import numpy as np

from swarm.algorithms.adapters.hyperparameters import hyperparameters
from swarm.algorithms.shared.base import USUAL_POPULATION, BatchedAlgorithm, Search
from swarm.core.errors import ReturnError
from swarm.core.global_generators import GlobalGenerators
from swarm.core.parameters import Array
from swarm.problems.problem import Measured
from swarm.problems.returns import objective_value

LARGEST_VALUE = 2.0**50  # under Deb's rules, scores above this stand for larger values and for infeasible points
_MAX_IGNORED_STOPS = 100_000
_BLOCK = 5000
NEVER_CALLED = "The algorithm returned without calling f. It must evaluate its points with f(x)."


class Stop(BaseException):
    """Raised by `f` to end the loop. Not an Exception, so that the loop's own `except Exception` lets it through."""


class LoopAdapter(BatchedAlgorithm):
    """A whole run in one step. A batch holds one such run, with no islands and no checkpoints."""

    population: ClassVar[None]  # type: ignore[assignment, misc]
    goes_run_by_run = True
    makes_own_start = True
    has_native_state: ClassVar[bool] = False  # compiled code keeps its state in globals, so runs must not take turns

    @classmethod
    def starting_size(cls, parameters: Mapping[str, Any], dimension: int) -> int:
        return USUAL_POPULATION  # it only spaces the trace

    @classmethod
    def check(cls, parameters: Mapping[str, Any], dimension: int) -> None:
        """Raises InputError for parameters that cannot work."""

    @abstractmethod
    def loop(self, f: "Objective", lower: Array, upper: Array, budget: int, seed: int) -> None: ...

    def holders(self) -> tuple[Any, ...]:
        """The user's code in which to look for generators of its own."""
        return ()

    def step(self, search: Search) -> None:
        f, seed, generators = Objective(search), search.random.names[0][0], GlobalGenerators(*self.holders())
        self.random, budget = search.random, f.left
        if not budget:
            return

        def run() -> None:
            try:
                with np.errstate(all="ignore"):
                    self.loop(f, search.problem.lower.copy(), search.problem.upper.copy(), budget, seed)
            except Stop:
                pass

        # A greenlet can be left where it stands, should the loop catch every Stop.
        inner = greenlet.greenlet(run)
        try:
            with generators.kept():
                generators.seed(seed)
                inner.switch()
        except Exception:
            if not f.ignored_stops:  # else it is the loop's or the library's way of stopping
                raise
        finally:
            f.flush()
        if inner:
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(inner))  # freeing it would wake it
            warnings.warn(
                "The algorithm catches the exception that ends its run, so it was left where it stood. Its result "
                "holds. Write `except Exception:` in place of a bare `except:`.",
                stacklevel=1,
            )
        if f.error:
            raise f.error
        if f.left == budget:
            raise ReturnError(NEVER_CALLED)
        search.stop()


class FunctionAdapter(LoopAdapter):
    """A user's function(f, lower, upper, budget, rng, ...)."""

    def __init__(self, function: Callable[..., Any], settings: Mapping[str, Any]) -> None:
        self.function = function
        self.settings = {name: settings[name] for name in hyperparameters(function)}

    def holders(self) -> tuple[Any, ...]:
        return (self.function,)

    def loop(self, f: "Objective", lower: Array, upper: Array, budget: int, seed: int) -> None:
        self.function(f, lower, upper, budget, self.random.generators("custom")[0], **self.settings)


class Objective:
    """The `f` of a plain loop: f(x) -> float, and f(rows of points) -> array. It clips, counts and records."""

    def __init__(self, search: Search) -> None:
        problem = search.problem
        self._search, self._lower, self._upper, self._shape = search, problem.lower, problem.upper, (problem.dimension,)
        self._sign = -1.0 if problem.maximize else 1.0
        self._is_simple = not (problem.constrained or problem.grids or problem.declared or problem.vectorized)
        self._objective, self._measure = problem.objective, self._simple if self._is_simple else self._general
        self._outer = greenlet.getcurrent()
        self.error: BaseException | None = None  # of the problem, which the loop must not hide
        self.ignored_stops = 0
        # For speed, lone points are measured here and recorded in blocks, of which `_room` is left.
        self._room = 0
        self._points: list[bytes] = []
        self._results: list[Any] = []
        self._report_at = 0

    def __deepcopy__(self, memo: object) -> "Objective":
        return self

    def __reduce__(self) -> Any:
        raise ReturnError("f cannot go to other processes. Call it in the loop's own, with rows of points at once.")

    @property
    def left(self) -> int:
        return int(self._search.budget[0] - self._search.evaluations[0]) - len(self._points)

    def __call__(self, x: Any) -> Any:
        try:
            if self._room and (given := np.asarray(x, float)).shape == self._shape:
                point = np.fmin(np.fmax(given, self._lower), self._upper)
                if (packed := point.tobytes()) == given.tobytes() or not math.isnan(given.dot(given)):
                    self._room -= 1
                    return self._measure(point, packed)
            if not self.error:
                return self._evaluate(x)
        except Stop:
            pass
        except BaseException as error:
            self.error = error
        self._room, self.ignored_stops = 0, self.ignored_stops + 1
        if self.ignored_stops > _MAX_IGNORED_STOPS:
            self._outer.switch()
        raise Stop

    def flush(self) -> None:
        points, results, self._points, self._results, self._room = self._points, self._results, [], [], 0
        if points:
            none = np.empty((0, len(points)))
            parts = (np.array(results), none, none) if self._is_simple else map(np.hstack, zip(*results, strict=True))
            rows = np.frombuffer(b"".join(points)).reshape(len(points), -1)
            self._search.record(0, rows.T.copy(), Measured(*parts))

    def _simple(self, point: Array, packed: bytes) -> float:
        value = self._objective(point)
        value = float(value if isinstance(value, float) else objective_value(value))
        self._points.append(packed)
        self._results.append(value)
        return self._sign * value if math.isfinite(value) else math.inf

    def _general(self, point: Array, packed: bytes) -> float:
        problem = self._search.problem
        measured = Measured(*(part.copy() for part in problem.measure(problem.snap(point[:, None]))))
        self._points.append(packed)
        self._results.append(measured)
        value = self._sign * measured.value
        if not math.isfinite(value[0]):
            return math.inf
        return _real_score(problem.grade(value, measured)[0].item()) if problem.constrained else value.item()

    def _evaluate(self, x: Any) -> Any:
        search = self._search
        self.flush()
        if search.evaluations[0] >= self._report_at and search.evaluations[0]:
            self._report_at = int(search.evaluations[0]) + USUAL_POPULATION
            search.report()
        if (left := self.left) <= 0:
            raise Stop
        rows, is_one = self._rows(x)
        if not len(rows):
            return np.empty(0)
        keys = search.rank(search.evaluate(np.ascontiguousarray(rows[:left].T)[:, None]))[0]
        if len(rows) > left:
            raise Stop
        if is_one and search.is_direct and not search.problem.declared and keys.dtype.kind in self._direct_kinds():
            spent, grid = int(search.evaluations[0]), search.trace_grid
            place = grid.searchsorted(spent, side="right")
            self._room = min(int(grid[place]) - spent, left - 1, _BLOCK) if place < len(grid) else 0
        scores = [_real_score(key) for key in keys.tolist()] if keys.dtype.kind == "c" else keys.tolist()
        return scores[0] if is_one else np.array(scores)

    def _direct_kinds(self) -> str:
        return "c" if self._search.problem.constrained else "f"  # a penalty needs the evaluator

    def _rows(self, x: Any) -> tuple[Array, bool]:
        dimension = self._shape[0]
        try:
            rows = np.array(x, dtype=float)
        except (TypeError, ValueError):
            raise ReturnError(f"f was given {x!r:.60}; it takes a point, or rows of points.") from None
        if rows.ndim <= 1 and rows.size == dimension:
            return rows.reshape(1, -1), True
        if rows.ndim != 2 or rows.shape[1] != dimension:
            hint = " Points are rows: transpose it." if rows.ndim == 2 and len(rows) == dimension else ""
            raise ReturnError(
                f"f was given an array of shape {rows.shape}; it takes ({dimension},) or (points, {dimension}).{hint}"
            )
        return rows, False


def _real_score(score: complex) -> float:
    """A real number in the order of Deb's rules: a feasible point's own value, and above all those, the violation."""
    violation, value = score.real, score.imag
    if violation == 0:
        return value if value <= LARGEST_VALUE else LARGEST_VALUE * (1 + math.log(value / LARGEST_VALUE) / 1000)
    return LARGEST_VALUE * (3 + 2.0**40 * violation) if violation > 0 else math.inf
