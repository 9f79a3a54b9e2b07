import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import fragility as fr
from fragility.fem.collapse import solver as collapse
from fragility.fem.collapse.limit_problem import hourglass_pattern
from fragility.fem.collapse.model import FIELD_TOLERANCE
from fragility.parts import sliced


def field(mean, cov=0.4, length=0.7):
    return fr.Field(fr.LogNormal(mean, cov=cov), length)


@pytest.fixture(scope="module")
def slope():
    problem = fr.Problem(fr.Slope(1, 35, 20, field(2), field(0.3), refinement=0.4), below=1)
    values = sliced(problem.typical, slice(100))
    return problem.model, values, problem.model(values)


def limit_by_linear_programming(model, soil, reduction=1.0, sides=48):
    """The largest multiple of the live load, with Mohr's circle as a polygon that is within 0.11% of it."""
    problem = model._prepared.problem
    elements, points = problem.elements, problem.elements.weights.size
    forces = elements.strain_matrices() * elements.weights[..., None, None]
    rows, columns = np.broadcast_arrays(
        elements.unknowns.reshape(-1, 1, 1, 16), np.arange(3 * points).reshape(-1, 4, 3, 1)
    )
    balance = sparse.csr_array((forces[rows >= 0], (rows[rows >= 0], columns[rows >= 0])))
    linear = sparse.block_diag(
        [np.kron(row, [1, 0, 0])[None] for row in hourglass_pattern(elements) * elements.weights]
    )
    cohesion, tan_phi = (np.repeat(x[0], 4) / reduction for x in soil[:2])
    cos, angles = 1 / np.hypot(1, tan_phi), np.arange(sides) * 2 * np.pi / sides
    circle = np.c_[np.cos(angles), np.sin(angles)] / np.cos(np.pi / sides) ** 0.5
    faces = sparse.block_diag([np.c_[np.full(sides, sin), circle] for sin in tan_phi * cos])
    found = linprog(
        np.r_[np.zeros(3 * points), -1],
        sparse.hstack([faces, np.zeros((faces.shape[0], 1))]),
        np.repeat(cohesion * cos, sides),
        sparse.block_array([[balance, -problem.live_load[:, None]], [linear, None]]),
        np.r_[soil.dead_load[0], np.zeros(linear.shape[0])],
        bounds=(None, None),
        method="highs-ipm",
    )
    # With no solution, the soil cannot carry its weight under any live load.
    return -found.fun if found.success else -np.inf


@pytest.mark.parametrize(
    "model",
    [
        fr.Block(1, 1.5, field(100), field(0.5), elements=(4, 6)),
        fr.EarthPressure("passive", 1, field(20, 0.1), field(3), field(0.5), refinement=0.25),
    ],
)
def test_the_collapse_load_is_that_of_linear_programming(model):
    problem = fr.Problem(model, below=1)
    values = sliced(problem.typical, slice(1, 2))
    exact = limit_by_linear_programming(problem.model, problem.model.soil(values))
    assert problem.model(values)[0] == pytest.approx(exact, rel=FIELD_TOLERANCE)


def test_linear_programming_brackets_the_factor_of_safety():
    problem = fr.Problem(fr.Slope(1, 35, 20, field(2), field(0.3), depth_ratio=1, refinement=0.25), below=1)
    values = sliced(problem.typical, slice(1, 2))
    factor, soil = problem.model(values)[0], problem.model.soil(values)
    spare = [limit_by_linear_programming(problem.model, soil, factor * (1 + s * FIELD_TOLERANCE)) for s in (-1, 1)]
    assert spare[0] > 0 > spare[1]


def test_a_draw_does_not_depend_on_its_lane_or_neighbours(slope):
    model, values, factors = slope
    np.testing.assert_array_equal(model(sliced(values, slice(None, None, -3))), factors[::-3])
    np.testing.assert_array_equal(model(sliced(values, slice(70, 71))), factors[70:71])


