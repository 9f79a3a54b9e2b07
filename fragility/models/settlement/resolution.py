"""How finely coupled flow is solved: the cells and the steps are halved until the answer stays put."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from calib.units import Array
from fragility.models.settlement.depth_rule import LayerMesh

TOLERANCE = 0.004
"""The change that a halving may make. The error is 4/3 of that at the second order, and twice it at the first."""
_REFINEMENTS = (1, 2, 4)
_SMALL_SHARE = 0.05
"""A response under this share of the whole settlement, such as the last of what remains, is judged against that."""
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True, eq=False)
class Resolution:
    """The layers' `meshes`, the `refinement` of the steps in time, and the relative `change` on halving both."""

    meshes: list[LayerMesh]
    refinement: int = 1
    change: float = 0.0


def sufficient(
    resolution: Callable[[int], Resolution], results: Callable[[Resolution], tuple[Array, Array]], response: str
) -> Resolution:
    """The coarsest that is within the tolerance, or else the finest.

    `results` gives some draws of the `response`, and their settlements (day, draw) on the days that it rests on.
    """
    trial = resolution(_REFINEMENTS[0])
    found = results(trial)
    for refinement in _REFINEMENTS:
        finer = resolution(2 * refinement)
        better = results(finer)
        whole = _size(better[1][-1])
        pairs = [(found[0], better[0], 1.0 if response == "degree" else whole)]
        pairs += [(old, new, whole) for old, new in zip(found[1], better[1], strict=True)]
        change = max(_size(new - old) / max(_size(new), _SMALL_SHARE * scale, _NEGLIGIBLE) for old, new, scale in pairs)
        if change <= TOLERANCE:
            return replace(trial, change=change)
        trial, found = finer, better
    return replace(trial, change=change)


def _size(draws: Array) -> float:
    """The root mean square, with the undefined draws as 0."""
    return float(np.sqrt(np.mean(np.nan_to_num(draws) ** 2)))
