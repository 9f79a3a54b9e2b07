"""Numbers and text as people read them."""

from collections.abc import Sequence
from math import isfinite

import numpy as np

UNKNOWN = "–"


def number(value: float | None, form: str = ".3g") -> str:
    """A number in a format, or a dash for none. By default, thousands and millions are written out in full."""
    if value is None or not isfinite(value):
        return UNKNOWN
    return f"{value:,.0f}" if form == ".3g" and 999.5 <= abs(value) < 1e7 else format(value, form)


def probability(value: float, digits: int = 3) -> str:
    """A probability to `digits` significant figures, with more near 1 so that it is never rounded to 1."""
    if not isfinite(value):
        return UNKNOWN
    if 0.99 < value < 1:
        return f"1 − {1 - value:.1e}" if value > 0.9999 else f"{value:.4f}"
    return f"{value:.{digits - 1}e}" if 0 < value < 1e-3 else f"{value:.{digits}g}"


def counted(count: int, noun: str) -> str:
    """Such as "1 specimen" or "1,200 specimens"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed_words(items: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else "".join(items)


def labelled(noun: str, synthetic: bool) -> str:
    """The noun, with "synthetic" before it if the data were simulated."""
    return f"synthetic {noun}" if synthetic else noun


def spread(count: int, most: int) -> list[int]:
    """The rows to show: at most `most` of the positions below `count`, evenly spaced from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def printable(text: str) -> str:
    """One line, with a space for each control character."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
