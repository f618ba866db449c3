"""A session: an open dataset, and an executor that starts when there is something to run."""

import pickle
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from swarm.core.errors import InputError
from swarm.core.parameters import Array
from swarm.dataset.deduplication import SavedSeeds
from swarm.dataset.writer import Writer
from swarm.execution.executor import Executor
from swarm.execution.scheduler import Observer, Scheduler
from swarm.planning.options import Options
from swarm.planning.plan import Plan


class Session:
    """Runs plans into one dataset. `start_executor` is called when the first run is needed."""

    def __init__(
        self, writer: Writer, options: Options, observer: Observer, start_executor: Callable[[], Executor]
    ) -> None:
        self.writer, self._options, self._observer, self._start_executor = writer, options, observer, start_executor
        self._scheduler: Scheduler | None = None
        self._kept: set[str] = set()

    def run(self, plan: Plan) -> int:
        """Runs what the dataset lacks of `plan` and saves it. Returns how many of the plan's runs stand as failed."""
        saved = self.writer.saved()
        pending = missing_seeds(plan, saved)
        count = sum(map(len, pending.values()))
        self._observer.began(plan.size, plan.size - count)
        if count:
            self._keep_objects(plan)
            self._connected().run(plan.settings, pending)
            saved = self.writer.saved()
        failed = {
            setting_id: saved[setting_id].failed
            for setting_id in plan.seeds
            if setting_id in saved and len(saved[setting_id].failed)
        }
        return sum(int(np.isin(seeds, _as_array(plan.seeds[setting_id])).sum()) for setting_id, seeds in failed.items())

    def _connected(self) -> Scheduler:
        if self._scheduler is None:
            self._scheduler = Scheduler(self._start_executor(), self.writer, self._options, self._observer)
        return self._scheduler

    def _keep_objects(self, plan: Plan) -> None:
        """Code that was passed as an object has no file, so a copy is saved for `swarm replay`."""
        for setting in plan.settings.values():
            for code in setting.codes.values():
                if code.source is None and code.fingerprint not in self._kept:
                    self._kept.add(code.fingerprint)
                    try:
                        self.writer.write_file(object_file(code.fingerprint), pickle.dumps(code))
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
