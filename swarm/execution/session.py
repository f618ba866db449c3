"""A session: an open dataset, and an executor that starts when there is something to run."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from swarm.core.errors import InputError
from swarm.core.ids import run_ids
from swarm.core.parameters import Array
from swarm.dataset.deduplication import SavedSeeds
from swarm.dataset.writer import Writer
from swarm.execution.dispatcher import Dispatcher, Ending
from swarm.execution.driver_run import DriverRun
from swarm.execution.errors import describe
from swarm.execution.executor import Executor
from swarm.execution.observer import Observer
from swarm.execution.rows import failed_rows, finished_rows
from swarm.execution.saved_runs import restate, warn_of_blind_spots
from swarm.execution.scheduler import Scheduler
from swarm.execution.task_pool import TaskPool
from swarm.execution.tasks import TIMED_OUT
from swarm.execution.timeout import OutOfTime
from swarm.planning.options import Options
from swarm.planning.plan import Plan
from swarm.planning.setting import Setting, problem_of
from swarm.search.outcome import Outcome


class Session:
    """Runs plans into one dataset. `start_executor` is called when the first run is needed."""

    def __init__(
        self, writer: Writer, options: Options, observer: Observer, start_executor: Callable[[], Executor]
    ) -> None:
        self.writer, self._options, self._observer, self._start_executor = writer, options, observer, start_executor
        self._kept: set[str] = set()
        self._checked: set[str] = set()  # the settings whose saved runs have been looked at

    @functools.cached_property
    def _pool(self) -> TaskPool:
        return TaskPool(self._start_executor(), self.writer, self._observer)

    def run(self, plan: Plan) -> int:
        """Runs what the dataset lacks of `plan` and saves it. Returns how many of the plan's runs stand as failed."""
        pending = self.begin(plan)
        if any(map(len, pending.values())):
            try:
                self._run(plan, pending)
            finally:
                for code in {code for setting in plan.settings.values() for code in setting.codes.values()}:
                    code.note_calls()
        saved = self.writer.saved()
        failed = {
            setting_id: saved[setting_id].failed
            for setting_id in plan.seeds
            if setting_id in saved and len(saved[setting_id].failed)
        }
        return sum(int(np.isin(seeds, _as_array(plan.seeds[setting_id])).sum()) for setting_id, seeds in failed.items())

    def begin(self, plan: Plan) -> dict[str, Array]:
        """Returns the seeds that are still to run, for each setting."""
        saved = self.writer.saved()
        pending = missing_seeds(plan, saved)
        count = sum(map(len, pending.values()))
        self._observer.began(plan.size, plan.size - count)
        fresh = [setting for setting in plan.settings.values() if setting.id not in self._checked]
        self._checked.update(plan.settings)
        restate(self.writer, [setting for setting in fresh if setting.id in saved])
        warn_of_blind_spots(
            setting
            for setting in fresh
            if setting.id in saved
            or (setting.evaluation.log and any(map(self.writer.log.has, run_ids(setting.id, plan.seeds[setting.id]))))
        )
        if count:
            self._keep_objects(plan)
        return pending

    def driver_run(self, setting: Setting, seed: int) -> DriverRun:
        log = self.writer.log if setting.evaluation.log else None
        return DriverRun(setting, seed, log, self._options.time_limit)

    def dispatch(self, runs: Iterable[DriverRun], end: Ending, runs_done: int = 0) -> None:
        Dispatcher(self._pool, self._observer, self._options.time_limit, runs_done).run(runs, end)

    def save(self, run: DriverRun, result: Outcome | BaseException) -> bool:
        """Saves a run that stepped on the driver, and returns whether to go on."""
        problem = problem_of(run.setting.config["problem"], run.setting.codes)
        if isinstance(result, Outcome):
            self.writer.add(finished_rows(run.runs, problem, result, run.seconds))
            return True
        error = f"{TIMED_OUT} of {self._options.time_limit:g} s." if isinstance(result, OutOfTime) else describe(result)
        self.writer.add(failed_rows(run.runs, problem, error, run.seconds))
        self._observer.failed(run.setting, run.runs.seeds()[0], error)
        return not self._options.fail_fast

    def _run(self, plan: Plan, pending: dict[str, Array]) -> None:
        on_driver = {key: pending.pop(key) for key in list(pending) if plan.settings[key].evaluation.steps_on_driver}
        scheduler = Scheduler(self._pool, self.writer, self._options, self._observer)
        scheduler.run(plan.settings, pending)
        if on_driver and not scheduler.stopping:
            runs = (self.driver_run(plan.settings[key], seed) for key in on_driver for seed in on_driver[key].tolist())
            self.dispatch(runs, self.save, scheduler.runs_done)

    def _keep_objects(self, plan: Plan) -> None:
        """Code that was passed as an object has no file, so a copy is saved for `swarm replay`."""
        for setting in plan.settings.values():
            for code in setting.codes.values():
                if code.source is None and code.fingerprint not in self._kept:
                    self._kept.add(code.fingerprint)
                    try:
                        self.writer.write_file(object_file(code.fingerprint), code.saved_copy())
                    except InputError:  # it cannot be pickled
                        if self._options.cluster["kind"] != "none":
                            raise


def missing_seeds(plan: Plan, saved: Mapping[str, SavedSeeds]) -> dict[str, Array]:
    missing = {setting_id: _as_array(seeds) for setting_id, seeds in plan.seeds.items()}
    for setting_id in missing.keys() & saved.keys():
        done = saved[setting_id].ok if plan.options.retry_failed else np.concatenate(saved[setting_id])
        missing[setting_id] = missing[setting_id][~np.isin(missing[setting_id], done)]
    return missing


def object_file(fingerprint: str) -> str:
    return f"code/{fingerprint}.pickle"


def _as_array(seeds: Any) -> Array:
    return np.arange(seeds.start, seeds.stop, seeds.step) if isinstance(seeds, range) else np.array(seeds)
