"""Whether this process uses the kernels. They give NumPy's bits, so the choice decides nothing but the speed."""

import contextlib
import functools
import importlib
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar, cast

WORTH_LOADING = 60_000_000  # coordinates to evaluate: on so many, the kernels win back the time that they take to load

Pass = TypeVar("Pass", bound=Callable[..., Any])

kernels: ModuleType | None = None
_so_far = 0.0


def expect(now: float, later: float = 0.0) -> None:
    """Hears of coordinates to evaluate. Once this process's work, past and to come, pays for the kernels, they stay."""
    global kernels, _so_far
    _so_far += now
    if _so_far + later >= WORTH_LOADING:
        kernels = _load()


@functools.cache
def _load() -> ModuleType | None:
    with contextlib.suppress(Exception):  # Numba may not suit this NumPy, or have nowhere to keep what it compiles
        module = importlib.import_module("swarm.core.kernels.compiled")
        if not module.numba.config.DISABLE_JIT:
            return module
    return None


def or_kernel(plain: Pass) -> Pass:
    """Calls the kernel of the same name instead, if the kernels are on and it takes these arrays."""

    @functools.wraps(plain)
    def either(*arrays: Any) -> Any:
        if kernels is not None:
            try:
                return getattr(kernels, plain.__name__)(*arrays)
            except TypeError:  # another type, layout or shape; nothing has been written
                pass
        return plain(*arrays)

    return cast(Pass, either)
