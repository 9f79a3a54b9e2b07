"""Compile with Numba, keeping the machine code wherever there is a place to write it."""

import hashlib
from collections.abc import Callable
from types import FunctionType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.extending import register_jitable

from calib.call_stack import with_roomy_stack
from calib.sources import source_digest

# Fused multiply-adds are allowed; the assumption that no number is NaN is not.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}

# Marks a function that `compiled` ones may call. Called from Python, it stays plain Python.
compilable = register_jitable(**_OPTIONS)
# The same for a few lines of arithmetic in an inner loop, which are copied into their caller.
inlined = register_jitable(forceinline=True, **_OPTIONS)


def compiled(function: Callable[..., Any]) -> Any:
    """The function in machine code, free of the GIL."""
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(_keyed(function))
    except RuntimeError:  # Neither the package nor the user's cache folder can be written.
        return numba.njit(nogil=True, **_OPTIONS)(function)


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """The function in machine code, for compiled code to call by its address."""
    options = {name: value for name, value in _OPTIONS.items() if name != "no_cfunc_wrapper"}
    try:
        return with_roomy_stack(lambda: numba.cfunc(signature, cache=True, **options)(_keyed(function)))
    except RuntimeError:
        return with_roomy_stack(lambda: numba.cfunc(signature, **options)(function))


def _keyed(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy whose name, and so that of its cache, changes with any source or library that may go into its code.

    Numba watches only the function's own file, and would keep the old code of whatever it calls in another.
    """
    if not function.__module__:  # It was written at run time, and has no file to be cached by.
        return function
    parts = source_digest(function.__module__), numba.__version__, llvmlite.__version__, np.__version__
    copy = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, function.__closure__)
    copy.__qualname__ = f"{function.__qualname__}_{hashlib.sha256(repr(parts).encode()).hexdigest()[:12]}"
    return copy


def contiguous(values: Any) -> np.ndarray:
    """A copy in the one layout that compiled code is given, since a second type of array would compile it twice."""
    return np.array(values, order="C")
