"""Refuse a mesh that would not fit, before any of it is built."""

import os
from contextlib import suppress
from math import log2
from pathlib import Path

from calib.errors import InputError

_ASSUMED_MEMORY = 16e9
"""In bytes, where the system does not say."""
_BYTES = 3000
"""The peak for n elements is about this times n log₂ n. Measured with a field: 0.74 GB for 15,000; 2 GB for 60,000."""
_HUGE_REFINEMENT = 1e9
"""Larger ones are taken as this, so that the square does not overflow."""


def check_size(elements: float, remedy: str, refinement: float = 1.0) -> None:
    """Refuse a mesh that has about this many `elements` at a refinement of 1, if memory is too small for it."""
    elements *= min(refinement, _HUGE_REFINEMENT) ** 2
    size, limit = elements * _BYTES * max(log2(elements), 8), _available()
    if size > limit:
        raise InputError(
            f"a mesh of about {elements:,.0f} elements needs about {size / 1e9:,.0f} GB of memory, and this machine "
            f"has {limit / 1e9:.0f} GB. {remedy}"
        )


def _available() -> float:
    limit = _ASSUMED_MEMORY
    with suppress(AttributeError, ValueError, OSError):
        limit = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(ValueError, OSError):  # A container may allow less than the machine has.
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return limit
