"""Runs every method of the libraries twice, on a smooth problem and on the vessel, and lists those that go wrong.

python scripts/library_methods.py [LIBRARY ...]
"""

import sys
import warnings

import swarm
from swarm.algorithms.shared.registry import LIBRARIES, algorithm_class

BUDGET = 1500


def fault(library: str, method: str) -> str:
    for problem, keys in (("rosenbrock", ["problem.dimension=5"]), ("pressure_vessel", [])):
        try:
            runs = [
                swarm.minimize(
                    problem, f"algorithm.method={method}", *keys, algorithm=library, budget=BUDGET, time_limit=30
                )
                for _ in range(2)
            ]
        except Exception as error:
            return f"on {problem}: {type(error).__name__}: {error}"[:200]
        if not runs[0].trace.equals(runs[1].trace):
            return f"on {problem}: it does not repeat"
        if runs[0].evaluations < BUDGET / 2:
            print(f"  {method} stops by itself after {runs[0].evaluations} evaluations on {problem}")
    return ""


def main() -> int:
    warnings.simplefilter("ignore")
    wrong = 0
    for library in sys.argv[1:] or LIBRARIES:
        adapter = algorithm_class(library)
        methods = [method for method in adapter.methods() if method not in adapter.refused]
        faults = {method: found for method in methods if (found := fault(library, method))}
        print(
            f"{library}: {len(methods) - len(faults)} of {len(methods)} run and repeat; {len(adapter.refused)} refused"
        )
        print("".join(f"  {method} {found}\n" for method, found in faults.items()), end="", flush=True)
        wrong += len(faults)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
