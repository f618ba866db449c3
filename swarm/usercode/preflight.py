"""The preflight checks, which run in the trial's process: load the code, call it a few times and report events."""

import contextlib
import json
import os
import pickle
import reprlib
import time
import warnings
from typing import Any

import numpy as np

from swarm.algorithms.adapters.algorithm import Algorithm
from swarm.algorithms.adapters.plain_loop import NEVER_CALLED, Stop
from swarm.core.errors import InputError, ReturnError
from swarm.core.global_generators import GlobalGenerators
from swarm.core.parameters import Array
from swarm.problems.problem import Measured, Problem
from swarm.problems.returns import NoResult
from swarm.usercode import pickling, sources
from swarm.usercode.import_scope import ImportScope
from swarm.usercode.messages import definition, explain
from swarm.usercode.sources import Source
from swarm.usercode.watch import Report, watching

_QUICK_SECONDS = 0.05  # a first call this short is followed by another, which is timed without the warm-up
_LOOP_BUDGET = 200


def run_preflight(request: bytes, descriptor: int) -> None:
    """Check the pickled (code, role, roots, folder), writing one JSON line per event to the file `descriptor`."""
    sent = set()

    def report(kind: str, detail: Any = None) -> None:
        if (line := json.dumps([kind, detail]) + "\n") not in sent:
            sent.add(line)
            os.write(descriptor, line.encode())

    code, role, roots, folder = pickle.loads(request)
    scope = code.scope() if isinstance(code, Source) else ImportScope(roots)
    random = np.random.default_rng(0)
    report("started")
    with watching(report):
        try:
            value = _load(code, scope)
        except InputError as error:
            report("unloadable", str(error))
            return
        report("loaded")
        try:
            with scope.active(), contextlib.chdir(folder or os.getcwd()):
                if role == "problem":
                    _try_problem(value, random, report)
                elif isinstance(value, type):
                    _try_algorithm(value, random, report)
                    _try_complex_scores(value, report)
                else:
                    _try_function(value, report)
        except ReturnError as error:
            report("wrong", str(error))


def _load(code: Source | bytes, scope: ImportScope) -> Any:
    if isinstance(code, Source):
        return sources.load(code, scope)[0]
    try:
        with scope.active():
            return pickling.restore(code)
    except Exception as error:
        raise InputError(explain(error)) from None


def _try_problem(problem: Problem, random: np.random.Generator, report: Report) -> None:
    # A count unlike the dimension exposes a vectorized function that works along the wrong axis.
    counts = [count + (count == problem.dimension) for count in (2, 32)] if problem.vectorized else [1, 1]
    generators, first = GlobalGenerators(problem), None
    for count in counts:
        inside = random.uniform(0.2, 0.8, (problem.dimension, count))
        x = problem.snap(problem.lower[:, None] + inside * (problem.upper - problem.lower)[:, None])
        report("evaluating", (time.time(), count))
        start, measured = time.perf_counter(), None
        try:
            generators.seed(0)
            measured = Measured(*(part.copy() for part in problem.measure(x)))
        except NoResult:
            pass
        except ReturnError as error:
            role = next((role for role in ("inequalities", "equalities") if f"The {role} " in str(error)), "objective")
            raise ReturnError(f"{error}{definition(getattr(problem, role) or problem.objective)}") from None
        except (Exception, SystemExit):
            pass  # its runs will fail, with the traceback in their rows
        seconds = time.perf_counter() - start
        report("seconds", seconds / count)
        if measured is not None:
            try:
                problem.violation(excess := problem.excess(measured))
            except InputError as error:
                raise ReturnError(str(error)) from None
            report("constraints", len(excess))
            first = first or (x, measured)
        if seconds > _QUICK_SECONDS:
            return
    if first:
        _try_again(problem, *first, generators, report)


def _try_again(problem: Problem, x: Array, measured: Measured, generators: GlobalGenerators, report: Report) -> None:
    """A point's values must depend neither on earlier calls nor on the other points of its call."""

    def repeats(count: int, tolerance: float) -> bool:
        generators.seed(0)
        try:
            again = problem.measure(x[:, :count])
        except (Exception, SystemExit):
            return True
        return all(
            new.shape == old[..., :count].shape and np.allclose(new, old[..., :count], tolerance, 0, equal_nan=True)
            for new, old in zip(again, measured, strict=True)
        )

    generators.seed(0)
    seeded = generators.state()
    if not repeats(x.shape[1], 1e-12):
        report(
            "warning",
            "The problem gave different values at the same point, so its runs will not repeat. For noise, draw from "
            "np.random or random, which each run seeds; and carry nothing over from one point to the next."
            f"{definition(problem.objective)}",
        )
    elif problem.vectorized and not generators.drawn_since(seeded) and not repeats(1, 1e-3):
        raise ReturnError(
            "A point's values depend on the other points in x. With vectorized=True each column is a point, so sum, "
            f"mean and norm need axis=0.{definition(problem.objective)}"
        )


