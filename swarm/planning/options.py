"""The keys that say how a sweep is carried out. None of them changes a result."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from swarm.core.errors import InputError, suggest
from swarm.core.parameters import Range, convert_section, parameters_of

_YEAR_SECONDS = 366 * 24 * 3600


class _NoCluster:
    pass


class _RayTasks:
    task_cpus: Annotated[float, Range(above=0, maximum=1e6)]
    task_memory: Annotated[int | None, Range(1)]
    task_resources: dict[str, Annotated[float, Range(above=0, maximum=1e12)]]


class _Local(_RayTasks):
    cpus: Annotated[int | None, Range(1)]


class _Remote(_RayTasks):
    address: str | None
    max_waiting: Annotated[int, Range(0, 10_000)]


_CLUSTERS = {"none": _NoCluster, "local": _Local, "remote": _Remote}


@dataclass(frozen=True)
class Options:
    """The validated options of a sweep, which are the same for all its runs."""

    cluster: Any
    output: str | None
    dry_run: bool
    time_limit: Annotated[float | None, Range(above=0, maximum=_YEAR_SECONDS)]
    fail_fast: bool
    retry_failed: bool
    trial_seconds: Annotated[float, Range(0, _YEAR_SECONDS)]
    checkpoint_seconds: Annotated[float, Range(above=0)]

    @classmethod
    def of(cls, tree: Mapping[str, Any]) -> "Options":
        values = {key: parameter.convert(tree[key], key) for key, parameter in parameters_of(Options).items()}
        kind = tree["cluster"]["kind"]
        if kind not in _CLUSTERS:
            raise InputError(f"cluster.kind cannot be '{kind}'. {suggest(str(kind), _CLUSTERS)}")
        added = {"max_waiting": 1000} if kind == "remote" else {}  # a preset may be older than this key
        values["cluster"] = convert_section(added | tree["cluster"], parameters_of(_CLUSTERS[kind]), "cluster.")
        return cls(**values)
