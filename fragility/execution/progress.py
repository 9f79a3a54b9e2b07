"""A line on standard error that says how a long study is going."""

import sys
from threading import Lock
from time import monotonic

from fragility.wording import counted, probability

_QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.2
_LOG_SECONDS = 10.0


class Progress:
    """Silent for a short study. A terminal's line is redrawn; a log gets a new one every few seconds."""

    def __init__(self) -> None:
        self._stage, self._estimate, self._runs, self._width = "", "", 0, 0
        self._next = monotonic() + (_QUIET_SECONDS if sys.stderr.isatty() else _LOG_SECONDS)
        self._drawing = Lock()

    def stage(self, name: str) -> None:
        self._stage, self._estimate, self._runs = name, "", 0

    def ran(self, count: int) -> None:
        with self._drawing:
            self._runs += count
            self._show()

    def estimate(self, threshold: float, pf: float, error: float) -> None:
        with self._drawing:
            self._estimate = f"; at {threshold:g}, pf = {probability(pf)} ± {error:.1g}"
            self._show()

    def close(self) -> None:
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)

    def _show(self) -> None:
        if monotonic() < self._next:
            return
        line, live = f"{self._stage}: {counted(self._runs, 'model run')}{self._estimate}", sys.stderr.isatty()
        self._next = monotonic() + (_REDRAW_SECONDS if live else _LOG_SECONDS)
        self._width = max(self._width, len(line)) if live else 0
        print(f"\r{line:{self._width}}" if live else line, end="" if live else "\n", file=sys.stderr, flush=True)
