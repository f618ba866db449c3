"""Turning what a user's functions return into arrays, or into one clear message."""

import array
import copy
import math
import reprlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from swarm.core.errors import ReturnError
from swarm.core.parameters import Array

Function = Callable[[Any], Any]

_REAL = (float, int, np.floating, np.integer)


class NoResult(ReturnError):
    """An objective that gives its constraints too gave NaN or an infinity: the point is the worst, whatever follows."""


def call_points(
    objective: Function, points: Any, constraints: Sequence[tuple[str, Function, Any]], returns_constraints: bool
) -> tuple[Array, list[Array]]:
    """The objective's values, and a (values, points) array for each list of constraints, the objective's own first.

    `constraints` has the role, the function and its copy of the points. All are called at one point before the next.
    """
    found: list[Array] = []
    if returns_constraints:
        latest: list[Any] = []

        def value(point: Any, whole: Function = objective) -> Any:
            latest[:] = value_and_constraints(whole(point))
            return latest[0]

        own = [("inequalities", lambda _: latest[1], points), ("equalities", lambda _: latest[2], points)]
        objective, constraints = value, [*own, *constraints]
    if constraints:
        returned: list[Any] = []
        readers = [_read_constraints(*each, found) for each in constraints]
        for point in points:
            one = objective(point)
            returned.append(one if isinstance(one, float) else _kept(one))
            for reader in readers:
                next(reader)
        for reader in readers:
            next(reader, None)
    else:  # Python calls faster from here than from `map`
        returned = [one if isinstance(one := objective(point), float) else _kept(one) for point in points]
    return objective_values(returned, len(points), vectorized=False), found


def value_and_constraints(returned: Any) -> tuple[Any, Any, Any]:
    """The three parts of what an objective with returns_constraints=True gave."""
    value = returned[0] if isinstance(returned, tuple | list) and returned else returned
    if isinstance(value, _REAL) and not math.isfinite(value):
        raise NoResult(f"The objective returned {value}.")
    if not isinstance(returned, tuple | list) or len(returned) not in (2, 3):
        raise ReturnError(
            f"The objective returned {_describe(returned)}; expected (value, inequalities) or (value, inequalities, "
            "equalities), since returns_constraints=True."
        )
    value, inequalities, equalities = (*returned, None)[:3]
    return value, [] if inequalities is None else inequalities, [] if equalities is None else equalities


def _kept(returned: Any) -> Any:
    """A value that stays as it is, though the function may fill and return the same list or array every time."""
    if isinstance(returned, _REAL):
        return returned
    return _unmasked(returned).copy() if isinstance(returned, np.ndarray) else copy.copy(returned)


def objective_values(returned: Any, points: int, vectorized: bool) -> Array:
    """The values, shaped (points,). Unless `vectorized`, `returned` is a list with an entry for each point."""
    if type(returned) is np.ndarray and returned.shape == (points,) and returned.dtype == float:
        return returned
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
            hint = " If its constraints follow the value, set returns_constraints=True." * isinstance(entry, tuple)
            raise ReturnError(f"The objective returned {_describe(entry)}; expected one real number.{hint}")
    return np.concatenate([np.ravel(single) for single in singles if single is not None])


def _read_constraints(role: str, function: Function, points: Any, found: list[Array]) -> Iterator[None]:
    """Calls `function` at the next point each time that it is resumed, and at the end adds the values to `found`.

    Each result is read at once, so `function` may refill one list or array.
    """
    first = function(points[0])
    _warn_of_booleans(first, role)
    flat = array.array("d", _one_point(first, role))
    count = len(flat)
    size, take = _quick_reader(first, flat)
    yield
    for point in points[1:]:
        returned = function(point)
        try:
            if size(returned) != count:
                raise ValueError
            take(returned)
        except (TypeError, ValueError, OverflowError, AttributeError):  # unlike the first, and nothing was added
            values = _one_point(returned, role)
            if len(values) != count:
                raise ReturnError(
                    f"The {role} returned lists of differing lengths; expected as many values at every point."
                ) from None
            flat.fromlist(values)
        yield
    found.append(np.asarray(flat).reshape(len(points), count).T.copy())


def constraint_values(returned: Any, points: int, role: str) -> Array:
    """The values, shaped (constraints, points), from what a vectorized function returned."""
    _warn_of_booleans(returned, role)
    values = _numbers(returned)
    if values is not None and values.ndim <= 2 and (values.shape[-1:] == (points,) or not values.size):
        return values.reshape(values.size // points, points)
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
        values = np.asarray(_unmasked(returned))
        if values.dtype.kind == "O" and all(hasattr(entry, "__float__") for entry in values.flat):
            values = values.astype(float)  # Decimal, Fraction, very large integers
    except (ValueError, TypeError, OverflowError):
        return None
    return values.astype(float, copy=False) if values.dtype.kind in "fiub" else None


def _unmasked(returned: Any) -> Any:
    """NumPy would read a masked value as the number that lies under the mask."""
    return returned.astype(float).filled(np.nan) if hasattr(returned, "filled") else returned


def _describe(returned: Any) -> str:
    if isinstance(returned, np.ndarray):
        return f"an array of shape {returned.shape} and type {returned.dtype}"
    if returned is None:
        return "None (is a return statement missing?)"
    return f"{reprlib.repr(returned)} (a {type(returned).__name__})"
