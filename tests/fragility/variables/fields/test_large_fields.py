import pickle
from dataclasses import astuple, dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fragility as fr
from calib import InputError
from fragility.estimators.core.demand import Demand
from fragility.fem.mesh import Mesh, graded, grid
from fragility.models.base import Model
from fragility.parts import Part, Real
from fragility.variables.fields.cells import Cells, FieldGeometry
from fragility.variables.fields.compiled_averages import Metric, covariance_among
from fragility.variables.fields.generator import MAX_CELLS, field_generator
from fragility.variables.fields.local_averages import covariance
from fragility.variables.fields.sequential import SequentialGenerator
from fragility.variables.spatial import MARKOV, CorrelationStructure

NOWHERE = Cells(*np.empty((4, 0)))
ERROR = {"markov": 0.005, "gaussian": 0.02}
LAYERED = CorrelationStructure((10, 2))


def graded_cells(refinement):
    """30 m by 10 m. The largest cells are about ten times as wide as the smallest."""
    size = np.array([0.15, 0.12, 1.5]) / refinement
    return Mesh.of(grid(graded(30, *size), graded(10, *size))).cells()


def regular_cells(columns, rows):
    return Mesh.of(grid(np.linspace(0, 30, columns + 1), np.linspace(0, 10, rows + 1))).cells()


def some(cells, step):
    return Cells(*np.array(astuple(cells))[:, ::step])


def linear_map(generator, points=0):
    """The matrices by which a generator multiplies its modes and the known values."""
    from_modes = generator(np.eye(generator.modes), np.zeros((points, 1)), [])
    return from_modes, generator(np.zeros((generator.modes, points)), np.eye(points), [])


@pytest.mark.parametrize(
    "structure",
    [
        LAYERED,
        CorrelationStructure((0.05, 0.05)),
        CorrelationStructure((3000, 3000)),
        CorrelationStructure((np.inf, 2)),
        CorrelationStructure((2, np.inf)),
        CorrelationStructure((10, 2), rotation=30),
        CorrelationStructure((np.inf, 4), rotation=-20),
        CorrelationStructure((10, 2), "gaussian"),
        CorrelationStructure((0.1, 0.1), "gaussian"),
        CorrelationStructure((100, 100), "gaussian"),
        CorrelationStructure((10, 2), "gaussian", rotation=30),
    ],
    ids=str,
)
@pytest.mark.long
def test_a_sequential_field_has_the_covariance_of_local_averages(structure):
    cells = graded_cells(1.9)
    factor, _ = linear_map(SequentialGenerator(structure, FieldGeometry(cells, NOWHERE, np.empty(0))))
    expected, sd = covariance(structure, some(cells, 61), cells), np.linalg.norm(factor, axis=1)
    assert np.abs((factor[::61] @ factor.T - expected) / np.outer(sd[::61], sd)).max() < ERROR[structure.model]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(-1, 2), st.floats(-1, 2), st.sampled_from(["markov", "gaussian"]), st.integers(0, 1000))
def test_the_compiled_covariance_is_that_of_any_rectangles_and_points(along, across, model, seed):
    structure = CorrelationStructure((10**along, 10**across), model)
    rectangles = np.random.default_rng(seed).uniform([0, 0, 0.1, 0.1], [4, 4, 1, 1], (12, 4))
    rectangles[:2, 2] = rectangles[1:3, 3] = 0.0
    cells = Cells(*rectangles.T)
    expected = np.tril(covariance(structure, cells, cells))
    assert covariance_among(Metric.of(structure), rectangles) == pytest.approx(expected, abs=2e-3)


