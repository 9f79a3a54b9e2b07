"""Put off a request to stop until the work in hand has been tidied away."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, name)]


@contextmanager
def signals_held() -> Iterator[Callable[[], bool]]:
    """Hold the signals that would end this process until the block ends. Yields a test of whether one has come.

    A signal that is ignored, as under nohup, or that has the caller's own handler is left alone. So are all of them
    outside the main thread, where Python lets no handler be set.
    """
    is_main = threading.current_thread() is threading.main_thread()
    usual = (signal.SIG_DFL, signal.default_int_handler)
    handlers = {number: handler for number in _STOPS if is_main and (handler := signal.getsignal(number)) in usual}
    arrived: list[int] = []
    try:
        for number in handlers:
            signal.signal(number, lambda number, _: arrived.append(number))
        yield lambda: bool(arrived)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if arrived:
            signal.raise_signal(arrived[0])
            raise SystemExit(128 + arrived[0])  # The first process of a container outlives its own signal.
