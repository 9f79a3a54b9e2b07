import numpy as np
import pytest
from scipy.optimize import minimize

from fragility.fem.collapse import backend, kernel
from fragility.fem.collapse.lanes import LANES
from fragility.fem.collapse.limit_problem import FactoredProblem, LimitProblem, hourglass_pattern
from fragility.fem.element import Elements
from fragility.fem.mesh import Mesh, grid, vertical

COHESION, TAN_PHI, REDUCTION, POISSON = 3.0, 0.9, 1.5, 0.3


def nearest_within_yield(stress):
    """By a general optimiser, for a stress (p, d, t), in the norm of the elastic compliance."""
    c, phi = COHESION / REDUCTION, np.arctan(TAN_PHI / REDUCTION)
    trial = np.array([stress[0], np.hypot(*stress[1:])])
    p, radius = minimize(
        lambda x: (x - trial) ** 2 @ [1 - 2 * POISSON, 1],
        [0.0, 0.0],
        bounds=[(None, None), (0, None)],
        constraints={"type": "ineq", "fun": lambda x: c * np.cos(phi) - x[0] * np.sin(phi) - x[1]},
        tol=1e-10,
    ).x
    return np.r_[p, stress[1:] * radius / trial[1]]


def test_a_stress_returns_to_the_nearest_point_of_the_reduced_yield_surface():
    mesh = Mesh.of(grid(np.arange(2.0), np.arange(2.0)))
    block = LimitProblem.of_rigid_body(mesh, mesh.boxed(), vertical(mesh.y == 1), force=-1.0)
    problem = FactoredProblem.of(block, np.array([7.0]), POISSON)
    state = kernel.LaneState.blank(problem.body)
    state.cohesion[:], state.tan_phi[:], state.parameters[kernel.REDUCTION] = COHESION, TAN_PHI, REDUCTION
    state.stress[:3] = np.linspace(-12, 18, LANES), np.linspace(1, 6, LANES), np.linspace(-3, 2, LANES)
    before = state.stress[:3].T.astype(float)

    backend.fastest(problem.body, problem.factor)(problem.body, problem.factor, state, 1)

    expected = np.array([nearest_within_yield(stress) for stress in before])
    at_apex, elastic = np.abs(expected[:, 1]) < 1e-6, np.isclose(expected, before, atol=1e-4).all(axis=1)
    assert all(kind.any() for kind in (at_apex, elastic, ~at_apex & ~elastic))
    returned = before + (state.stress[:3].T - before) / kernel._FIRST_RELAXATION
    assert returned == pytest.approx(expected, abs=1e-4)


def test_the_hourglass_pattern_is_orthogonal_to_every_linear_field():
    mesh = Mesh.of(grid(np.arange(4.0), np.arange(3.0)) + np.random.default_rng(0).uniform(-0.3, 0.3, (3, 4, 2)))
    elements = Elements.of(mesh, mesh.boxed())
    pattern, (x, y) = hourglass_pattern(elements), np.moveaxis(elements.gauss_points, -1, 0)
    for field, product in ((1, 0), (x, 0), (y, 0), (pattern, 1)):
        assert (elements.weights * pattern * field).sum(axis=1) == pytest.approx(product, abs=1e-12)
