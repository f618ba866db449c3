"""Times swarm-sweeps and its peers side by side, and prints a Markdown table. Linux only; use an idle machine.

python scripts/benchmark.py [NAME ...]
"""

import argparse

from benchmarks import on_ray, one_core, papers, simulators
from peers.environments import PACKAGES, python_for

BENCHMARKS = {
    each.__name__: each
    for each in (
        papers.long_runs,
        papers.plain_loop,
        papers.cec,
        papers.runs_files,
        simulators.spread,
        simulators.many_workers,
        simulators.log,
        one_core.peers,
        one_core.kernels,
        one_core.field,
        one_core.own_objective,
        one_core.planning,
        one_core.together,
        one_core.start_up,
        on_ray.costly,
        on_ray.two_cores,
        on_ray.launcher,
        on_ray.million,
        on_ray.driver,
    )
}


def main() -> None:
    listing = "\n".join(f"  {name:<15}{each.__doc__}" for name, each in BENCHMARKS.items())
    parser = argparse.ArgumentParser(description=__doc__, epilog=listing, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: all")
    parser.add_argument("--install", action="store_true", help="only install the peers, which otherwise come as needed")
    arguments = parser.parse_args()
    if arguments.install:
        for name in PACKAGES:
            python_for(name)
        return
    if unknown := set(arguments.names) - BENCHMARKS.keys():
        parser.error(f"there is no {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
    print("| Measure | Median (range) | Target | Times |\n|---|---|---|---|")
    for name in arguments.names or BENCHMARKS:
        BENCHMARKS[name]()


if __name__ == "__main__":
    main()
