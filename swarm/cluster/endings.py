"""Every way in which Ray can end a task without its result, sorted by whose fault it may be.

The classes are those of ray/exceptions.py. A run's own exceptions never get here: `perform` returns them as results.
"""

import re

from ray import exceptions

from swarm.core.errors import SwarmError
from swarm.execution.executor import Lost

_OF_THE_MACHINE = {
    "NodeDiedError": "its node died",
    "ObjectLostError": "its data was lost with a node",  # with its subclasses for owners and reconstruction
    "ObjectStoreFullError": "its node's object store was full",
    "OutOfDiskError": "its node's disk was full",
    "TaskUnschedulableError": "no node could take it",
    "TaskCancelledError": "it was cancelled from outside",
}


def lost_cluster(reason: str) -> SwarmError:
    return SwarmError(f"The Ray cluster was lost: {reason}. Once it can run, the same command does what is left.")


def as_lost(error: BaseException) -> Lost:
    """Raises SwarmError for an ending that no retry can mend."""
    if isinstance(error, exceptions.RayTaskError):  # one of its arguments could not be fetched
        error = error.cause
    if isinstance(error, exceptions.LocalRayletDiedError):
        raise lost_cluster("the node on this machine has died") from None
    if isinstance(error, exceptions.RuntimeEnvSetupError):
        raise SwarmError(f"Ray could not set up the job's runtime environment; correct it. {error}") from None
    if isinstance(error, exceptions.OutOfMemoryError):  # Ray's monitor kills some worker on a full node
        node = re.search(r"\bID: ([0-9a-f]{56})", str(error))
        return Lost("its worker was killed because the node ran out of memory", "memory", node and node[1])
    if isinstance(error, exceptions.WorkerCrashedError):  # a signal from outside, the kernel, or the run itself
        return Lost("its worker process died", "death")
    known = (_OF_THE_MACHINE[kind.__name__] for kind in type(error).__mro__ if kind.__name__ in _OF_THE_MACHINE)
    return Lost(next(known, f"Ray gave it up ({type(error).__name__})"), "machine")
