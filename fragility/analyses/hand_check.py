"""A layered settlement at its median inputs, in slices that a checker can add up by hand.

Primary settlement here is that under all the stages together once all flow has ended, with no creep, no vacuum, no
submergence and no removal of load.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from calib.units import Array
from fragility.models.base import at_median
from fragility.models.laws.base import Law
from fragility.models.laws.calibrated import Calibrated
from fragility.models.laws.classical import Modulus
from fragility.models.laws.site_soil import SiteSoil
from fragility.models.settlement.column import Column
from fragility.models.settlement.depth_rule import DepthRule, LayerMesh, slices
from fragility.models.settlement.layers import LEAST_STRESS, Stratum
from fragility.models.settlement.mesh import founding_levels, layer_meshes
from fragility.models.settlement.model import Settlement
from fragility.parts import Values, sliced
from fragility.problem import Problem

_TOLERANCE = 0.005
"""The error that the midpoint rule may leave, summed over the slices without sign, as a share of the settlement."""
_PARTS = 8
"""A slice's error is judged against its own sum over this many equal parts."""
_MOST_HALVINGS = 40
_MESH_DRAWS = 48
_NO_RANGE = 1e-9
"""Two stresses whose ratio is nearer 1 than this have no slope between them."""


@dataclass(frozen=True)
class Slice:
    """A slice of a layer, with its values at mid-depth. What its law does not have or does not reach is NaN.

        compression = factor × thickness × ε
        ε = [Cs log₁₀(σ′p / σ′₀) + Cc log₁₀(σ′ / σ′p)] / (1 + e0),    or    ε = (σ′p − σ′₀) / Mr + (σ′ − σ′p) / M

    A law without e0 takes it as 0, and σ′p counts only up to the final stress σ′.

    Attributes:
        layer: The layer's number, from 1.
        top: Its depth in m.
        thickness: In m.
        initial: σ′₀ in kPa.
        added: Δσ in kPa.
        preconsolidation: σ′p in kPa.
        e0: The void ratio at σ′₀.
        reloading: Cs or Mr. For a law that curves, it is the chord from σ′₀ to σ′p.
        virgin: Cc or M. For a law that curves, it is the chord from σ′p to σ′.
        by_modulus: Whether those two are moduli in kPa.
        factor: All that multiplies the strain of the median soil: the field factor, the allowance for scatter and
            model error, and the share of the slice that is above the cut-off.
        compression: In m.
        parameters: Those of a calibrated law, by name.
    """

    layer: int
    top: float
    thickness: float
    initial: float
    added: float
    preconsolidation: float
    e0: float
    reloading: float
    virgin: float
    by_modulus: bool
    factor: float
    compression: float
    parameters: dict[str, float] = field(default_factory=dict)


def hand_slices(problem: Problem) -> list[Slice]:
    """The slices from the surface down. There are none if the model is not a layered settlement, or is undefined."""
    if not isinstance(problem.model, Settlement):
        return []
    values = sliced(problem.typical, slice(1))
    model = problem.model.bound(values)
    strata = model.strata(values)
    with np.errstate(all="ignore"):
        column = _column(model, strata, _edges(model, strata))
        found = list(_slices(column))
    return found if np.isfinite([each.compression for each in found]).all() else []


def primary_settlements(problem: Problem, *draws: Values) -> list[Array]:
    """In m, for each set of draws of a layered settlement's inputs, by the model's converged integral over depth."""
    assert isinstance(problem.model, Settlement)
    few, found = sliced(problem.typical, slice(_MESH_DRAWS)), []
    typical = problem.model.bound(few)
    with np.errstate(all="ignore"):
        meshes = layer_meshes(typical, typical.strata(few), for_flow=False)
        for values in draws:
            model = problem.model.bound(values)
            column = Column(model.strata(values), meshes, model.all_stages, model.cut_off)
            found.append(column.settlement(column.strains(column.full_stress())))
    return found


def _column(model: Settlement, strata: Sequence[Stratum], edges: Sequence[Array]) -> Column:
    """The ground in slices with these edges, which are shares of each layer's thickness."""
    meshes = [LayerMesh.of(DepthRule((each[1:] + each[:-1]) / 2, np.diff(each))) for each in edges]
    return Column(strata, meshes, model.all_stages, model.cut_off)


def _compressions(column: Column) -> list[Array]:
    """Of each slice of each layer, in m."""
    layers = zip(column.strata, column.meshes, column.strains(column.full_stress()), strict=True)
    return [at_median(stratum.layer.thickness) * mesh.rule.weights * strain[:, 0] for stratum, mesh, strain in layers]


