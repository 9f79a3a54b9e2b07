"""Run the kernel on vectors of 16 realisations or, where those do not compile, on one realisation at a time."""

import warnings
from collections.abc import Callable
from threading import Lock
from typing import TypeAlias

from fragility.fem.collapse import kernel
from fragility.fem.collapse.factor import Factor
from fragility.fem.collapse.kernel import Body, LaneState
from fragility.fem.collapse.lanes import LANES

Advance: TypeAlias = Callable[[Body, Factor, LaneState, int], None]

_chosen: list[Advance] = []
_choosing = Lock()


def advance_lane_by_lane(body: Body, factor: Factor, state: LaneState, iterations: int) -> None:
    """The twin of `kernel.advance` on vectors: the same source, compiled by plain Numba for each lane in turn."""
    for lane in range(LANES):
        own = LaneState(*(array[:, lane].copy() for array in state))
        kernel.advance(body, factor, own, iterations)
        for array, column in zip(state, own, strict=True):
            array[:, lane] = column


def fastest(body: Body, factor: Factor) -> Advance:
    """`kernel.advance` on vectors if it compiles here, and otherwise its twin, with a warning. A process tries once."""
    with _choosing:
        if not _chosen:
            try:
                import fragility.fem.collapse.vectors  # noqa: F401  Importing it gives Numba the vector operations.

                kernel.advance(body, factor, LaneState.blank(body), 0)
            except Exception as error:  # Numba's and llvmlite's internals may fail in any way after an upgrade.
                _chosen.append(advance_lane_by_lane)
                message = (
                    f"The finite element kernel's vector code does not compile here ({type(error).__name__}), so a "
                    "plain version runs instead. Its answers agree, but it is many times slower. Another release "
                    "of Numba may cure this."
                )
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            else:
                _chosen.append(kernel.advance)
        return _chosen[0]
