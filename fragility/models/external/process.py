"""One run of an outside program: start it, stop it, and read a number from what it wrote."""

import os
import re
import signal
import subprocess
from collections.abc import Callable, Sequence
from contextlib import suppress
from math import isfinite
from pathlib import Path
from tempfile import TemporaryFile
from time import monotonic
from typing import IO

_MOST_BYTES = 2**24
_POLL_SECONDS = 0.1


class RunError(Exception):
    """Why a run gave no response, as a clause that follows the program's name."""


def execute(command: Sequence[str], folder: Path, stdin: Path, timeout: float, stopped: Callable[[], bool]) -> str:
    """Run `command` in `folder`, with no shell, and return its standard output. Its children end with it."""
    with stdin.open("rb") as given, TemporaryFile() as output, TemporaryFile() as errors:
        process = subprocess.Popen(
            command, cwd=folder, stdin=given, stdout=output, stderr=errors, start_new_session=True
        )
        try:
            status = _wait(process, timeout, stopped)
        finally:
            _kill(process)
        if status:
            said = last_line(text_of(errors)) or last_line(text_of(output))
            ending = f"ended with status {status}" if status > 0 else f"was killed by signal {-status}"
            raise RunError(f"{ending}, saying {said[:200]!r}" if said else ending)
        return text_of(output)


def _wait(process: subprocess.Popen[bytes], timeout: float, stopped: Callable[[], bool]) -> int:
    deadline = monotonic() + timeout
    while not stopped() and (left := deadline - monotonic()) > 0:
        with suppress(subprocess.TimeoutExpired):
            return process.wait(min(left, _POLL_SECONDS))
    raise RunError("was interrupted" if stopped() else f"was stopped at the time limit of {timeout:g} s")


def _kill(process: subprocess.Popen[bytes]) -> None:
    if hasattr(os, "killpg"):
        for group in {process.pid, *(_groups_under(process.pid) if process.returncode is None else ())}:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(group, signal.SIGKILL)
    process.kill()
    process.wait()


def _groups_under(leader: int) -> set[int]:
    """The process groups of a session's members and their descendants, where /proc tells them.

    Launchers such as `timeout` and `mpirun` make groups of their own.
    """
    table = {}
    for path in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, ValueError):
            parent, group, session = map(int, (path / "stat").read_bytes().rpartition(b")")[2].split()[1:4])
            table[int(path.name)] = parent, group, session
    family: set[int] = set()
    found = {pid for pid, (_, _, session) in table.items() if session == leader}
    while found:
        family |= found
        found = {pid for pid, (parent, _, _) in table.items() if parent in found} - family
    return {table[pid][1] for pid in family}


def text_of(file: IO[bytes]) -> str:
    """The file, or its last 16 MiB: a solver's log can be of any length, and its answer comes at the end."""
    file.seek(max(0, file.seek(0, os.SEEK_END) - _MOST_BYTES))
    return file.read().decode("utf-8-sig", errors="replace").replace("\r\n", "\n")


def last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2].strip()


def response_in(text: str, pattern: str | None) -> float:
    """The group of the last match of `pattern`; without one, the whole of the last line."""
    found = re.findall(pattern, text, re.MULTILINE) if pattern else [last_line(text)]
    if not found:
        raise RunError(f"wrote nothing that matches the pattern {pattern!r}")
    with suppress(ValueError):
        # Fortran writes 1.5D-03.
        if isfinite(response := float(found[-1].lower().replace("d", "e"))):
            return response
    raise RunError(f"wrote {found[-1][:200]!r} where a finite number was expected")
