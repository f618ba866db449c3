"""Calling a problem's functions point by point. They may take a microsecond, so each instruction here shows."""

import functools
import itertools
import struct
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from swarm.core.parameters import Array
from swarm.problems.returns import REAL, constraint_list, objective_value, value_and_constraints

Function = Callable[[Any], Any]

_MAX_NAMED = 24  # constraints. Past about 30 arguments, Python gathers them in a tuple anyway.
# The usual case. It is compiled for each count of constraints, as naming them is quicker than `pack(*returned)`.
_PAIR_LOOP = """
def loop(objective, function, pairs, reader, pack):
    rows = []
    for point, copy in pairs:
        if type(value := objective(point)) is not float64 and type(value) is not float:
            value = objective_value(value)
        if type(returned := function(copy)) is list:
            try:
                [{names}] = returned
                rows.append(pack(value, {names}))
                continue
            except (ValueError, struct.error):
                pass
        rows.append(_pack_one(value) + reader.packed(returned))
    return rows
"""
_LISTS = (list, tuple)
_pack_one = struct.Struct("d").pack


def call_points(
    objective: Function, points: Any, constraints: Sequence[tuple[str, Function, Any]], returns_constraints: bool
) -> tuple[Array, list[Array]]:
    """The objective's values, and a (values, points) array for each list of constraints, the objective's own first.

    `constraints` has the role, the function and its copy of the points. All are called at one point before the next.
    """
    if returns_constraints:
        latest: list[Any] = []

        def value(point: Any, whole: Function = objective) -> Any:
            latest[:] = value_and_constraints(whole(point))
            return latest[0]

        own = [("inequalities", lambda _: latest[1], points), ("equalities", lambda _: latest[2], points)]
        objective, constraints = value, [*own, *constraints]
    if not constraints:
        return _call_objective(objective, points), []

    readers = [_ConstraintReader(role) for role, _, _ in constraints]
    calls = [(each.packed, call[1], iter(call[2])) for each, call in zip(readers, constraints, strict=True)]
    rows, left = [], iter(points)
    for point in left:
        rows.append(_pack_one(one if isinstance(one := objective(point), float) else objective_value(one)))
        for packed, function, copies in calls:
            rows.append(packed(function(next(copies))))
        if len(calls) == 1 and (count := readers[0].count or 0) <= _MAX_NAMED:  # this takes all the points left
            pack = struct.Struct(f"{1 + count}d").pack
            rows += _pair_loop(count)(objective, function, zip(left, copies, strict=True), readers[0], pack)
    edges = list(itertools.accumulate((each.count or 0 for each in readers), initial=1))
    table = np.frombuffer(b"".join(rows)).reshape(len(points), edges[-1]).T.copy()
    return table[0], [table[start:stop] for start, stop in itertools.pairwise(edges)]


def _call_objective(objective: Function, points: Any) -> Array:
    values, usual = [], np.float64
    for point in points:  # Python calls faster from here than from `map`
        if type(value := objective(point)) is not usual and type(value) is not float:
            value = objective_value(value)
        values.append(value)
    return np.fromiter(values, float, len(values))


@functools.cache
def _pair_loop(count: int) -> Callable[..., list[bytes]]:
    scope: dict[str, Any] = globals() | {"float64": np.float64}
    source = _PAIR_LOOP.format(names=", ".join(f"g{number}" for number in range(count)))
    exec(compile(source, f"{__file__}:_PAIR_LOOP", "exec"), scope)  # tracebacks leave out frames with our paths
    return scope["loop"]


class _ConstraintReader:
    """Reads one function's results. Each is copied at once, so the function may refill one list or array."""

    def __init__(self, role: str) -> None:
        self.role = role
        self.count: int | None = None
        self._pack = struct.Struct("c").pack  # which no number fits, so the first result is checked in full

    def packed(self, returned: Any) -> bytes:
        entries = returned.tolist() if type(returned) is np.ndarray else returned
        if not isinstance(entries, _LISTS):
            entries = (entries if isinstance(entries, REAL) else None,)
        try:
            return self._pack(*entries)
        except struct.error:
            pass
        values = constraint_list(returned, self.role, self.count)
        self.count, self._pack = len(values), struct.Struct(f"{len(values)}d").pack
        return self._pack(*values)
