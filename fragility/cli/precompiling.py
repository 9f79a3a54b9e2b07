"""Compile the sampler's density and the solver of coupled flow at once, for a command that will need both."""

import subprocess
import sys

_COMPILE_DENSITY = "import gc; gc.disable(); from calib.inference.target import c_density; c_density()"


def precompile() -> None:
    """Numba compiles one function at a time, so a second process compiles the density and leaves it in the cache.

    If that process fails, or there is no cache, the density is compiled here when it is first needed.
    """
    quiet = subprocess.DEVNULL
    with subprocess.Popen([sys.executable, "-c", _COMPILE_DENSITY], stdout=quiet, stderr=quiet) as other:
        try:
            import calib.inference.sampler  # noqa: F401 (Its libraries take seconds to load.)
            from fragility.models.settlement.coupled import kernel

            kernel.precompile()
            other.wait()
        finally:
            other.kill()
