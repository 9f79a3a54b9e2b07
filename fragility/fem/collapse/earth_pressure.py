"""The force of the ground on a retaining wall."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Literal

import numpy as np

from calib.doubts import Doubt
from calib.errors import InputError
from calib.units import Array
from fragility.fem.collapse.limit_problem import LimitProblem
from fragility.fem.collapse.model import LOWER_REFINEMENT, SOIL, USUAL_REFINEMENT, Dilation, GradedCollapse, Strength
from fragility.fem.memory import check_size
from fragility.fem.mesh import Mesh, graded, grid, horizontal
from fragility.parts import NonNegative, Positive, Values, is_number
from fragility.variables.fields.cells import Cells

# In heights: the size of the elements at the wall's toe, their growth with distance from it and their size further
# out; the depth of the ground below the toe; and its width on each side.
_FIRST, _GROWTH, _LARGEST = 0.006, 0.3, 0.1
_BELOW = 0.6
_WIDTH = {"active": 2.0, "passive": 4.0}
_ELEMENTS = 1000
"""At most how many there are at a refinement of 1."""
_TOE = 0.05
"""In heights: the distance from the toe within which the strain rate is taken as about even."""
_SAMPLE = 0.05
"""The side of the square that a sample averages over, in heights."""


@dataclass(frozen=True)
class EarthPressure(GradedCollapse):
    """The force in kN/m on a smooth, rigid, vertical wall that slides away from level ground (active) or into it.

    For uniform soil it is Rankine's ½ γ H² K ∓ 2 c H √K, where K = tan²(45° ∓ φ/2) and the upper signs are for the
    active side. The soil's properties may each be a number, a distribution or a random field.

    Attributes:
        side: "active" or "passive".
        height: H in m, above 0. It cannot be uncertain.
        unit_weight: γ in kN/m³, 0 or more.
        cohesion: c in kPa, 0 or more.
        tan_phi: The tangent of the friction angle, from 0 to 2.
        sample: Where the soil is tested: the distance from the wall and the depth, in m. With it, the response is the
            true force over Rankine's for the soil found there.
        refinement: 0.25 or more. 2 halves the elements' size. Without it, `auto` answers for the converged mesh.
        dilation: ψ in degrees, from 0 to 90. Where it is above φ it acts as φ. None for associated flow, ψ = φ.
    """

    feels_dilation = True
    dimensions = ("height",)

    side: Literal["active", "passive"]
    height: Positive
    unit_weight: NonNegative
    cohesion: Strength = 0.0
    tan_phi: Strength = 0.0
    sample: Sequence[float] | None = None
    refinement: float = USUAL_REFINEMENT
    dilation: Dilation = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.side not in ("active", "passive"):
            raise InputError(f"side is {self.side!r}, but must be 'active' or 'passive'.")
        if self.sample is not None and (np.shape(self.sample) != (2,) or not all(map(is_number, self.sample))):
            raise InputError("sample must be two numbers in m: the distance from the wall, and the depth.")

    @property
    def label(self) -> str:  # type: ignore[override]
        return f"{self.side} force" if self.sample is None else f"ratio of true to predicted {self.side} force"

    @property
    def unit(self) -> str:  # type: ignore[override]
        return "kN/m" if self.sample is None else ""

    def cells(self, medians: Values) -> dict[str, Cells]:
        """The sample is a last cell of its own, so that its scatter does not depend on the mesh."""
        found = super().cells(medians)
        if self.sample is None:
            return found
        side = _SAMPLE * medians["height"]
        columns = zip(astuple(found["tan_phi"]), (*self.sample, side, side), strict=True)
        return dict.fromkeys(found, Cells(*(np.r_[column, last] for column, last in columns)))

    def review(self, typical: Values) -> list[Doubt]:
        found = super().review(typical)
        if self.side == "active" and np.median(typical["cohesion"]) > 0:
            message = (
                "Cohesive soil pulls on the top of an active wall, and the force counts that pull. If the soil can "
                "crack, the force is higher: leave the cohesion out for a safe value."
            )
            found.append(Doubt("tension-on-wall", message))
        return found + self._boundary_doubts("the mesh's side, which alters the force")

    @property
    def _sign(self) -> float:
        """The direction in which the wall moves. The ground is on its right."""
        return 1.0 if self.side == "passive" else -1.0

    def _mesh(self) -> Mesh:
        check_size(_ELEMENTS, LOWER_REFINEMENT, self.refinement)
        first, growth, largest = np.array([_FIRST, _GROWTH, _LARGEST]) / self.refinement
        width = _WIDTH[self.side]
        # The mechanism lies in the nearer half and above the toe, so elements may grow larger elsewhere.
        near = graded(width / 2, first, growth, largest * width / 3)
        far = width / 2 + graded(width / 2, near[-1] - near[-2], growth / 2)
        above_toe = graded(1.0, first, growth, largest)
        below_toe = -graded(_BELOW, first, 1.5 * growth)
        mesh = Mesh.of(self.height * grid(np.r_[near, far[1:]], np.r_[below_toe[:0:-1], above_toe] - 1))
        right, deepest = mesh.x.max(), -mesh.y.min()
        if self.sample is not None and not (0 <= self.sample[0] <= right and 0 <= self.sample[1] <= deepest):
            raise InputError(
                f"the sample at {list(self.sample)} is outside the ground, which reaches {right:g} m from the wall and "
                f"{deepest:g} m down. Move it."
            )
        return mesh

    def _limit_problem(self, mesh: Mesh) -> LimitProblem:
        # Only elements above the toe follow the wall, so the soil can slip past the toe.
        wall = horizontal((mesh.x == 0) & (mesh.centres[:, 1:] > -self.height))
        x, y = mesh.centres.T / self.height
        # Strain gathers at the toe.
        distance = np.hypot(x, y + 1) + _TOE
        return LimitProblem.of_rigid_body(
            mesh, mesh.boxed() & ~wall, wall, force=self._sign, relative_stiffness=distance
        )

    def _property(self, name: str, mesh: Mesh) -> Array:
        return super()._property(name, mesh)[: len(mesh)]  # Without the sample's cell.

    def _response_scale(self) -> Array | float:
        if self.sample is None:
            return self._sign
        cohesion, tan_phi, unit_weight = (np.atleast_2d(getattr(self, name))[-1] for name in SOIL)
        root_k = np.hypot(1.0, tan_phi) + self._sign * tan_phi  # tan(45° ± φ/2) = sec φ ± tan φ
        rankine = unit_weight * (self.height * root_k) ** 2 / 2 + self._sign * 2 * cohesion * self.height * root_k
        return self._sign / np.where(rankine > 0, rankine, np.nan)
