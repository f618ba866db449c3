"""swarm run: one run, watched live."""

import argparse
import math
from typing import Any

import numpy as np

from swarm.api.minimize import Best, run_one
from swarm.cli.chart import convergence_chart
from swarm.cli.composed import print_configs
from swarm.cli.terminal import console, number, say, show_table
from swarm.core.errors import InputError, SwarmError
from swarm.planning.lookup import plan_one_run
from swarm.planning.run_set import RunSet
from swarm.planning.setting import Setting
from swarm.problems.problem import Measured, Problem

_MAX_VARIABLES_SHOWN = 30


def run(arguments: argparse.Namespace) -> int:
    plan = plan_one_run(arguments.overrides, config_dirs=arguments.config_dir)
    if arguments.cfg or plan.options.dry_run:
        return print_configs(plan)
    if plan.options.output:
        raise InputError("`swarm run` saves nothing. To save a run, use `swarm sweep` with runs=1 and this output.")
    (setting,) = plan.settings.values()
    seed = plan.seeds[setting.id][0]
    config = setting.config
    say(f"{config['algorithm']['name']} on {config['problem']['name']}, seed {seed}", "bold")
    show_table(["", ""], ((key, _section_text(value)) for key, value in config.items()), (0, 1))

    best = run_watched(setting, seed, plan.options.time_limit)
    with RunSet([(setting, [seed])]).activated(setting.codes) as problem:
        _show_best(best, problem)
        _show_design(best, problem)
    _show_trace(best, problem)
    return 0


def run_watched(setting: Setting, seed: int, time_limit: float | None = None) -> Best:
    """One run with a progress bar. If it fails, the message holds the user's part of the traceback."""
    from swarm.cli.progress import Bar
    from swarm.execution.tasks import describe
    from swarm.execution.timeout import OutOfTime, timeout

    bar, budget = Bar("evaluations"), setting.config["budget"]
    bar.began(budget, 0)
    try:
        with bar.display, timeout(time_limit, may_end_process=False):
            return run_one(setting, seed, lambda batch: bar.advanced(batch.progress * budget))
    except InputError:
        raise
    except OutOfTime:
        raise SwarmError(f"The run passed its time_limit of {time_limit:g} s.") from None
    except (Exception, SystemExit) as error:
        raise SwarmError(f"The run failed.\n{describe(error)}") from None


def _section_text(section: Any) -> str:
    if not isinstance(section, dict):
        return str(section).lower() if isinstance(section, bool) else str(section)
    hidden = ("name", "kind", "fingerprint")
    parts = [
        f"{key}=({_section_text(value)})" if isinstance(value, dict) else f"{key}={_section_text(value)}"
        for key, value in section.items()
        if key not in hidden and value not in (None, [])
    ]
    return " ".join([section["name"], *parts])


def _show_best(best: Best, problem: Problem) -> None:
    if math.isnan(best.value):
        say("\nNo point had a finite value.", "bold red")
    else:
        value = f"{best.value:.6f}" if 1 <= abs(best.value) < 1e9 else f"{best.value:.10g}"
        state = "feasible" if best.feasible else f"INFEASIBLE, with violation {number(best.violation, 4)}"
        heading = f"\nBest value {value}{' (maximised)' if problem.maximize else ''}"
        say(f"{heading}, {state}" if problem.constrained else heading, "bold" if best.feasible else "bold red")
    if problem.optimum is not None and best.feasible:
        say(f"The optimum is {number(problem.optimum, 10)}, {number(abs(best.value - problem.optimum), 3)} away.")
    invalid = f"; {best.invalid_evaluations:,} gave NaN or inf" if best.invalid_evaluations else ""
    say(f"{best.evaluations:,} evaluations in {best.seconds:.3f} s{invalid}.")
    accepted = best.migrations["accepted"]
    if len(accepted):
        say(f"{accepted.sum():,} of {len(accepted):,} recorded migrants were accepted.")


def _show_design(best: Best, problem: Problem) -> None:
    if math.isnan(best.value):
        return
    say()
    design = zip(problem.variables, best.x, problem.lower, problem.upper, strict=True)
    rows = [(name, number(x, 10), number(lower), number(upper)) for name, x, lower, upper in design]
    show_table(["variable", "best", "lower", "upper"], rows[:_MAX_VARIABLES_SHOWN])
    if len(rows) > _MAX_VARIABLES_SHOWN:
        say(f"... and {len(rows) - _MAX_VARIABLES_SHOWN:,} more.")
    if problem.constrained:
        with np.errstate(all="ignore"):
            measured = Measured(np.array([best.value]), *problem.measure_constraints(best.x[:, None]))
        needs = ["<= 0"] * len(measured.inequalities) + ["= 0"] * len(measured.equalities)
        values = [*measured.inequalities[:, 0], *measured.equalities[:, 0]]
        states = ["broken" if excess else "holds" for excess in problem.excess(measured)[:, 0]]
        say()
        constraints = zip(problem.name_constraints(measured), map(number, values), needs, states, strict=True)
        show_table(["constraint", "value", "must be", ""], constraints)


def _show_trace(best: Best, problem: Problem) -> None:
    trace = best.trace
    trace = trace[trace["feasible"]]
    if len(trace):
        evaluations, values = trace["evaluations"].to_numpy(), trace["best_value"].to_numpy()
        say("\n" + "\n".join(convergence_chart(evaluations, values, problem.optimum, min(console().width, 78))))
