"""Turning what a user's functions return into arrays, or into one clear message."""

import contextlib
import copy
import functools
import operator
import reprlib
import struct
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from swarm.errors import ReturnError
from swarm.parameters import Array


def call_each(function: Callable[[Array], Any], points: Array) -> list[Any]:
    """What `function` returns for each row, even if it fills and returns the same list or array every time."""
    returned = [function(point) for point in points[:1]]
    if len(points) > 1 and isinstance(first := returned[0], list | np.ndarray):
        returned = [first.copy(), second := function(points[1])]
        if second is first or (type(first) is type(second) is np.ndarray and np.may_share_memory(first, second)):
            return [returned[0], second.copy(), *[copy.copy(function(point)) for point in points[2:]]]
    rest = [function(point) for point in points[len(returned) :]]  # Python calls faster from here than from `map`
    rest[:0] = returned
    return rest


def objective_values(returned: Any, points: int, vectorized: bool) -> Array:
    """Shape (points,). Unless `vectorized`, `returned` is a list with an entry for each point."""
    values = _numbers(returned)
    if values is not None and values.size == points and max(values.shape, default=1) == points:
        return values.reshape(points)
    if vectorized:
        raise ReturnError(
            f"The objective returned {_describe(returned)}; expected an array of shape ({points},). "
            "With vectorized=True, x has shape (dimension, points) and each column needs a value."
        )
    singles = [_numbers(entry) for entry in returned]
    for entry, single in zip(returned, singles, strict=True):
        if single is None or single.size != 1:
            raise ReturnError(f"The objective returned {_describe(entry)}; expected one real number.")
    return np.concatenate([np.ravel(single) for single in singles if single is not None])


def constraint_values(returned: Any, points: int, vectorized: bool, role: str) -> Array:
    """Shape (constraints, points). Unless `vectorized`, `returned` is a list with an entry for each point."""
    if _holds_truths(returned if vectorized else returned[:1]):
        warnings.warn(
            f"The {role} returned True or False, and True counts as 1: broken. Return amounts: b - a for a >= b.",
            stacklevel=1,
        )
    values = _numbers(returned) if vectorized else _rows(returned)
    if vectorized:
        if values is not None and values.ndim <= 2 and values.shape[-1:] == (points,):
            return values.reshape(-1, points)
        raise ReturnError(
            f"The {role} returned {_describe(returned)}; expected an array of shape (constraints, {points}), "
            "since vectorized=True."
        )
    if values is not None and values.ndim <= 2:
        return np.ascontiguousarray(values.reshape(points, -1).T)
    for entry in returned:
        single = _numbers(entry)
        if single is None or single.ndim > 1:
            raise ReturnError(f"The {role} returned {_describe(entry)}; expected a flat list of real numbers.")
    raise ReturnError(f"The {role} returned lists of differing lengths; expected as many values at every point.")


def join_values(parts: Sequence[Array]) -> Array:
    """The results of several calls, side by side."""
    try:
        return np.concatenate(parts, axis=-1)
    except ValueError:
        raise ReturnError("The number of constraints changed between calls; expected as many at every point.") from None


def _holds_truths(returned: Any, depth: int = 2) -> bool:
    if depth and isinstance(returned, list | tuple):
        return any(_holds_truths(entry, depth - 1) for entry in returned)
    return isinstance(returned, bool | np.bool_) or (isinstance(returned, np.ndarray) and returned.dtype == bool)


def _rows(returned: list[Any]) -> Array | None:
    """Like `_numbers`, but quicker for the usual case: lists of floats, all of one length."""
    with contextlib.suppress(TypeError, struct.error):
        first = returned[0]
        if type(first) in (list, tuple) and all(isinstance(value, float | int) for value in first):
            flat: list[float] = functools.reduce(operator.iconcat, returned, [])
            if len(set(map(len, returned))) == 1:
                return np.frombuffer(struct.Struct(f"{len(flat)}d").pack(*flat)).reshape(len(returned), len(first))
    return _numbers(returned)


def _numbers(returned: Any) -> Array | None:
    try:
        values = np.asarray(returned)
        if values.dtype.kind == "O" and all(hasattr(entry, "__float__") for entry in values.flat):
            values = values.astype(float)  # Decimal, Fraction, very large integers
    except (ValueError, TypeError, OverflowError):
        return None
    return values.astype(float, copy=False) if values.dtype.kind in "fiub" else None


def _describe(returned: Any) -> str:
    if isinstance(returned, np.ndarray):
        return f"an array of shape {returned.shape} and type {returned.dtype}"
    if returned is None:
        return "None (is a return statement missing?)"
    return f"{reprlib.repr(returned)} (a {type(returned).__name__})"
