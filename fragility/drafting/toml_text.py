"""A laboratory's words in a problem file, where they must not leave a comment or a string."""

import json
import math
import textwrap

from fragility.wording import ASSUMED_MARK, printable

ASSUMED = ASSUMED_MARK
"""Short, for the many lines of a draft that end in it."""


def plain(text: str) -> str:
    """On one line."""
    return " ".join(printable(text).split())


def quoted(text: str) -> str:
    """A string that reads back exactly as it is."""
    return json.dumps(text, ensure_ascii=not text.isprintable())


def comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(plain(text), 116)]


def lognormal(median: float, log_sd: float) -> str:
    """The table of a lognormal variable, to three figures."""
    mean, cov = median * math.exp(log_sd**2 / 2), math.sqrt(math.expm1(log_sd**2))
    return f'{{ dist = "lognormal", mean = {float(f"{mean:.3g}")}, cov = {max(cov, 0.01):.2f} }}'
