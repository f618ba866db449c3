"""Points by their variables' names, from the declarations that a setting's config holds."""

import json
from collections.abc import Sequence
from typing import Any

Declarations = Sequence[dict[str, Any]]


def declarations(config: str) -> Declarations:
    """The named variables of a saved setting; none if its bounds were a list."""
    return json.loads(config)["problem"].get("variables") or () if '"variables"' in config else ()


def design_of(x: Sequence[float], variables: Declarations) -> dict[str, Any]:
    return {each["name"]: _value(number, each) for number, each in zip(x, variables, strict=True)}


def _value(number: float, variable: dict[str, Any]) -> Any:
    if variable["type"] == "real":
        return float(number)
    return variable["values"][round(number)] if variable["type"] == "choice" else round(number)
