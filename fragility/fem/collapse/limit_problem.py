"""A problem of limit analysis as a model states it, and in the form that the kernel takes."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from calib.units import Array
from fragility.fem.collapse.factor import PANEL, Factor, factored
from fragility.fem.collapse.kernel import Body
from fragility.fem.element import Elements
from fragility.fem.mesh import FIXED, Indices, Mask, Mesh, cross


@dataclass(frozen=True, eq=False)
class LimitProblem:
    """What a model asks of the solver.

    Attributes:
        elements: The mesh and its supports.
        live_load: The nodal forces f, whose multiplier λ at collapse is the answer.
        reduces_strength: Whether the answer is instead the strength reduction F at which λ = 0.
        relative_stiffness: Roughly the inverse of each element's strain rate at collapse, to any scale. It goes into
            the moduli D, and so affects only speed.
    """

    elements: Elements
    live_load: Array
    reduces_strength: bool = False
    relative_stiffness: Array | float = 1.0

    @classmethod
    def of_rigid_body(
        cls, mesh: Mesh, fixed: Mask, tied: Mask, force: float, relative_stiffness: Array | float = 1.0
    ) -> Self:
        """The live load is a `force` on a plate, footing or wall, with which the `tied` displacements move as one."""
        elements = Elements.of(mesh, fixed, [tied])
        live_load = np.zeros(elements.size)
        live_load[-1] = force
        return cls(elements, live_load, relative_stiffness=relative_stiffness)


class Realisations(NamedTuple):
    """Draws of the soil: `cohesion` and `tan_phi` as (draw, element), and the nodal `dead_load` as (draw, unknown)."""

    cohesion: Array
    tan_phi: Array
    dead_load: Array


@dataclass(frozen=True, eq=False)
class FactoredProblem:
    """A problem in single precision, with the factor of its K. `rows` is each unknown's row in the kernel's arrays."""

    body: Body
    factor: Factor
    rows: Indices
    reduces_strength: bool

    @classmethod
    def of(cls, problem: LimitProblem, shear: Array, poisson: float) -> Self:
        """The moduli D are those of each element's `shear` modulus, and of Poisson's ratio."""
        elements, f = problem.elements, problem.live_load
        bulk_ratio, hourglass = 1 / (1 - 2 * poisson), hourglass_pattern(elements)
        # h·u is the hourglass part of an element's volumetric strain. It has no stiffness.
        h = np.einsum("eg,egk->ek", hourglass * elements.weights, elements.gradients.reshape(-1, 4, 16))
        matrices = elements.stiffnesses(bulk_ratio, 1.0) - bulk_ratio * h[:, :, None] * h[:, None]
        factor, rows, displacement = factored(elements, shear[:, None, None] * matrices, f)

        size = PANEL * len(factor.inverses)
        live_load, live_displacement = np.zeros((2, size), dtype=np.float32)
        live_load[rows], live_displacement[rows] = f, displacement
        body = Body(
            unknowns=np.where(elements.unknowns == FIXED, size, rows[elements.unknowns]).astype(np.uint32),
            gradients=np.ascontiguousarray(elements.gradients, dtype=np.float32),
            weights=np.ascontiguousarray(elements.weights, dtype=np.float32),
            shear=np.ascontiguousarray(shear, dtype=np.float32),
            hourglass=np.ascontiguousarray(hourglass, dtype=np.float32),
            bulk_ratio=np.float32(bulk_ratio),
            live_load=live_load,
            live_displacement=live_displacement,
            compliance=np.float32(f @ displacement),
        )
        return cls(body, factor, rows, problem.reduces_strength)


def hourglass_pattern(elements: Elements) -> Array:
    """Values (element, Gauss point) of unit norm that are orthogonal to 1, x and y: + − + − in a rectangle.

    The mean stress is kept free of this pattern, and so is linear within an element. With four independent mean
    stresses, flow at constant volume locks wherever elements are long and thin.
    """
    points = elements.gauss_points - elements.mesh.centres[:, None]
    # At each point: twice the area of the triangle of the other three, with alternating sign.
    first, second, third = (np.roll(points, -n, axis=1) for n in (1, 2, 3))
    pattern = cross(second - first, third - first) * [1, -1, 1, -1] / elements.weights
    return pattern / np.sqrt((elements.weights * pattern**2).sum(axis=1, keepdims=True))
