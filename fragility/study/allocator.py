"""Spare the page faults of large temporary arrays."""

import numpy as np

_BLOCK_BYTES = 30 * 2**20
"""Just under the 32 MB up to which glibc adapts."""


def keep_freed_memory() -> None:
    """Have the allocator reuse freed arrays of some megabytes, and not fetch each from the system afresh.

    glibc raises its thresholds for mapping and for trimming to suit the largest block that has been freed (mallopt(3),
    M_MMAP_THRESHOLD). The block is never touched, so this costs nothing, and under other allocators it does nothing.
    """
    np.empty(_BLOCK_BYTES, np.uint8)