def _edges(model: Settlement, strata: Sequence[Stratum]) -> list[Array]:
    """Few slices that are enough: the one with the greatest error is halved until the errors are small.

    A layer that the model itself takes in equal slices keeps those.
    """
    edges = [
        slices(stratum.slices).edges if stratum.slices else np.array([0.0, *founding_levels(model, stratum), 1.0])
        for stratum in strata
    ]
    free = [at for at, stratum in enumerate(strata) if not stratum.slices]
    for _ in range(_MOST_HALVINGS if free else 0):
        finer = [_subdivided(each) if at in free else each for at, each in enumerate(edges)]
        coarse, fine = (_compressions(replace(_column(model, strata, x), scatter=False)) for x in (edges, finer))
        errors = {at: np.abs(coarse[at] - fine[at].reshape(-1, _PARTS).sum(axis=1)) for at in free}
        if not sum(each.sum() for each in errors.values()) > _TOLERANCE * sum(np.abs(each).sum() for each in fine):
            break
        worst = max(free, key=lambda at: errors[at].max())
        row = errors[worst].argmax()
        edges[worst] = np.insert(edges[worst], row + 1, edges[worst][row : row + 2].mean())
    return edges


def _subdivided(edges: Array) -> Array:
    return np.append([np.linspace(*pair, _PARTS, endpoint=False) for pair in pairwise(edges)], 1.0)


def _slices(column: Column) -> Iterator[Slice]:
    stresses = column.full_stress()
    layers = zip(column.strata, column.meshes, column.points, column.rows, _compressions(column), strict=True)
    for number, (stratum, mesh, points, rows, compressions) in enumerate(layers, 1):
        law, initial, added = points.law, points.initial, stresses[rows]
        if isinstance(law, SiteSoil):
            law = replace(law, pointwise=True).points(initial)
        thickness = at_median(stratum.layer.thickness)
        heights = thickness * mesh.rule.weights[:, None]
        columns = _state(law, initial, added)
        unfactored = heights * columns.pop("strain")
        columns |= {
            "top": at_median(stratum.top) + thickness * mesh.rule.edges[:-1, None],
            "thickness": heights,
            "factor": np.where(unfactored == 0, 1.0, compressions[:, None] / unfactored),
            "compression": compressions[:, None],
        }
        parameters = law.values(initial) if isinstance(law, Calibrated) else {}
        for row in range(len(heights)):
            own, of_law = (
                {name: float(np.broadcast_to(x, heights.shape)[row, 0]) for name, x in each.items()}
                for each in (columns, parameters)
            )
            yield Slice(number, by_modulus=isinstance(law, Modulus), parameters=of_law, **own)


def _state(law: Law, initial: Array, added: Array) -> dict[str, Array]:
    """The stresses, e0 and the two slopes of a law at some points, and the strain that they give."""
    final = np.maximum(initial + added, LEAST_STRESS * initial)
    preconsolidation = np.maximum(law.yield_stress(initial), initial)
    corner = np.minimum(preconsolidation, final)
    at_corner, at_end = (_strain(law, initial, stress) for stress in (corner, final))
    e0 = law.point_e0 if isinstance(law, Calibrated) else law.void_ratio()

    def slope(low: Array, high: Array, strain: Array) -> Array:
        if isinstance(law, Modulus):
            found = (high - low) / strain
        else:
            found = strain * (1 if e0 is None else 1 + e0) / np.log10(high / low)
        return np.where(np.abs(high / low - 1) > _NO_RANGE, found, np.nan)

    return {
        "initial": initial,
        "added": final - initial,
        "preconsolidation": preconsolidation,
        "e0": np.asarray(np.nan if e0 is None else e0),
        "reloading": slope(initial, corner, at_corner),
        "virgin": slope(corner, final, at_end - at_corner),
        "strain": at_end,
    }


def _strain(law: Law, initial: Array, stress: Array) -> Array:
    """From the `initial` stress to a greater or a lesser one, before any model error."""
    loaded, unloaded = np.maximum(stress, initial), np.minimum(stress, initial)
    if not isinstance(law, Calibrated):
        return law.strain(initial, loaded - initial) - law.rebound(initial, unloaded)
    e0 = law.point_e0
    fall = e0 - law.soil.law.loaded(law.values(initial), initial, loaded, e0, law.ff)
    return fall / (1 + e0) - law.swelling(initial, unloaded, None)
