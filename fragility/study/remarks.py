"""The comments of a problem file, which say where its values came from and which of them are assumed."""

import re
import tomllib
from collections import Counter

from fragility.analyses.assumptions import Remarks
from fragility.models.laws.site_terms import ASSUMED
from fragility.wording import ASSUMED_MARK

_HEADER = re.compile(r"\s*(\[\[?)\s*([\w. -]+?)\s*\]\]?\s*(#.*)?")
_KEY = re.compile(r"\s*([\w.-]+)\s*=")
_SENTENCE_END = re.compile(r"(?<=\.) (?=[^a-z0-9])")
_MOST_HASHES = 20
"""Only this many of a line's # signs are tried as the start of its comment."""


def remarks(text: str) -> Remarks:
    """The comment beside each key of a valid file, and the assumptions that stand on lines of their own.

    Places are named as the problem's inputs are, such as `layer2.e0`; or as `limit.above`, outside the model.
    """
    beside: dict[str, str] = {}
    apart: list[tuple[str, str]] = []
    counts: Counter[str] = Counter()
    table, block, follows_key = None, [], False
    for line in (*text.split("\n"), ""):
        if line.lstrip().startswith("#"):
            if not _is_toml(words := line.lstrip().lstrip("#").strip()):
                block.append(words)
            continue
        # What stands above the first table is about the file, and what follows a blank line is of no one layer.
        if table is not None:
            apart += [(table if follows_key else "", sentence) for sentence in _assumptions(" ".join(block))]
        block, follows_key = [], bool(line.strip())
        if header := _HEADER.fullmatch(line):
            table = _prefix(header[2].replace(" ", ""), header[1] == "[[", counts)
            comment = (header[3] or "").lstrip("# ")
        elif (key := _KEY.match(line)) and (comment := _comment(line)):
            beside[key[1].removeprefix("model.") if table is None else table + key[1]] = comment
            continue
        else:  # A part of a value that runs over several lines, or a whole one whose # signs are all in strings.
            comment = "" if _is_toml(line) else line.partition("#")[2].strip()
        if ASSUMED_MARK in comment:
            apart.append((table or "", comment))
    return Remarks(beside, tuple((place.rstrip("."), sentence) for place, sentence in apart))


def _prefix(header: str, is_item: bool, counts: Counter[str]) -> str:
    """Such as `stage2.load.` for the table `model.stages.load`. `counts` has the items of each list so far."""
    prefix, names = "", header.split(".")
    for depth, name in enumerate(names, 1):
        if depth == 1 and name in ("model", "variables"):
            continue
        counts[prefix + name] += is_item and depth == len(names)
        number = counts[prefix + name]
        prefix += f"{name.removesuffix('s')}{number}." if number else f"{name}."
    return prefix


def _comment(line: str) -> str:
    """What follows the first # that is outside any string."""
    for found in list(re.finditer("#", line))[:_MOST_HASHES]:
        if _is_toml(line[: found.start()]):
            return line[found.end() :].strip()
    return ""


def _is_toml(text: str) -> bool:
    try:
        return bool(tomllib.loads(text))
    except (ValueError, RecursionError):
        return False


def _assumptions(comment: str) -> list[str]:
    """Its sentences with the mark. Those on the model's defaults are left out: the model knows if they hold."""
    sentences = _SENTENCE_END.split(comment)
    return [each for each in sentences if ASSUMED_MARK in each and not any(name in each for name in ASSUMED)]
