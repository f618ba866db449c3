"""mealpy's optimisers. Their schedules get as many epochs as the budget has populations."""

import functools
from collections.abc import Collection, Mapping
from typing import Annotated, Any, ClassVar

from swarm.algorithms.adapters.plain_loop import Objective
from swarm.algorithms.libraries.library import Library, argument_names
from swarm.core.extras import import_extra
from swarm.core.parameters import Array, Range

_MAX_EPOCHS = 100_000  # the library's limit
_MIN_EPOCHS = {"DevCHIO": 750, "OriginalCHIO": 750, "HI_WOA": 20, "OCRO": 110}  # or their own defaults are out of range


class Mealpy(Library):
    population: Annotated[int | None, Range(2, 10_000)]  # type: ignore[assignment, misc]
    refused: ClassVar[Mapping[str, str]] = {
        "DS_GWO": "it evaluates nothing after its first population",
        "OriginalGA": "it evaluates nothing after its first population",
        "OriginalBCO": "it rejects its own defaults",
        "OriginalPSS": "it does not repeat from a seed",
    }

    @classmethod
    def methods(cls) -> list[str]:
        return sorted(_optimizers())

    @classmethod
    def option_names(cls, method: str) -> Collection[str]:
        """A subclass may pass on what it does not name, and the library ignores what nothing takes."""
        classes = [each for each in _optimizers()[method].__mro__ if "__init__" in vars(each) and each is not object]
        return {name for each in classes for name in argument_names(each)}

    def loop(self, f: Objective, lower: Array, upper: Array, budget: int, seed: int) -> None:
        kind, mealpy = _optimizers()[self.method], import_extra("mealpy", "algorithm=mealpy")
        size = self.options.get("pop_size") or self.population or kind().pop_size
        epochs = -(-budget // _points_per_epoch(self.method, size))
        epochs = min(max(epochs, _MIN_EPOCHS.get(self.method, 2)), _MAX_EPOCHS)
        problem = {"obj_func": f, "bounds": mealpy.FloatVar(lb=lower, ub=upper), "minmax": "min", "log_to": None}
        kind(**{"epoch": epochs, "pop_size": size} | self.options).solve(problem, seed=seed)


def _points_per_epoch(method: str, population: int) -> int:
    return {"OriginalEFO": 1, "OriginalACOR": 25, "SAP_DE": -(-population // 4)}.get(method, population)


@functools.cache
def _optimizers() -> dict[str, Any]:
    return import_extra("mealpy", "algorithm=mealpy").get_all_optimizers(verbose=False)
