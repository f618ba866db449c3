"""Numbers as they were printed: the value, and how many of its digits were shown."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

_SUPERSCRIPT = re.compile("[\u207a\u207b]?[\u2070\u00b9\u00b2\u00b3\u2074-\u2079]+")
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | dict.fromkeys("\u00d7\u00b7\u22c5", "x")
    | {"\u2019": "'"}
)
_DECORATION = " '\"$€£*†‡"  # quotes, currency signs and footnote marks
_POWER_OF_TEN = re.compile(r" ?[x*] ?10 ?(?:\^|\*\*|(?=[+-]))[{(]?([+-]?[0-9]+)[})]?$")
_NUMBER = re.compile(r"([+-]?) ?[$€£]?([0-9.,][0-9.,' ]*?) ?(?:[eE] ?([+-]?) ?([0-9]{1,3}))?")
_LONGEST = 80


def _digits_pattern(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other}' ])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    return re.compile(rf"(?P<whole>{whole})(?:[{mark}](?P<fraction>[0-9]*|(?:[0-9]{{3}} )+[0-9]{{1,3}}))?")


_DIGITS = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}


def last_digit(number: Decimal) -> Decimal:
    """One unit of the last digit: 0.01 for 6059.71, and 10 for 5.89E+3."""
    return Decimal((0, (1,), int(number.as_tuple().exponent)))


def spell(number: Decimal) -> str:
    """`number` with exactly its printed digits, in a form that any program reads."""
    plain = int(number.as_tuple().exponent) <= 0 and number.adjusted() > -8
    return format(number, "f" if plain else "e")


def readings(text: str) -> dict[str, Decimal]:
    """What `text` means under each decimal mark, point or comma, that makes sense of it."""
    if len(text) > _LONGEST:
        return {}
    text = _SUPERSCRIPT.sub(lambda found: f"^{found[0]}", text)  # or a footnote's number would become a digit
    text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).strip().removeprefix('="').strip(_DECORATION)
    number = _NUMBER.fullmatch(_POWER_OF_TEN.sub(r"e\1", text))
    if not number:
        return {}
    sign, digits, exponent_sign, exponent = number.groups("")
    found = {}
    for mark, pattern in _DIGITS.items():
        parts = pattern.fullmatch(digits)
        if parts and (parts["whole"] or parts["fraction"]) and not (exponent and parts["gap"]):
            whole, fraction = (re.sub("[^0-9]", "", parts[name] or "") for name in ("whole", "fraction"))
            value = Decimal(f"{sign}{whole}.{fraction}e{exponent_sign}{exponent or 0}")
            if value.adjusted() < 308:
                found[mark] = value
    return found


class Notation:
    """How a table uses points and commas, learnt from those of its numbers that can be read in only one way."""

    def __init__(self, texts: Iterable[str], point_by_default: bool) -> None:
        self.decimal_marks: set[str] = set()
        self.thousands_marks: set[str] = set()
        for text in texts:
            if len(found := readings(text)) == 1:
                self.decimal_marks |= {mark for mark in found if mark in text}
                self.thousands_marks |= {mark for mark in ".," if mark in text and mark not in found}
        if point_by_default and not self.decimal_marks and "." not in self.thousands_marks:
            self.decimal_marks = {"."}

    def meanings(self, text: str) -> list[Decimal]:
        """The numbers that `text` can be in this table: none, one, or two if nothing settles a value such as 1,234."""
        found = readings(text)
        if len(set(found.values())) < 2:
            return list(found.values())[:1]
        mark, other = (",", ".") if "," in text else (".", ",")
        if self.decimal_marks == {mark} and mark not in self.thousands_marks:
            return [found[mark]]
        if mark in self.thousands_marks and mark not in self.decimal_marks:
            return [found[other]]
        return [found[mark], found[other]]
