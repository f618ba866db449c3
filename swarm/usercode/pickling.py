"""Pickles a user's object so that the paths in it can be redirected when its files are copied elsewhere."""

import contextlib
import functools
import io
import os
import pickle
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import cloudpickle

from swarm.usercode.released_names import current_name

_CACHED = type(functools.cache(len))


def dump(value: Any, modules: Iterable[str]) -> bytes:
    """Pickle `value`, including what it needs from the local `modules` by value or, if that fails, by name."""
    registered = cloudpickle.list_registry_pickle_by_value()
    by_value = [sys.modules[name] for name in set(modules) - registered if name in sys.modules]
    by_value = [module for module in by_value if sys.modules.get(module.__name__) is module]
    with contextlib.suppress(Exception), contextlib.ExitStack() as stack:
        for module in by_value:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return _dump(value)
    return _dump(value)


def restore(pickled: bytes, relocate: Callable[[str], str] = str) -> Any:
    """Unpickle what this or an earlier release saved. `relocate` maps each absolute path that `dump` found."""

    class Unpickler(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            return super().find_class(*current_name(module, name))

        def persistent_load(self, marked: bytes) -> Any:
            path = relocate(os.fsdecode(marked[1:]))
            return Path(path) if marked.startswith(b"P") else path

    return Unpickler(io.BytesIO(pickled)).load()


class _Pickler(cloudpickle.Pickler):
    def persistent_id(self, value: Any) -> bytes | None:
        if (type(value) is str or isinstance(value, Path)) and os.path.isabs(value):
            return (b"P" if isinstance(value, Path) else b"S") + os.fsencode(value)
        return None

    def reducer_override(self, value: Any) -> Any:
        if type(value) is _CACHED and value.__module__ == "__main__":  # else it would be sought by name in the worker's
            return _cache, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cache(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _dump(value: Any) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer).dump(value)
    return buffer.getvalue()
