"""What the libraries' adapters have in common: a method by its name, and options that are checked."""

import difflib
import inspect
from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import Any, ClassVar

from swarm.algorithms.adapters.plain_loop import LoopAdapter
from swarm.core.errors import InputError, suggest


class Library(LoopAdapter):
    method: str
    options: dict[str, Any]

    refused: ClassVar[Mapping[str, str]] = {}  # methods that cannot work, and why
    ours: ClassVar[Collection[str]] = ()  # options that the sweep sets

    @classmethod
    @abstractmethod
    def methods(cls) -> list[str]:
        """The library's own names."""

    @classmethod
    @abstractmethod
    def option_names(cls, method: str) -> Collection[str]: ...

    @classmethod
    def check(cls, parameters: Mapping[str, Any], dimension: int) -> None:
        library, method, methods = parameters["kind"], parameters["method"], cls.methods()
        if method in cls.refused:
            raise InputError(f"{library}'s {method} cannot be used: {cls.refused[method]}. Choose another method.")
        if method not in methods:
            by_case = {name.lower(): name for name in methods if name not in cls.refused}
            near = difflib.get_close_matches(method.lower(), by_case, n=1, cutoff=0.5)
            near = [name for name in (method.lower(), f"original{method.lower()}") if name in by_case] or near
            hint = f"Did you mean '{by_case[near[0]]}'?" if near else f"`swarm list {library}` shows its methods."
            raise InputError(f"{library} has no method '{method}'. {hint}")
        known = set(cls.option_names(method)) - set(cls.ours)
        for name in parameters["options"].keys() - known:
            fix = "The sweep sets that." if name in cls.ours else suggest(name, known)
            raise InputError(f"{library}'s {method} takes no algorithm.options.{name}. {fix}")


def argument_names(function: Any) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [each.name for each in parameters if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
