"""From the bytes of a file to its text."""

import codecs
import re
from collections.abc import Iterable

from calib.errors import InputError

CODE_PAGE_NOTE = "Text that is not UTF-8 was read as Windows-1252. If names look wrong, give --encoding."

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="backslashreplace") for byte in range(128, 256)}
_SYNTHETIC = re.compile("(?<!geo)synthetic", re.IGNORECASE)
_SYNTHETIC_TRANSMISSION = re.compile(r'"GROUP","TRAN"\s*\n(?:"(?!GROUP).*\n){0,3}"DATA",.*"(?i:synthetic)"')
"""A whole field of AGS4's TRAN group, such as TRAN_STAT. A project's name may well speak of a synthetic pitch."""
_LEADING_COMMENTS = re.compile(r'(?:[\s,;"]*#.*\n)*')


def decode(content: bytes, source: str, encoding: str | None) -> tuple[str, list[str]]:
    """Text with plain line ends, and a note if the code page had to be assumed.

    A byte-order mark decides the encoding. Without one it is `encoding`, or else UTF-16, UTF-8 or Windows-1252.
    """
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(content)
    notes = []
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {encoding!r} is unknown. Try utf-8, cp1252 or cp1250.") from None
    except UnicodeError:
        if chosen:
            advice = "It is damaged or cut short: save it again" if marked else "Name its code page with --encoding"
            raise InputError(f"{source} is not valid {chosen} text. {advice}.") from None
        # Digits and separators are the same in every code page, so a wrong guess can only garble names.
        # A file that was edited on two machines may hold both.
        text = content.decode("utf-8", errors="surrogateescape").translate(_WESTERN)
        notes.append(CODE_PAGE_NOTE)
    # Joined files carry a mark at each seam, and DOS programs end a file with Ctrl-Z.
    text = re.sub("\r+\n|\r", "\n", text.replace("\ufeff", "").replace("\u200b", "")).rstrip("\x1a\0")
    if 0 < text.count("\0") < len(text) / 100:
        # Fixed-width exports end a field with NULs. Anywhere else they mark damage.
        text = re.sub('(?<!\0)\0{1,80}(?=[",;\t\n])', "", text)
    if "\0" in text:
        raise InputError(f"{source} is not a text file. Give a table, workbook or AGS file, or name its --encoding.")
    return text, notes


def _unmarked_utf16(content: bytes) -> str | None:
    """The byte order of UTF-16 with no mark, which Latin text shows by a zero in every second byte."""
    head = content[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def says_synthetic(text: str, names: Iterable[str]) -> bool:
    """Whether the leading `#` lines, an AGS4 file's status, or any of the names, label the data as synthetic."""
    comments = _LEADING_COMMENTS.match(text)
    labels = (comments[0] if comments else "", *names)
    return any(map(_SYNTHETIC.search, labels)) or bool(_SYNTHETIC_TRANSMISSION.search(text))
