"""The bearing capacity of a strip footing."""

from dataclasses import dataclass

import numpy as np

from calib.doubts import Doubt
from calib.units import Array
from fragility.fem.collapse.limit_problem import LimitProblem
from fragility.fem.collapse.model import LOWER_REFINEMENT, USUAL_REFINEMENT, Dilation, GradedCollapse, Strength
from fragility.fem.memory import check_size
from fragility.fem.mesh import Mesh, graded, grid, horizontal, vertical
from fragility.parts import NonNegative, Positive, Values

# In widths: the size of the elements at the footing's edge, their growth with distance, and how far the ground
# reaches beyond the edge and below it. That holds Prandtl's mechanism up to φ = 47°.
_FIRST, _GROWTH = 0.009, 0.29
_BEYOND, _BELOW = 15.0, 6.0
_ELEMENTS = 1200
"""About how many there are at a refinement of 1."""


@dataclass(frozen=True)
class Bearing(GradedCollapse):
    """The mean pressure in kPa under a rigid strip footing on level ground at collapse. The footing does not tilt.

    For uniform, weightless soil it is Prandtl's (1921) c N_c, where N_c = (exp(π tan φ) tan²(45° + φ/2) − 1) / tan φ,
    or 2 + π in clay. For uniform sand it is ½ γ B N_γ. The soil's properties may each be a number, a distribution or a
    random field.

    Attributes:
        width: B in m, above 0. It cannot be uncertain.
        cohesion: c in kPa, 0 or more.
        tan_phi: The tangent of the friction angle, from 0 to 2.
        unit_weight: γ in kN/m³, 0 or more.
        rough: Whether the base grips the soil.
        refinement: 0.25 or more. 2 halves the elements' size. Without it, `auto` answers for the converged mesh.
        dilation: ψ in degrees, from 0 to 90. Where it is above φ it acts as φ. None for associated flow, ψ = φ.
    """

    label = "bearing capacity"
    unit = "kPa"
    feels_dilation = True
    dimensions = ("width",)

    width: Positive
    cohesion: Strength = 0.0
    tan_phi: Strength = 0.0
    unit_weight: NonNegative = 0.0
    rough: bool = False
    refinement: float = USUAL_REFINEMENT
    dilation: Dilation = None

    def review(self, typical: Values) -> list[Doubt]:
        return super().review(typical) + self._boundary_doubts("the mesh's sides, which adds capacity")

    def _mesh(self) -> Mesh:
        check_size(_ELEMENTS, LOWER_REFINEMENT, self.refinement)
        # From the footing's centre outwards, finest at its edge.
        half = np.r_[0.5 - self._lines(0.5)[::-1], 0.5 + self._lines(_BEYOND)[1:]]
        return Mesh.of(self.width * grid(np.r_[-half[:0:-1], half], -self._lines(_BELOW)[::-1]))

    def _lines(self, length: float) -> Array:
        return graded(length, _FIRST / self.refinement, _GROWTH / self.refinement)

    def _limit_problem(self, mesh: Mesh) -> LimitProblem:
        # Only elements under the footing follow it, so the soil beside it is free to heave right at the edge.
        under = (mesh.y == 0) & (np.abs(mesh.centres[:, :1]) < self.width / 2)
        fixed = mesh.boxed()
        if self.rough:
            fixed |= horizontal(under)
        x, y = mesh.centres.T / self.width
        # Strain gathers in a fan about each edge.
        distance = np.hypot(np.abs(x) - 0.5, y) + 2 * _FIRST
        return LimitProblem.of_rigid_body(mesh, fixed, vertical(under), force=-self.width, relative_stiffness=distance)
