"""Tables or JSON on standard output, and everything else on standard error."""

import json
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from fragility.wording import printable, with_exponents


def note(message: str) -> None:
    """Print a line on standard error, after whatever is waiting on standard output."""
    sys.stdout.flush()
    print(_printable(message), file=sys.stderr)


def say(text: str, wrap: bool = False) -> None:
    """Print a line on standard output. With `wrap`, a terminal gets it broken between words."""
    text = _printable(text)
    print(textwrap.fill(text, shutil.get_terminal_size().columns) if wrap and sys.stdout.isatty() else text)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(*map(_printable, header), box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for column in table.columns:
        column.overflow = "fold"
    for row in rows:
        table.add_row(*map(_printable, row))
    if title:
        say(title)
    Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 160).print(table)


def _printable(text: str) -> str:
    """The text without control characters but line breaks. Names come from files, and a terminal would obey them.

    A legacy console has no raised digits, and would lose the exponent of a number.
    """
    if not (sys.stdout.encoding or "utf").lower().startswith("utf"):
        text = with_exponents(text).replace("−", "-")
    return "\n".join(map(printable, text.split("\n")))


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        note(f"Warning: {message}")


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False))
