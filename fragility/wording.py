"""Numbers and text as people read them."""

import re
from collections.abc import Sequence
from math import isfinite

import numpy as np

UNKNOWN = "–"
ASSUMED_MARK = "ASSUMED"
"""A draft writes it beside whatever the site's file did not give, and the report reads it back."""
RAISED, _LOWERED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"), str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_EXPONENT = re.compile(r"(?<![\w.])(\d+(?:\.\d+)?)e([-+]\d\d+)\b")
_POWER = re.compile(" × 10(⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)")
_LARGEST_IN_FULL = 1e7


def number(value: float | None, form: str = ".3g") -> str:
    """A number in a format, or a dash for none. Thousands are set apart, and an exponent is written as a power."""
    if value is None or not isfinite(value):
        return UNKNOWN
    if form == ".3g" and 999.5 <= abs(value) < _LARGEST_IN_FULL:
        return f"{value:,.0f}"
    return without_exponents(format(value, f",{form}" if re.fullmatch(r"(\.\d+)?g", form) else form))


def probability(value: float, digits: int = 3) -> str:
    """A probability to `digits` significant figures, with more near 1 so that it is never rounded to 1."""
    if not isfinite(value):
        return UNKNOWN
    if 0.99 < value < 1:
        return f"1 − {without_exponents(f'{1 - value:.1e}')}" if value > 0.9999 else f"{value:.4f}"
    return without_exponents(f"{value:.{digits - 1}e}") if 0 < value < 1e-3 else f"{value:.{digits}g}"


def without_exponents(text: str) -> str:
    """The text with 2e+04 as 20,000, and 3.5e-05 as 3.5 × 10⁻⁵."""

    def written(found: re.Match[str]) -> str:
        if 1 <= (value := float(found[0])) < _LARGEST_IN_FULL:
            return f"{value:,.10g}"
        return f"{found[1]} × 10{str(int(found[2])).translate(RAISED)}"

    return _EXPONENT.sub(written, text)


def with_exponents(text: str) -> str:
    """The text with 3.5 × 10⁻⁵ as 3.5e-5, for a reader that has no raised digits."""
    return _POWER.sub(lambda found: "e" + found[1].translate(_LOWERED), text)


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
