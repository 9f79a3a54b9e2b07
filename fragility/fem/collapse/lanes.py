"""The operations that the kernel is written in, so that one source serves one realisation or 16 side by side.

Here they are in plain Numba, for one realisation: an array has one number in each row. The module `vectors` adds them
for arrays (row, lane). No operation mixes lanes, so a realisation's result does not depend on its neighbours.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

LANES = 16
_BYTES = 4 * LANES


def zeros(rows: int) -> np.ndarray:
    """An array (row, lane) whose rows each fill one cache line."""
    raw = np.zeros((rows + 1) * LANES, dtype=np.float32)
    start = -raw.ctypes.data % _BYTES // 4
    return raw[start : start + rows * LANES].reshape(rows, LANES)


def _for_one_lane(operation: Callable[..., Any]) -> Callable[..., Any]:
    """Let compiled code call `operation` wherever its arguments are numbers, or arrays of one dimension."""

    @wraps(operation)
    def implementation(*kinds: Any) -> Callable[..., Any] | None:
        is_plain = all(isinstance(kind, types.Number) or getattr(kind, "ndim", None) == 1 for kind in kinds)
        return operation if is_plain else None

    overload(operation, jit_options={"forceinline": True})(implementation)
    return operation


@_for_one_lane
def load(array: np.ndarray, row: int) -> Any:
    """A row's number in each lane."""
    return array[row]


@_for_one_lane
def store(array: np.ndarray, row: int, value: Any) -> None:
    """Write the row that `load` reads."""
    array[row] = value


@_for_one_lane
def spread(array: np.ndarray, number: float) -> Any:
    """The same number in every lane that the array has."""
    return np.float32(number)


@_for_one_lane
def sqrt(value: Any) -> Any:
    """The square root in each lane."""
    return np.sqrt(value)


@_for_one_lane
def larger(left: Any, right: Any) -> Any:
    """The larger in each lane; `right` if either is NaN."""
    return left if left > right else right


@_for_one_lane
def smaller(left: Any, right: Any) -> Any:
    """The smaller in each lane; `right` if either is NaN."""
    return left if left < right else right
