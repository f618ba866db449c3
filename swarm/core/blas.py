"""Holding BLAS to one thread. It rounds differently with more, so algorithms that call it need this."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from threadpoolctl import ThreadpoolController


@contextlib.contextmanager
def unthreaded() -> Iterator[Callable[[Any], Any]]:
    """Runs BLAS on one thread. Yields a decorator that restores the threads for users' code, such as the objective."""
    threads = {pool: count for pool in _pools("scipy.linalg" in sys.modules) if (count := pool.num_threads) > 1}
    with _with_threads(dict.fromkeys(threads, 1)):
        yield _with_threads(threads) if threads else lambda function: function


@functools.cache
def _pools(with_scipy: bool) -> list[Any]:
    """The loaded BLAS libraries. Finding them takes milliseconds, so it is repeated only after SciPy loads its own."""
    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextlib.contextmanager
def _with_threads(counts: Mapping[Any, int]) -> Iterator[None]:
    before = {pool: pool.num_threads for pool in counts}
    try:
        for pool, count in counts.items():
            pool.set_num_threads(count)
        yield
    finally:
        for pool, count in before.items():
            pool.set_num_threads(count)
