"""The preflight checks, which run in the trial's process: load the code, call it a few times and report events."""

import contextlib
import json
import os
import pickle
import reprlib
import time
from typing import Any

import numpy as np

from swarm.algorithms.adapters.algorithm import Algorithm
from swarm.core.errors import InputError, ReturnError
from swarm.problems.problem import Problem
from swarm.usercode import pickling, sources
from swarm.usercode.import_scope import ImportScope
from swarm.usercode.messages import definition, explain
from swarm.usercode.sources import Source
from swarm.usercode.watch import Report, watching

_QUICK_SECONDS = 0.05  # a first call this short is followed by another, which is timed without the warm-up


def run_preflight(request: bytes, descriptor: int) -> None:
    """Check the pickled (code, role, roots), writing one JSON line per event to the file `descriptor`."""
    sent = set()

    def report(kind: str, detail: Any = None) -> None:
        if (line := json.dumps([kind, detail]) + "\n") not in sent:
            sent.add(line)
            os.write(descriptor, line.encode())

    code, role, roots = pickle.loads(request)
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
            with scope.active():
                (_try_problem if role == "problem" else _try_algorithm)(value, random, report)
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
    for count in counts:
        inside = random.uniform(0.2, 0.8, (problem.dimension, count))
        x = problem.snap(problem.lower[:, None] + inside * (problem.upper - problem.lower)[:, None])
        report("evaluating", (time.time(), count))
        start, measured = time.perf_counter(), None
        try:
            measured = problem.measure(x)
        except ReturnError as error:
            role = next((role for role in ("inequalities", "equalities") if f"The {role} " in str(error)), "objective")
            raise ReturnError(f"{error}{definition(getattr(problem, role))}") from None
        except (Exception, SystemExit):
            pass  # its runs will fail, with the traceback in their rows
        seconds = time.perf_counter() - start
        report("seconds", seconds / count)
        if measured is not None:
            try:
                problem.violation(problem.excess(measured))
            except InputError as error:
                raise ReturnError(str(error)) from None
        if seconds > _QUICK_SECONDS:
            return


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