def test_threads_and_a_pickled_model_agree(slope):
    model, values, factors = slope
    with ThreadPoolExecutor(2) as pool:
        parts = pool.map(pickle.loads(pickle.dumps(model)), [sliced(values, slice(n, n + 20)) for n in (0, 20, 40)])
    np.testing.assert_array_equal(np.concatenate(list(parts)), factors[:60])


def test_deciding_is_quicker_and_on_the_right_side(slope):
    model, values, factors = slope
    threshold = float(np.quantile(factors, 0.3))
    quick = model.deciding(threshold)
    decided, extras = quick.observed(values)
    np.testing.assert_array_equal(decided < threshold, factors < threshold)
    np.testing.assert_array_equal(np.isfinite(extras["sliding_volume"]), factors < threshold)
    spent = [sum(outcome.iterations for outcome in each.outcomes(values)) for each in (quick, model)]
    assert spent[0] < 0.7 * spent[1]


def test_deciding_is_right_for_draws_just_beside_the_threshold(slope):
    model, values, factors = slope
    # The factor of safety is in proportion to strength, so scaling each draw puts it 0.7% from 1.
    wanted = np.resize([0.993, 1.007], len(factors))
    near = {**values, **{name: values[name] * wanted / factors for name in ("cohesion", "tan_phi")}}
    np.testing.assert_array_equal(model.deciding(1.0)(near) < 1, wanted < 1)


def test_a_draw_that_runs_out_of_iterations_is_undecided(slope, monkeypatch):
    model, values, factors = slope
    needed = np.array([iterations for _, iterations in sorted((o.draw, o.iterations) for o in model.outcomes(values))])
    monkeypatch.setattr(collapse, "MOST_ITERATIONS", most := np.sort(needed)[50])
    found = model(values)
    np.testing.assert_array_equal(found[needed <= most], factors[needed <= most])
    undecided = np.isnan(found)
    assert undecided.any()
    assert found[~undecided] == pytest.approx(factors[~undecided], rel=2 * FIELD_TOLERANCE)


def test_a_restart_decides_slopes_whose_factor_cycles():
    clay = fr.Slope(1, 35, 20, field(5), depth_ratio=1, refinement=0.25)
    model = fr.Problem(clay, below=1).model
    # One very weak element, in each place in turn. On the face, its fall competes with a deep slide.
    values = {name: entry.value for name, entry in clay.inputs().items()}
    values["cohesion"] = np.where(np.eye(len(model.mesh)), 0.1, 5.0)
    restarted = [outcome for outcome in model.outcomes(values) if outcome.iterations > collapse.MOST_ITERATIONS]
    decided = [outcome for outcome in restarted if np.isfinite(outcome.answer)]
    assert len(decided) > len(restarted) / 2
    for outcome in decided:
        soil = model.soil(sliced(values, slice(outcome.draw, outcome.draw + 1)))
        spare = [limit_by_linear_programming(model, soil, outcome.answer * share) for share in (0.98, 1.02)]
        assert spare[0] > 0 > spare[1]


def test_a_draw_with_nan_is_undecided_and_spoils_no_other(slope):
    model, values, factors = slope
    spoilt = {**values, "cohesion": values["cohesion"].copy()}
    spoilt["cohesion"][5, 2] = np.nan
    np.testing.assert_array_equal(model(spoilt), np.where(np.arange(100) == 2, np.nan, factors))


@pytest.mark.slow
def test_the_kernel_runs_on_a_processor_with_no_wide_vectors(tmp_path):
    script = "import fragility as f; p = f.Problem(f.Block(1, 1, 100, 0.75), below=1); print(p.model(p.typical)[0])"
    plain = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.run([sys.executable, "-c", script], env=plain, capture_output=True, text=True, check=True)
    assert float(printed.stdout) == pytest.approx(400, rel=1e-3)
    assert list(tmp_path.rglob("kernel.advance*.nbc"))
