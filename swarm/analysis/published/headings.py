"""Telling from a row of headings which column is which."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from swarm.core.errors import InputError

# How a label's heading may start, the likeliest first.
_LABELS = ("label", "algo", "method", "optimiz", "optimis", "solver", "name", "author", "reference", "source", "paper")
_COST = re.compile(
    r"(best|optim(um|al)|min(imum)?|max(imum)?|total|reported|published|printed)?"
    r"(f?cost|weight|volume|objective|obj|fitness|value|result|f|fx|f(min|max|best|opt|val))(function)?(value)?"
    r"|best|optimum|minimum"
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_NUMBERED = re.compile(r"x([0-9]{1,6})")
_MAX_LENGTH = 200


class Columns(NamedTuple):
    label: int | None
    numbers: list[int]  # the variables in the problem's order, then the cost
    names: list[str]  # of those
    width: int  # up to the last heading


class Headings:
    """Recognises the headings of one problem's tables."""

    def __init__(self, variables: Sequence[str]) -> None:
        self.variables = list(variables)
        keys = [_key(name) or name for name in variables]
        folded = [key.casefold() for key in keys]
        self._exact = {key: index for index, key in enumerate(keys)}
        # The spring has both d and D, so there the case counts.
        self._folded = {key: index for index, key in enumerate(folded) if folded.count(key) == 1}
        self._numbered = {f"x{index + 1}": index for index in range(len(keys))}
        if any(_NUMBERED.fullmatch(key) for key in folded):  # the problem's own numbering may start at 0
            self._numbered = {}

    def missing(self, cells: Sequence[str]) -> list[str]:
        """The headings that the row lacks to be a header."""
        found = {role[0] for cell in cells if (role := self._role(cell))}
        return [name for index, name in enumerate([*self.variables, "cost"]) if index not in found]

    def names(self, cell: str) -> bool:
        """Whether a heading names a variable or the cost."""
        return self._role(cell) is not None

    def columns(self, cells: Sequence[str]) -> Columns:
        """The columns under a header from which nothing is missing."""
        names = [*self.variables, "cost"]
        candidates: list[list[tuple[int, int]]] = [[] for _ in names]
        for column, cell in enumerate(cells):
            self._check_number(cell)
            if role := self._role(cell):
                candidates[role[0]].append((role[1], column))
        numbers = []
        for name, found in zip(names, candidates, strict=True):
            first, *tied = (column for penalty, column in found if penalty == min(found)[0])
            if tied:
                raise InputError(
                    f"both {cells[first]!r} (column {first + 1}) and {cells[tied[0]]!r} (column {tied[0] + 1}) "
                    f"could be {name}. Give just one of them the heading {name!r}."
                )
            numbers.append(first)
        width = max(column for column, cell in enumerate(cells) if cell) + 1
        spare = {column: _key(cells[column]).casefold() for column in range(width) if column not in numbers}
        labels = [column for word in _LABELS for column, key in spare.items() if key.startswith(word)]
        labels += [column for column in reversed(spare) if column < min(numbers) and spare[column]]
        labels += [column for column in reversed(spare) if column < min(numbers)]
        labels += [column for column in spare if spare[column] and not self._role(cells[column])]
        return Columns(labels[0] if labels else None, numbers, names, width)

    def _role(self, cell: str) -> tuple[int, int] | None:
        """The index of the variable that the heading names (the cost is last), and a penalty for a weak match."""
        for place, key in enumerate(_keys(cell)):
            folded = key.casefold()
            matches = (self._exact.get(key), self._folded.get(folded), self._numbered.get(folded))
            for penalty, index in enumerate(matches):
                if index is not None:
                    return index, 3 * place + penalty
            if _COST.fullmatch(folded):
                return len(self.variables), 3 * place + (folded != "cost") + (folded == "value")
        return None

    def _check_number(self, cell: str) -> None:
        """Refuse a heading such as x5 or 'x1 (Th)' that contradicts the problem's variables."""
        keys = _keys(cell)
        numbers = [key.casefold() for key in keys if _NUMBERED.fullmatch(key.casefold())]
        if not numbers or numbers[0] in self._folded:
            return
        named = [self._exact[key] for key in keys if key in self._exact]
        if numbers[0] not in self._numbered or named not in ([], [self._numbered[numbers[0]]]):
            raise InputError(
                f"the heading {cell!r} does not fit the problem, whose variables are {listing(self.variables)}. "
                "Correct the heading, or choose the problem and dimension that the table is for."
            )


def listing(names: Sequence[str]) -> str:
    return ", ".join(names if len(names) <= 8 else [*names[:3], "...", names[-1]])


def _keys(cell: str) -> list[str]:
    """The heading whole, without its brackets, and what is inside them: 'Radius (R)' gives RadiusR, Radius and R."""
    if len(cell) > _MAX_LENGTH:
        return []
    return [_key(part) for part in (cell, _BRACKETED.sub("", cell), *_BRACKETED.findall(cell))]


def _key(text: str) -> str:
    """Just the letters and digits, so that T_s and $T_{s}$ are Ts."""
    return re.sub(r"\\(text|math)[a-z]*|[\W_]", "", unicodedata.normalize("NFKC", text))
