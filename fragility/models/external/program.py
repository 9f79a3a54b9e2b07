"""An outside program as a model."""

import hashlib
import json
import logging
import os
import re
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event

import numpy as np

from calib.errors import InputError
from calib.signals import signals_held
from calib.units import Array
from fragility.cores import core_count
from fragility.models.base import Model, medians
from fragility.models.external import run_cache
from fragility.models.external.process import RunError, execute, response_in, text_of
from fragility.models.external.template import Template
from fragility.parts import Input, Values, is_number

# The manual gives users this name.
_log = logging.getLogger("fragility.models.program")
_MOST_SHOWN = 12
"""Variables named in a message."""


@dataclass(frozen=True)
class Program(Model):
    """An outside program that is run once for each draw, with your rights. Treat its problem file as a script.

    Each run has a scratch folder of its own. A run that fails gives NaN. No run that succeeded is made twice.

    Attributes:
        command: The program and its arguments. The program is a name on the PATH, or a path from the template's
            folder. There is no shell.
        template: The input file, with a place such as `{{cu}}` or `{{cu:10.4f}}` for each variable. Once filled, it is
            written to the scratch folder, and is also the standard input.
        files: Other files to copy to the scratch folder.
        output: The file in the scratch folder that holds the response. By default, the standard output.
        pattern: A regular expression with one group, around the response. The last match counts. By default the
            response is the whole of the last line.
        timeout: The seconds allowed for each run, above 0.
        workers: The runs at a time, 1 or more. By default, the number of cores.
        cache: The file in which responses are kept. By default it lies beside the template.
    """

    command: Sequence[str]
    template: Path
    _: KW_ONLY
    files: Sequence[Path] = ()
    output: str | None = None
    pattern: str | None = None
    timeout: float = 3600.0
    workers: int | None = None
    cache: Path | None = None

    costly = True
    thread_safe = False
    # Printed output has few digits, and a solver converges only so far.
    step = 1e-2

    def __post_init__(self) -> None:
        if isinstance(self.command, str) or not self.command or any("\0" in str(word) for word in self.command):
            raise InputError('command must be a list of the program and its arguments, such as ["solver", "in.txt"].')
        if isinstance(self.files, str | Path):
            raise InputError("files must be a list: put it in square brackets.")
        template = Path(self.template).absolute()
        object.__setattr__(self, "command", tuple(map(str, self.command)))
        object.__setattr__(self, "template", template)
        object.__setattr__(self, "files", tuple(Path(file).absolute() for file in self.files))
        object.__setattr__(self, "cache", Path(self.cache or f"{template}.runs.sqlite").absolute())
        self._check_options()
        # Read now, so that a missing file is refused before any run.
        _ = self._template, self._fingerprint

    def inputs(self) -> dict[str, Input]:
        return {name: Input(name) for name in self._template.names}

    def prepared(self, typical: Values) -> Model:
        middle = medians(typical)
        if isinstance(outcome := self._outcomes([middle])[0], RunError):
            raise InputError(
                f"at the medians ({_shown(middle)}), {self.command[0]} {outcome}. "
                "Try the command by hand, in a folder that holds only the filled template and what files lists."
            )
        return self

    def __call__(self, values: Values) -> Array:
        table = np.column_stack(np.broadcast_arrays(*values.values())).astype(float)
        rows = np.flatnonzero(np.isfinite(table).all(axis=1))
        draws = [dict(zip(values, row, strict=True)) for row in table[rows].tolist()]
        outcomes = self._outcomes(draws)
        responses = np.full(len(table), np.nan)
        responses[rows] = [np.nan if isinstance(outcome, RunError) else outcome for outcome in outcomes]
        if len(failed := np.flatnonzero(np.isnan(responses[rows]))):
            account = f"With {_shown(draws[failed[0]])}, {self.command[0]} {outcomes[failed[0]]}."
            _log.warning("%d of %d runs failed, and gave NaN. %s", len(failed), len(draws), account)
        return responses

    def _check_options(self) -> None:
        if not (is_number(self.timeout) and 0 < self.timeout < inf):
            raise InputError(f"timeout is {self.timeout!r}, but must be a number of seconds above 0.")
        if self.workers is not None and not (isinstance(self.workers, int) and self.workers >= 1):
            raise InputError(f"workers is {self.workers!r}, but must be a whole number, 1 or more.")
        names = [path.name for path in (self.template, *self.files)]
        if len(set(names)) < len(names):
            raise InputError("the template and files share one scratch folder, so no two may have the same name.")
        if self.output is not None and (Path(self.output).anchor or ".." in Path(self.output).parts):
            raise InputError(f"output is {self.output!r}, but must lie in the run's own folder. Give a plain name.")
        if self.output is not None and str(Path(self.output)) in names:
            raise InputError(
                f"output is {self.output!r}, which is also an input, so a run that wrote nothing would pass."
            )
        try:
            groups = 1 if self.pattern is None else re.compile(self.pattern).groups
        except re.error as error:
            raise InputError(f"pattern is not a regular expression ({error}). Correct it.") from error
        if groups != 1:
            raise InputError(r"pattern must have one group, around the number, as in 'settlement = (\S+)'.")

    @cached_property
    def _template(self) -> Template:
        return Template.read(self.template)

    @cached_property
    def _executable(self) -> Path:
        name = self.command[0]
        if not (found := shutil.which(self.template.parent / name if os.path.dirname(name) else name)):
            raise InputError(
                f"the program {name!r} is not there, or is not executable. "
                "Give a name on the PATH, or a path from the template's folder such as ./solver."
            )
        return Path(found).absolute()

    @cached_property
    def _fingerprint(self) -> bytes:
        """A hash of all that decides a response, other than the filled template. Stored caches depend on it."""
        named = [Path(word) for word in self.command[1:] if os.path.isabs(word) and os.path.isfile(word)]
        digests = [(path.name, _digest(path)) for path in (self._executable, *named, *self.files)]
        recipe = [self.command, self.template.name, self.output, self.pattern, digests]
        return hashlib.sha256(json.dumps(recipe).encode()).digest()

    def _outcomes(self, draws: Sequence[Mapping[str, float]]) -> list[float | RunError]:
        """Each draw's response, from the cache or from a run, or else why it has none."""
        keys = [hashlib.sha256(self._fingerprint + self._template.filled(draw)).digest() for draw in draws]
        assert self.cache is not None
        with _pool(self.workers) as (pool, stopped), run_cache.opened(self.cache) as cache:
            known: dict[bytes, float | RunError] = {key: x for key in keys if (x := cache.get(key)) is not None}
            wanted = {key: draw for key, draw in zip(keys, draws, strict=True) if key not in known}
            running = {pool.submit(self._run, draw, stopped): key for key, draw in wanted.items() if not stopped()}
            for done in as_completed(running):
                known[running[done]] = outcome = done.result()
                # A failure may be the machine's (no licence, no disk), so it is tried again next time.
                if not isinstance(outcome, RunError):
                    cache.put(running[done], outcome)
        return [known[key] for key in keys]

    def _run(self, draw: Mapping[str, float], stopped: Callable[[], bool]) -> float | RunError:
        if stopped():
            return RunError("was interrupted")
        try:
            with TemporaryDirectory(prefix="geofrag-", ignore_cleanup_errors=True) as scratch:
                folder = Path(scratch)
                for file in self.files:
                    shutil.copy(file, folder)
                (given := folder / self.template.name).write_bytes(self._template.filled(draw))
                text = execute([str(self._executable), *self.command[1:]], folder, given, self.timeout, stopped)
                if self.output is not None:
                    if not (folder / self.output).is_file():
                        raise RunError(f"wrote no file {self.output}")
                    with (folder / self.output).open("rb") as written:
                        text = text_of(written)
                return response_in(text, self.pattern)
        except RunError as error:
            return error
        except OSError as error:
            return RunError(f"could not be run ({error.strerror or error})")


@contextmanager
def _pool(workers: int | None) -> Iterator[tuple[ThreadPoolExecutor, Callable[[], bool]]]:
    """Threads to wait on the runs, and a test of whether the runs must stop.

    Each run is in a process group of its own, so no signal to this one reaches it. The signal waits until the runs
    have been ended and their folders removed.
    """
    pool, stop = ThreadPoolExecutor(workers or core_count()), Event()
    with signals_held() as signalled:
        try:
            yield pool, lambda: stop.is_set() or signalled()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its path.") from error


def _shown(draw: Mapping[str, float]) -> str:
    shown = [f"{name} = {value:g}" for name, value in draw.items()]
    if len(shown) > _MOST_SHOWN:
        shown[_MOST_SHOWN:] = ["..."]
    return ", ".join(shown)
