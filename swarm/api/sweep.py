"""swarm.sweep"""

import os
import warnings
from typing import Any

from swarm.algorithms.adapters.algorithm import Algorithm
from swarm.api.opening import open_session, output_of, resumable
from swarm.core.errors import InputError
from swarm.dataset.results import Results
from swarm.execution.estimate import estimate
from swarm.planning.plan import make_plan
from swarm.planning.request import Request, read_request
from swarm.problems.problem import Problem


def sweep(*overrides: Any, config_dir: str | os.PathLike[str] | None = None, **keys: Any) -> Results:
    """Does what `swarm sweep` does, and returns the runs that were asked for.

    `overrides` are as on the command line, and `keys` say the same as keywords: sweep("algorithm=ueps,pso", runs=30).
    `problem` and `algorithm` may also be your own Problem or Algorithm subclass, or a list of them.
    """
    request = request_of(overrides, keys, config_dir)
    plan = make_plan(request)
    output = output_of(plan.options)
    if plan.options.dry_run:
        print("\n".join(estimate(plan, output)))
    else:
        with resumable(output) as observer, open_session("sweep", request, plan.options, output, observer) as session:
            failed = session.run(plan)
        if failed:
            warnings.warn(f"{failed:,} of {plan.size:,} runs failed: see the `error` column of .runs.", stacklevel=2)
    return Results(output, plan.seeds)


def request_of(overrides: tuple[Any, ...], keys: dict[str, Any], config_dir: str | os.PathLike[str] | None) -> Request:
    objects: dict[str, list[Any]] = {}
    for entry in overrides:
        if isinstance(entry, Problem) or (isinstance(entry, type) and issubclass(entry, Algorithm)):
            objects.setdefault("problem" if isinstance(entry, Problem) else "algorithm", []).append(entry)
        elif not isinstance(entry, str):
            raise InputError(f"Expected 'key=value', a Problem or an Algorithm subclass, not a {type(entry).__name__}.")
    texts = [entry for entry in overrides if isinstance(entry, str)]
    return read_request(texts, objects | keys, [config_dir] if config_dir else [])
