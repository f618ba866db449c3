"""Numbers and names as a reader wants them."""

import math
import re
from collections.abc import Sequence


def number(value: float, digits: int = 7) -> str:
    """An infinite result is that of an infeasible or failed run."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else "none"
    digits = digits if abs(value) >= 1e-3 else min(digits, 3)
    if 10**digits <= abs(value) < 1e6:
        return f"{value:.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value + 0.0:.{digits}g}")


def distinct_numbers(values: Sequence[float], most_digits: int = 12) -> list[str]:
    """With as few digits as tell them apart."""
    for digits in range(3, most_digits):
        if len({number(value, digits) for value in values}) >= len({number(value, most_digits) for value in values}):
            return [number(value, digits) for value in values]
    return [number(value, most_digits) for value in values]


def result(value: float, optimum: float) -> str:
    """Where the optimum is 0, the first digits already say how far off a value is."""
    return number(value, 3 if optimum == 0 else 7)


def percent(share: float) -> str:
    """Never rounds a few to none, or most to all."""
    if math.isnan(share):
        return ""
    if 0 < share < 0.01 or 0.99 < share < 1:
        return "<0.1%" if share < 0.001 else ">99.9%" if share > 0.999 else f"{share:.1%}"
    return f"{share:.0%}"


def listed(names: Sequence[str], most: int = 4) -> str:
    names = list(names)
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def target_words(optimum: float) -> str:
    """What the default tolerance means on a problem."""
    if math.isnan(optimum):
        return "within 0.1% of the best value found"
    return f"within {'1e-6' if optimum == 0 else '0.1%'} of the optimum"
