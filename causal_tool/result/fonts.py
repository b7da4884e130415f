"""Fonts for names in any script, from among those that are installed."""

from contextlib import suppress
from functools import cache
from typing import Any

import matplotlib
from matplotlib import font_manager

from causal_core.errors import DataWarning
from causal_tool.runtime.messages import listed, warn
from causal_tool.runtime.remedy import Remedy

PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


class Lettering:
    """The font `families` that draw some texts: the user's own, and fallbacks for what they lack.

    A character that no font has is drawn as its code, so that names stay distinct.
    `look` holds the properties to give a matplotlib text.
    """

    def __init__(self, texts: list[str]) -> None:
        self.families = list(matplotlib.rcParams["font.family"])
        self.missing = {character for text in texts for character in text if character != "\n"}
        for family in self.families:
            self.missing -= _drawn_by(family, self.missing)
        if self.missing:
            self._add_fallbacks()
        self.look: dict[str, Any] = {"fontfamily": self.families, **PLAIN_TEXT}
        if self.missing:
            cause = (
                f"No installed font has {listed(sorted(self.missing), 5)}, so the picture shows "
                "such characters by their codes."
            )
            remedy = Remedy("Install one that has them, such as Noto Sans for that script.")
            warn(DataWarning(cause, remedy))

    def drawable(self, text: str) -> str:
        return "".join(ascii(c)[1:-1] if c in self.missing else c for c in text)

    def _add_fallbacks(self) -> None:
        """The font with the most of what is missing comes first, so that a name is in one style."""
        coverage = {family: _drawn_by(family, self.missing) for family in _installed_families()}
        while self.missing:
            best = max(coverage, key=lambda family: len(coverage[family] & self.missing))
            if not coverage[best] & self.missing:
                return
            self.families.append(best)
            self.missing -= coverage[best]


def _drawn_by(family: str, characters: set[str]) -> set[str]:
    try:
        properties = font_manager.FontProperties(family=[family])
        font = font_manager.get_font(font_manager.findfont(properties, fallback_to_default=False))
    except (OSError, RuntimeError, ValueError):  # Not installed, or not a font that can be scaled.
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}


@cache
def _installed_families() -> list[str]:
    """Upright ones, sans-serif first. "Last Resort" has every character, each as a box."""
    # matplotlib lists the fonts once, and would miss the one that our warning asked for.
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for path in font_manager.findSystemFonts():
        if path not in known:
            with suppress(OSError, RuntimeError, ValueError, NotImplementedError):
                font_manager.fontManager.addfont(path)
    regular = {
        font.name
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight in (400, 500, "normal")
        if not font.name.lstrip(".").replace(" ", "").startswith("LastResort")
    }
    return sorted(regular, key=lambda name: ("Sans" not in name, len(name), name))
