"""The resources that a task asks Ray for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from swarm.core.errors import InputError

SMALLEST_AMOUNT = 1e-4  # Ray counts resources in these


@dataclass(frozen=True)
class TaskResources:
    """The resources of one task, by Ray's names for them."""

    amounts: dict[str, float]

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "TaskResources":
        cpus = options.get("task_cpus")
        amounts = {"CPU": _amount("task_cpus", 1 if cpus is None else cpus)}
        if options.get("task_memory"):
            amounts["memory"] = math.ceil(_amount("task_memory", options["task_memory"]))
        for name, amount in (options.get("task_resources") or {}).items():
            if name in ("CPU", "memory", "object_store_memory"):
                raise InputError(
                    f"cluster.task_resources cannot hold '{name}'. Use cluster.task_cpus or cluster.task_memory."
                )
            if amount != 0:
                amounts[str(name)] = _amount(f"task_resources.{name}", amount)
        if amounts.get("GPU", 0) > 1 and amounts["GPU"] % 1:
            raise InputError("cluster.task_resources.GPU must be a whole number if it is more than 1.")
        return cls(amounts)

    @property
    def threads(self) -> int:
        return max(1, math.floor(self.amounts["CPU"]))

    def count_fitting(self, node: Mapping[str, float]) -> int:
        """How many tasks a node with these resources can run at once."""
        return min(math.floor(node.get(name, 0) / amount + 1e-9) for name, amount in self.amounts.items())

    def as_ray_options(self) -> dict[str, Any]:
        custom = dict(self.amounts)
        named = {"num_cpus": custom.pop("CPU"), "num_gpus": custom.pop("GPU", 0), "memory": custom.pop("memory", None)}
        return named | {"resources": custom}


def _amount(key: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not SMALLEST_AMOUNT <= value < math.inf:
        raise InputError(f"cluster.{key} must be a number of at least {SMALLEST_AMOUNT}, not {value!r}.")
    return value
