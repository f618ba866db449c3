"""Turning what a user's functions return into arrays, or into one clear message."""

import array
import copy
import reprlib
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from swarm.core.errors import ReturnError
from swarm.core.parameters import Array

_REAL = (float, int, np.floating, np.integer)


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
    """The values, shaped (points,). Unless `vectorized`, `returned` is a list with an entry for each point."""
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


def call_constraints(function: Callable[[Array], Any], points: Array, role: str) -> Array:
    """The function's values for each row of `points`, shaped (constraints, points).

    Each result is read at once, so `function` may refill one list or array.
    """
    first = function(points[0])
    _warn_of_booleans(first, role)
    flat = array.array("d", _one_point(first, role))
    count = len(flat)
    size, take = _quick_reader(first, flat)
    for point in points[1:]:
        returned = function(point)
        try:
            if size(returned) == count:
                take(returned)
                continue
        except (TypeError, ValueError, OverflowError, AttributeError):
            pass  # not of the first one's kind, and nothing of it was added
        values = _one_point(returned, role)
        if len(values) != count:
            raise ReturnError(
                f"The {role} returned lists of differing lengths; expected as many values at every point."
            )
        flat.fromlist(values)
    return np.asarray(flat).reshape(len(points), count).T.copy()


def constraint_values(returned: Any, points: int, role: str) -> Array:
    """The values, shaped (constraints, points), from what a vectorized function returned."""
    _warn_of_booleans(returned, role)
    values = _numbers(returned)
    if values is not None and values.ndim <= 2 and values.shape[-1:] == (points,):
        return values.reshape(-1, points)
    raise ReturnError(
        f"The {role} returned {_describe(returned)}; expected an array of shape (constraints, {points}), "
        "since vectorized=True."
    )


def join_values(parts: Sequence[Array]) -> Array:
    """The results of several calls, side by side."""
    try:
        return np.concatenate(parts, axis=-1)
    except ValueError:
        raise ReturnError("The number of constraints changed between calls; expected as many at every point.") from None


def _one_point(returned: Any, role: str) -> list[float]:
    values = _numbers(returned)
    if values is None or values.ndim > 1:
        raise ReturnError(f"The {role} returned {_describe(returned)}; expected a flat list of real numbers.")
    return values.ravel().tolist()


def _quick_reader(first: Any, flat: "array.array[float]") -> tuple[Callable[[Any], int], Callable[[Any], None]]:
    """How to count the values of results like `first`, and how to add them to `flat`."""
    if isinstance(first, list):
        return len, flat.fromlist
    if np.ndim(first) == 0:
        return lambda returned: 1 if isinstance(returned, _REAL) else 0, flat.append
    if hasattr(first, "tolist"):
        return len, lambda returned: flat.fromlist(returned.tolist())
    return len, lambda returned: flat.fromlist([*returned])


def _warn_of_booleans(returned: Any, role: str) -> None:
    if _holds_booleans(returned):
        warnings.warn(
            f"The {role} returned True or False, and True counts as 1: broken. Return amounts: b - a for a >= b.",
            stacklevel=1,
        )


def _holds_booleans(returned: Any, depth: int = 2) -> bool:
    if depth and isinstance(returned, list | tuple):
        return any(_holds_booleans(entry, depth - 1) for entry in returned)
    return isinstance(returned, bool | np.bool_) or (isinstance(returned, np.ndarray) and returned.dtype == bool)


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
