"""Room on Python's call stack for deeply recursive work, such as Numba's compiler."""

from collections.abc import Callable
from typing import TypeVar

_Result = TypeVar("_Result")

_SLOTS = 33_000
"""A frame of just over 256 kB, for which CPython maps a chunk of 512 kB. The rest is for the frames above it."""


def with_roomy_stack(work: Callable[[], _Result]) -> _Result:
    """What `work` returns.

    CPython keeps its frames in chunks of 16 kB, and gives a chunk back to the system when its last frame returns. A
    call that is often made across the end of one costs two system calls each time, which can be a quarter of the time
    that compiling takes. Above a frame that is declared to be very large, there is no such end for a long way.
    """

    def call() -> _Result:
        return work()

    call.__code__ = call.__code__.replace(co_stacksize=_SLOTS)
    return call()
