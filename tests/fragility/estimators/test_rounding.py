import pytest

import fragility as fr
from fragility.estimators.registry import estimate

VARIABLES = {"x": fr.LogNormal(7, cov=0.3), "y": fr.LogNormal(0.3, cov=0.3)}
ROUNDED = ["12.7 * (x * y) / x / y", "(x + y) - x - y"]


@pytest.mark.parametrize("formula", [*ROUNDED, "12.7 + 0 * x * y"])
def test_a_constant_response_has_no_sobol_indices(formula):
    found = fr.sobol_indices(fr.Problem(formula, above=20, **VARIABLES), samples=512, seed=1)
    assert not found["reliable"]
    assert all(found[name].isnull().all() for name in ("first", "total", "group_total", "total_se"))


@pytest.mark.parametrize("method", ["mc", "form", "fosm", "sosm", "pem", "clt"])
@pytest.mark.parametrize(("formula", "limit"), list(zip(ROUNDED, [12.7, 0.0], strict=True)))
def test_no_method_ranks_variables_by_rounding_error(method, formula, limit):
    found = estimate(method, fr.Problem(formula, above=limit, **VARIABLES), samples=500, seed=1)
    assert not found["reliable"].item()
    assert found["importance"].isnull().all()
    assert found["share"].isnull().all()


@pytest.mark.parametrize("formula", ["1e-18 * x * y", "1e10 + x * y"])
def test_a_small_but_true_variation_keeps_its_indices(formula):
    found = fr.sobol_indices(fr.Problem(formula, above=0, **VARIABLES), samples=4096, seed=1)
    assert found["reliable"]
    assert found["first"].values == pytest.approx(0.48, abs=0.04)
