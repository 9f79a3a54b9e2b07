"""Load and compile on two cores at once, for a command that will calibrate, follow coupled flow and draw."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_COMPILE_DENSITY = "import gc, os; gc.disable(); from calib.inference.target import c_density; c_density(); os._exit(0)"
"""Collecting garbage, during the work or at its end, would only keep the command waiting."""


@contextmanager
def precompiling() -> Iterator[None]:
    """Have the compiled code and the libraries ready by the end of the block.

    Numba compiles one function at a time, so a second process compiles the sampler's density and leaves it in the
    cache. If that process fails, or there is no cache, the density is compiled here when it is first needed.
    """
    quiet = subprocess.DEVNULL
    # With -P, no file in the user's folder can stand in for a library.
    with subprocess.Popen([sys.executable, "-P", "-c", _COMPILE_DENSITY], stdout=quiet, stderr=quiet) as other:
        try:
            yield
            import calib.inference.sampler  # noqa: F401
            import fragility.report.page  # noqa: F401
            from fragility.models.settlement.coupled import kernel

            kernel.precompile()
            other.wait()
        finally:
            other.kill()
