"""Fonts for labels in scripts that matplotlib's own font lacks."""

import contextlib
import functools
import warnings

from matplotlib import font_manager, ft2font, rcParams

from swarm.core.text import terminal_text

_warned = set[bool]()


def drawable(text: str, properties: dict[str, object]) -> str:
    """`text` on one line. An installed font for each of its characters is added to `properties`, or it is spelt out."""
    text = terminal_text(text)
    if text.isascii():
        return text
    fonts = {character: _font_with(character) for character in dict.fromkeys(text)}
    if added := [name for name in fonts.values() if name]:
        known = properties.get("fontfamily", [])
        assert isinstance(known, list)
        properties["fontfamily"] = list(dict.fromkeys([*rcParams["font.family"], *known, *added]))
    if None in fonts.values() and not _warned:
        _warned.add(True)
        warnings.warn(
            f"No installed font has all of {text!r}, so figures spell out such characters. Install one that has, such "
            "as Noto Sans CJK.",
            stacklevel=1,
        )
    return "".join(ascii(character)[1:-1] if fonts[character] is None else character for character in text)


@functools.cache
def _font_with(character: str) -> str | None:
    """The family of a font that has the character; empty if the usual one has, and None if none has."""
    if _has(font_manager.findfont(font_manager.FontProperties()), character):
        return ""
    for path in _installed():
        if _has(path, character):
            font_manager.fontManager.addfont(path)  # it may be newer than matplotlib's list
            return ft2font.FT2Font(path).family_name
    return None


def _has(path: str, character: str) -> bool:
    with contextlib.suppress(OSError, RuntimeError):
        font = ft2font.FT2Font(path)
        return bool(font.scalable and font.get_char_index(ord(character)))
    return False


@functools.cache
def _installed() -> list[str]:
    return sorted(font_manager.findSystemFonts(), key=lambda path: ("bold" in path.lower(), path))
