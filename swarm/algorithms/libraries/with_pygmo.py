"""pygmo's optimisers for one objective. Their tolerances are 0, so that the budget ends them."""

import re
from collections.abc import Collection, Mapping
from typing import Annotated, Any, ClassVar

from swarm.algorithms.adapters.plain_loop import Objective
from swarm.algorithms.libraries.library import Library
from swarm.core.extras import import_extra
from swarm.core.parameters import Array, Range

_METHODS = [
    *("bee_colony", "cmaes", "compass_search", "de", "de1220", "gaco", "gwo", "ihs", "pso", "pso_gen", "sade", "sea"),
    *("sga", "simulated_annealing", "xnes"),
]
_POINTS_PER_GENERATION = {"ihs": 1, "sea": 1}  # for the others, the population


class Pygmo(Library):
    population: Annotated[int, Range(1)]  # type: ignore[assignment, misc]
    ours = ("seed",)
    refused: ClassVar[Mapping[str, str]] = (
        dict.fromkeys(("maco", "moead", "moead_gen", "nsga2", "nsga3", "nspso"), "it is for several objectives")
        | dict.fromkeys(("mbh", "cstrs_self_adaptive"), "it wraps another algorithm object")
        | dict.fromkeys(("ipopt", "nlopt", "scipy_optimize"), "it wraps another library's local solvers")
    )

    @classmethod
    def methods(cls) -> list[str]:
        _pygmo()
        return _METHODS

    @classmethod
    def option_names(cls, method: str) -> Collection[str]:
        return re.findall(r"(\w+) ?=", getattr(_pygmo(), method).__doc__.partition("\n")[0])

    def loop(self, f: Objective, lower: Array, upper: Array, budget: int, seed: int) -> None:
        pygmo, size, seed = _pygmo(), self.population, seed % 2**32
        generations = max(-(-(budget - size) // _POINTS_PER_GENERATION.get(self.method, size)), 1)
        usual = {"gen": generations, "max_fevals": budget, "seed": seed, "ftol": 0, "xtol": 0, "force_bounds": True}
        usual |= {"ker": min(size, 63), "threshold": 1, "n_T_adj": -(-budget // (100 * len(lower)))}
        arguments = {name: value for name, value in usual.items() if name in self.option_names(self.method)}
        algorithm = pygmo.algorithm(getattr(pygmo, self.method)(**arguments | self.options))
        algorithm.evolve(pygmo.population(_Problem(f, lower, upper), size, seed=seed))


class _Problem:
    def __init__(self, f: Objective, lower: Array, upper: Array) -> None:
        self._f, self._bounds = f, (lower, upper)

    def fitness(self, x: Array) -> list[float]:
        return [self._f(x)]

    def get_bounds(self) -> tuple[Array, Array]:
        return self._bounds


def _pygmo() -> Any:
    return import_extra("pygmo", "algorithm=pygmo")
