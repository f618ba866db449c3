"""Reading text as people really save it, and spelling out what they like to read."""

import codecs
import math
import re
from collections.abc import Sequence

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
# Control characters, the marks that reorder or break a line, and halves of surrogate pairs.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def decode(data: bytes) -> str:
    """The text in `data`, with plain line ends. What is neither marked, UTF-16 nor UTF-8 is read as Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60), ("s", 1)):
        if seconds >= size * (1 if unit == "s" else 2):
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds * 1000:.0f} ms"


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


def spreadsheet_text(text: str) -> str:
    """`text` for a CSV cell: an apostrophe goes before what would be read as a formula. Numbers stay as they are."""
    formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r", "\n"))
    return f"'{text}" if formula and not _NUMBER.fullmatch(text) else text


def terminal_text(text: str) -> str:
    """`text` on one line, with control characters spelt out. Wrap it in `rich.text.Text`, which reads no markup."""
    return _UNPRINTABLE.sub(lambda found: " " if found[0] in "\t\n\r" else ascii(found[0])[1:-1], text)
