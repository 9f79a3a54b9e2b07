import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve

from fragility.fem.collapse.factor import PANEL, factored
from fragility.fem.collapse.slope_mesh import slope_mesh
from fragility.fem.element import Elements
from fragility.fem.mesh import Mesh, grid, vertical


def product(factor):
    """L D Lᵀ."""
    panels = len(factor.inverses)
    columns = PANEL * np.repeat(np.arange(panels), np.diff(factor.starts))[:, None] + np.arange(PANEL)
    below = (factor.entries.ravel(), (np.repeat(factor.rows, PANEL), columns.ravel()))
    lower = sparse.csr_array(below, shape=(PANEL * panels,) * 2) + sparse.eye_array(PANEL * panels)
    return (lower @ sparse.block_diag(list(np.linalg.inv(factor.inverses))) @ lower.T).tocsr()


def check(elements, seed):
    rng = np.random.default_rng(seed)
    matrices = rng.lognormal(size=(len(elements.mesh), 1, 1)) * (elements.stiffnesses(3.0, 1.0) + 0.01 * np.eye(16))
    stiffness, loads = elements.assembled(matrices), rng.standard_normal(elements.size)
    factor, rows, displacement = factored(elements, matrices, loads)
    assert abs(product(factor)[rows][:, rows] - stiffness).max() < 1e-5 * stiffness.max()
    assert displacement == pytest.approx(spsolve(stiffness, loads), abs=1e-8)
    return factor, stiffness


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(1, 14), st.integers(1, 14), st.integers(0, 100))
def test_the_factor_of_any_grid_under_a_rigid_plate_is_its_stiffness(columns, rows, seed):
    mesh = Mesh.of(grid(np.arange(columns + 1.0), np.arange(rows + 1.0)))
    check(Elements.of(mesh, mesh.boxed(), [vertical((mesh.y == rows) & (mesh.x < 0.7 * columns))]), seed)


def test_a_leaning_graded_mesh_has_about_as_little_fill_as_by_minimum_degree():
    mesh = slope_mesh(10, 26.57, 2, [3.0], 1)
    factor, stiffness = check(Elements.of(mesh, mesh.boxed()), seed=1)
    peer = splu(stiffness, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    assert factor.entries.size < 1.1 * peer.L.nnz
