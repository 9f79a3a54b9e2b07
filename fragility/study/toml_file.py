"""A TOML file, however an editor saved it."""

import codecs
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from calib.errors import InputError

MAX_BYTES = 10_000_000

# What pasting from a web page or a word processor adds. It is undone only in a file that is not valid as it stands.
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_AS_TYPED = str.maketrans("\u00a0\u202f“”−", '  ""-', "\u200b")


def read_toml(path: Path) -> dict[str, Any]:
    """Its tables. An error's message is the rest of a sentence that opens with the path."""
    text = read_text(path)
    with suppress(ValueError):
        return tomllib.loads(text)
    try:
        return tomllib.loads(_FENCE.sub("", text).translate(_AS_TYPED))
    except ValueError as error:
        raise InputError(f"is not valid TOML: {error}. Correct that line.") from error


def read_text(path: Path) -> str:
    """The file as it was typed, with plain line ends."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check the path.") from error
    if len(raw) > MAX_BYTES:
        raise InputError(f"is over {MAX_BYTES // 10**6} MB, which no problem file needs. Check the path.")
    try:
        text = raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        # Windows editors save this way; only titles, comments and names can hold such letters.
        text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