def _try_function(function: Any, report: Report) -> None:
    """Runs a plain loop briefly with two seeds. One that sets its own seed would pass one run off as many."""

    def points_for(seed: int) -> list[float]:
        numbers: list[float] = []
        start, was_stopped = time.perf_counter(), False

        def f(x: Any) -> Any:
            nonlocal was_stopped
            if was_stopped:
                os._exit(0)  # it has caught what we raised
            numbers.extend(np.ravel(x).tolist() or [0.0])
            if len(numbers) > 2 * _LOOP_BUDGET:
                report("seconds", 2 * (time.perf_counter() - start) / len(numbers))
                was_stopped = True
                raise Stop
            return np.square(np.clip(x, -1, 1)).sum(axis=-1)

        GlobalGenerators(function).seed(seed)
        with contextlib.suppress(Stop):
            function(f, np.full(2, -1.0), np.full(2, 1.0), 100 * _LOOP_BUDGET, np.random.default_rng(seed))
        return numbers

    try:
        first, second = points_for(0), points_for(1)
    except (Exception, SystemExit):
        return
    if not first:
        raise ReturnError(f"{NEVER_CALLED}{definition(function)}")
    if first == second:
        report(
            "warning",
            "The algorithm began with the same points for two seeds, so its runs may all be one. If it sets a seed of "
            f"its own, delete that line: each run seeds rng, np.random and random.{definition(function)}",
        )


def _try_complex_scores(kind: type[Algorithm], report: Report) -> None:
    """Whether the algorithm works with real scores, but not with those of a constrained problem."""

    def works(score: Any) -> bool:
        algorithm, random = kind(), np.random.default_rng(0)
        points = random.uniform(-1, 1, (algorithm.population, 2))
        algorithm.lower, algorithm.upper, algorithm.random = np.full(2, -1.0), np.full(2, 1.0), random
        algorithm.best, algorithm.progress = points[0].copy(), 0.0
        try:
            algorithm.start(points, score(points))
            for _ in range(3):
                points = np.atleast_2d(np.asarray(algorithm.ask(), dtype=float)).clip(-1, 1)
                algorithm.tell(points, score(points))
        except np.exceptions.ComplexWarning:
            return False
        except TypeError as error:
            return "complex" not in str(error)
        return True

    with contextlib.suppress(Exception, SystemExit), warnings.catch_warnings():
        warnings.simplefilter("error", np.exceptions.ComplexWarning)
        if not works(lambda x: np.maximum(x[:, 0], 0) + 1j * np.square(x).sum(axis=1)):
            report("needs_real_scores", works(lambda x: np.square(x).sum(axis=1)))


def _try_algorithm(kind: type[Algorithm], random: np.random.Generator, report: Report) -> None:
    start = time.perf_counter()
    try:
        algorithm = kind()
        points = random.uniform(-1, 1, (algorithm.population, 2))
        scores = np.square(points).sum(axis=1)
        algorithm.lower, algorithm.upper, algorithm.random = np.full(2, -1.0), np.full(2, 1.0), random
        algorithm.best, algorithm.progress = points[scores.argmin()].copy(), 0.0
        algorithm.start(points, scores)
        asked = algorithm.ask()
    except (Exception, SystemExit):
        return
    points = np.empty(0)
    with contextlib.suppress(TypeError, ValueError):
        if np.asarray(asked).dtype.kind in "fiub":
            points = np.atleast_2d(np.asarray(asked, dtype=float))
    if points.ndim != 2 or not points.size or not np.ndim(asked):
        found = f"an array of shape {asked.shape}" if isinstance(asked, np.ndarray) else reprlib.repr(asked)
        raise ReturnError(
            f"{kind.__name__}.ask returned {found}; expected real numbers of shape (points, dimension)."
            f"{definition(kind.ask)}"
        )
    if points.shape[1] == 2:  # any other width may be the one dimension that it is written for
        points = points.clip(-1, 1)
        with contextlib.suppress(Exception, SystemExit):
            algorithm.tell(points, np.square(points).sum(axis=1))
    report("seconds", (time.perf_counter() - start) / len(points))