def test_a_sequential_field_follows_simple_kriging_from_soundings():
    cells, depth = graded_cells(1.4), np.tile(np.linspace(0.1, 8, 100), 2)
    points, noise = Cells(np.repeat([3.0, 12.0], 100), depth, 0 * depth, 0 * depth), np.repeat([1e-4, 0.3], 100)
    from_modes, from_known = linear_map(SequentialGenerator(LAYERED, FieldGeometry(cells, points, noise)), len(noise))
    among, between = covariance(LAYERED, points, points) + np.diag(noise), covariance(LAYERED, points, some(cells, 7))
    weights = np.linalg.solve(among, between).T
    known = np.linalg.cholesky(among) @ np.random.default_rng(1).standard_normal(len(noise))
    assert from_known[::7] @ known == pytest.approx(weights @ known, abs=0.05)
    expected = covariance(LAYERED, some(cells, 7), some(cells, 7)) - weights @ between
    assert from_modes[::7] @ from_modes[::7].T == pytest.approx(expected, abs=0.01)


def test_a_field_refined_from_a_coarse_draw_keeps_that_draw_and_its_own_covariance():
    coarse, fine, noise = regular_cells(15, 10), regular_cells(45, 30), np.full(150, 1e-3)
    from_modes, from_known = linear_map(SequentialGenerator(LAYERED, FieldGeometry(fine, coarse, noise)), 150)
    from_draw = from_known @ np.linalg.cholesky(covariance(LAYERED, coarse, coarse) + np.diag(noise))
    factor = np.c_[from_modes, from_draw]
    assert np.abs(factor[::61] @ factor.T - covariance(LAYERED, some(fine, 61), fine)).max() < 0.01
    left_in_coarse_cells = from_modes.reshape(10, 3, 15, 3, -1).mean(axis=(1, 3))
    assert np.square(left_in_coarse_cells).sum(axis=-1).max() < 3e-3


def test_many_cells_need_only_a_mode_for_each_row_where_the_field_is_endless_along_it():
    cells, structure = regular_cells(200, 40), CorrelationStructure((np.inf, 2))
    factor, _ = linear_map(field_generator(structure, FieldGeometry(cells, NOWHERE, np.empty(0)), False))
    assert factor.shape == (8000, 40)
    assert factor[::997] @ factor.T == pytest.approx(covariance(structure, some(cells, 997), cells), abs=1e-6)


@dataclass(frozen=True)
class Section(Part, Model):
    """The mean of `a` over 30 m by 10 m."""

    a: Real
    columns: int = 120

    def cells(self, medians):
        return {"a": regular_cells(self.columns, 40)}

    def __call__(self, values):
        return values["a"].mean(axis=0)


def test_a_problem_with_a_large_field_is_sampled_and_can_be_sent_to_another_process():
    problem = fr.Problem(Section(fr.Field(fr.Normal(0, 1), [1e4, 2])), above=0.5)
    found = fr.mc(problem, 2000, seed=1)
    assert found["sd"].item() == pytest.approx(np.sqrt(MARKOV.variance_reduction(10 / 2)), rel=0.05)
    drawn = problem.joint.from_normal(np.random.default_rng(1).standard_normal((5, problem.joint.size)))
    assert pickle.loads(pickle.dumps(problem)).respond(drawn, 5) == pytest.approx(problem.respond(drawn, 5))


def test_few_draws_of_a_very_large_field_are_held_at_once():
    problem = fr.Problem(Section(fr.Field(fr.Normal(0, 1), [np.inf, 2]), columns=1000), above=0.5)
    assert problem.typical["a"].nbytes < 7e7
    assert Demand(problem).batch * 40_000 * 8 < 7e7


@pytest.mark.parametrize(("count", "uncertain"), [(MAX_CELLS + 1, False), (3000, True)])
def test_too_many_cells_are_refused(count, uncertain):
    geometry = FieldGeometry(Cells(*np.ones((4, count))), NOWHERE, np.empty(0))
    with pytest.raises(InputError, match=f"has {count:,} cells, and the limit is"):
        field_generator(LAYERED, geometry, uncertain)


def test_a_rotated_field_too_fine_for_its_cells_is_refused():
    geometry = FieldGeometry(graded_cells(0.7), NOWHERE, np.empty(0))
    with pytest.raises(InputError, match="cannot be integrated"):
        SequentialGenerator(CorrelationStructure((np.inf, 0.01), "gaussian", rotation=45), geometry)
