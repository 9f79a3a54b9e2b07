"""Gather the faults of a file, so that one message can give them all."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from calib.errors import InputError
from fragility.wording import printable

MOST_LISTED = 20


class Fault(NamedTuple):
    """What is wrong at a `place`, such as `model.layers[2].e0`. The `message` also says what to do."""

    place: str
    message: str

    def line(self) -> str:
        """The message as one line that names the place."""
        if self.message.startswith("has "):
            return printable(f"the file {self.message}")
        is_placed = self.message.startswith((_section(self.place), "the file "))
        return printable(self.message if is_placed else f"{self.place}: {self.message}")


class FaultsError(InputError):
    """Any number of faults. With none, something cannot be built because of a fault that was given elsewhere."""

    def __init__(self, faults: Iterable[Fault] = ()) -> None:
        by_message: dict[str, Fault] = {}
        for fault in faults:
            by_message.setdefault(fault.message, fault)
        self.faults = list(by_message.values())

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0].message
        lines = [f"  - {fault.line()}" for fault in self.faults[:MOST_LISTED]]
        if rest := self.faults[MOST_LISTED:]:
            lines.append(f"  ... and {len(rest):,} more. Correct those above, and run it again.")
        return "\n".join([f"has {len(self.faults):,} faults:", *lines])


class Faults:
    """The faults that were `found` so far. `failed` says whether any step failed, if only through an earlier one."""

    def __init__(self) -> None:
        self.found: list[Fault] = []
        self.failed = False

    def add(self, *faults: Fault) -> None:
        self.found += faults
        self.failed = self.failed or bool(faults)

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Note any InputError of the block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.found += error.faults if isinstance(error, FaultsError) else [Fault(place, str(error))]
            self.failed = True

    def sort(self, sections: Sequence[str]) -> None:
        """Put them in the order of a file's `sections`, and within one by the number of the layer or the like."""

        def position(fault: Fault) -> tuple[int, str, int]:
            section, entry = _section(fault.place), re.match(r"(.*?)\[(\d+)\]", fault.place)
            rank = sections.index(section) if section in sections else -1
            return (rank, entry[1], int(entry[2])) if entry else (rank, "", 0)

        self.found.sort(key=position)

    def raise_any(self) -> None:
        if self.failed:
            raise FaultsError(self.found)


def _section(place: str) -> str:
    return re.split(r"[.\[]", place)[0]
