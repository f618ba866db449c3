"""Where the first release kept the classes and functions that users' objects and saved pickles can refer to.

A fingerprint hashes the module and name of what an object takes from this package, and the pickles in `OUTPUT/code/`
name it too. So whatever of this moves or is renamed must be listed here, or ids change and old runs cannot be replayed.
"""

from typing import Any

_MOVED_MODULES = {
    "swarm.algorithms.single": "swarm.algorithms.adapters.algorithm",
    "swarm.api.minimizing": "swarm.api.minimize",
    "swarm.api.sweeping": "swarm.api.sweep",
    "swarm.errors": "swarm.core.errors",
    "swarm.parameters": "swarm.core.parameters",
    "swarm.problems.any_dimension": "swarm.problems.builtin.any_dimension",
    "swarm.problems.bbob": "swarm.problems.suites.bbob",
    "swarm.problems.engineering": "swarm.problems.builtin.engineering",
    "swarm.problems.fixed_dimension": "swarm.problems.builtin.fixed_dimension",
    "swarm.problems.vessel": "swarm.problems.builtin.vessel",
    "swarm.tuning.tuner": "swarm.api.tune",
}
_RELEASED_MODULES = {current: released for released, current in _MOVED_MODULES.items()}


def released_module(module: Any) -> Any:
    """The name by which a module counts in fingerprints."""
    return _RELEASED_MODULES.get(module, module)


def current_module(module: str) -> str:
    """Where to find what a pickle seeks in `module`."""
    return _MOVED_MODULES.get(module, module)
