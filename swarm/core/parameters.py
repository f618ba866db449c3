"""Parameters: annotations declare each one's type and range, and YAML holds its default."""

import functools
import inspect
import math
import numbers
import types
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from swarm.core.errors import InputError, suggest

Array = NDArray[Any]

# One float in a setting. In a batch it is a column, shaped (runs, 1), so that one batch can hold many settings.
PerRun = NDArray[np.float64]


@dataclass(frozen=True)
class Range:
    """`Annotated[int, Range(1)]`: the values that a number may take. `above` is an exclusive minimum."""

    minimum: float = -math.inf
    maximum: float = math.inf
    above: float | None = None

    def check(self, value: float, key: str) -> None:
        if self.above is not None and value <= self.above:
            raise InputError(f"{key} must be above {self.above:,}, not {value}.")
        if value < self.minimum:
            raise InputError(f"{key} must be at least {self.minimum:,}, not {value}.")
        if value > self.maximum:
            raise InputError(f"{key} must be at most {self.maximum:,} (the limit), not {value}.")


@dataclass(frozen=True)
class Added:
    """Marks a parameter that an earlier release lacked. At `neutral` it is left out of ids, so saved runs are found."""

    neutral: Any


class Sampled(float):
    """A number drawn from an interval. An integer parameter rounds it, where it would refuse any other fraction."""


@dataclass(frozen=True)
class Parameter:
    """The type of one config key and the values that it allows, as read from its annotation."""

    type: Any
    optional: bool = False
    range: Range | None = None
    added: Added | None = None

    @classmethod
    def from_hint(cls, hint: Any) -> "Parameter":
        notes: list[Any] = []
        optional = False
        while True:
            if get_origin(hint) is Annotated:
                hint, *more = get_args(hint)
                notes += more
            elif get_origin(hint) in (Union, types.UnionType) and type(None) in get_args(hint):
                optional = True
                (hint,) = (part for part in get_args(hint) if part is not type(None))
            else:
                break
        by_type = {type(note): note for note in notes}
        return cls(hint, optional, by_type.get(Range), by_type.get(Added))

    @functools.cached_property
    def per_run(self) -> bool:
        return bool(self.type == PerRun)

    @functools.cached_property
    def is_real(self) -> bool:
        return self.per_run or self.type is float

    def convert(self, value: Any, key: str) -> Any:
        """`value` as this parameter's type, whatever YAML or the command line made of it."""
        if value is None and self.optional:
            return None
        if self.is_real or self.type is int:
            number = _real(value, key) if self.is_real else _whole(value, key)
            if self.range:
                self.range.check(number, key)
            return number
        if get_origin(self.type) is Literal:
            choices = get_args(self.type)
            if str(value).lower() not in choices:
                raise InputError(f"{key} cannot be '{value}'. {suggest(str(value), choices)}")
            return str(value).lower()
        if get_origin(self.type) is list:
            if not isinstance(value, list | tuple):
                raise InputError(f"{key} must be a list in brackets, such as [{value}], not {value!r}.")
            item = Parameter.from_hint(get_args(self.type)[0])
            return [item.convert(entry, f"Each entry of {key}") for entry in value]
        if get_origin(self.type) is dict:
            if not isinstance(value, dict):
                raise InputError(f"{key} must be a mapping in braces, such as {{name:1}}, not {value!r}.")
            item = Parameter.from_hint(get_args(self.type)[1])
            return {str(name): item.convert(entry, f"{key}.{name}") for name, entry in value.items()}
        if self.type is bool and not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, not {value!r}.")
        if self.type is str:
            if value is None or isinstance(value, list | dict):
                raise InputError(f"{key} must be text, not {value!r}.")
            return str(value)
        return value


@functools.cache
def parameters_of(definition: Any) -> dict[str, Parameter]:
    """The annotated attributes of a class, or the arguments of a function, in order."""
    hints = get_type_hints(definition, include_extras=True)
    if not inspect.isclass(definition):
        hints.pop("return", None)
    return {name: Parameter.from_hint(hint) for name, hint in hints.items() if get_origin(hint) is not ClassVar}


def convert_section(section: Mapping[str, Any], parameters: Mapping[str, Parameter], prefix: str) -> dict[str, Any]:
    """`section` with each of `parameters` converted. It may hold nothing else but `name` and `kind`."""
    converted = {key: section[key] for key in ("name", "kind") if key in section}
    for key in section.keys() - parameters.keys() - converted.keys():
        raise InputError(f"{section.get('name')} has no key {prefix}{key}. {suggest(str(key), parameters)}")
    for key, parameter in parameters.items():
        if key not in section:
            raise InputError(f"{section.get('name')} lacks {prefix}{key}. Add it, or a `defaults` list that has it.")
        converted[key] = parameter.convert(section[key], prefix + key)
    return converted


def columns(definition: Any, sections: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The parameters of `definition` for a batch, from each run's section."""
    values = {}
    for name, parameter in parameters_of(definition).items():
        values[name] = sections[0][name]
        if parameter.per_run and values[name] is not None:
            values[name] = compact(np.array([section[name] for section in sections])[:, None])
    return values


def compact(column: Array) -> Array:
    """A column of equal numbers as one broadcast number. NumPy is much faster with that, and gives the same bits."""
    if len(column) == 1 or (column != column[0]).any():
        return column
    return np.ndarray(column.shape, column.dtype, column[0].tobytes(), strides=(0, 0))


def _real(value: Any, key: str) -> float:
    number = math.nan
    try:
        if isinstance(value, str):
            number = float(value.lower().replace(".inf", "inf"))
        elif isinstance(value, numbers.Real) and not isinstance(value, bool):
            number = float(value)
    except (ValueError, OverflowError):
        pass
    if isinstance(value, list | tuple) and len(value) > 1:
        raise InputError(f"{key} must be a number, not a list. To sweep it, write '{key}={value[0]},{value[1]},...'.")
    if math.isnan(number):
        raise InputError(f"{key} must be a number, not {value!r}.")
    return number + 0.0  # -0.0 and 0.0 are one setting


def _whole(value: Any, key: str) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    number = float(round(value)) if isinstance(value, Sampled) else _real(value, key)
    if not number.is_integer():
        raise InputError(f"{key} must be a whole number, not {value!r}.")
    return int(number)
