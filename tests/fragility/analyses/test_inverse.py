import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import fragility as fr
from calib import InputError

RATIO = fr.Problem("R / S", R=fr.LogNormal(10, cov=0.2), S=fr.LogNormal(4, cov=0.3), below=[1.0, 1.5])


def exact_load(beta):
    r, s = np.log1p(0.2**2), np.log1p(0.3**2)
    return 10 * np.exp((s - r) / 2 - beta * np.sqrt(r + s)) / RATIO.thresholds


@settings(max_examples=8)
@given(st.floats(-2, 7))
def test_the_load_for_a_target_matches_the_closed_form(beta):
    found = fr.design(RATIO, fr.Target("S", beta=beta), "form")
    assert found["value"].values == pytest.approx(exact_load(beta), rel=1e-3)
    assert found["reliable"].all()
    assert (found["safe_side"] == "below").all()


def test_a_sampled_design_has_an_honest_error():
    target, one = fr.Target("S", pf=0.01), RATIO.with_limit(1.0)
    found = [fr.design(one, target, "mc", samples=20_000, seed=seed) for seed in range(12)]
    scores = [(d["value"].item() - exact_load(-special.ndtri(0.01))[0]) / d["value_se"].item() for d in found]
    assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 1.8


def test_a_constant_that_starts_at_zero_and_a_given_range():
    problem = fr.Problem("x + margin", x=fr.Normal(0, 50), margin=0, below=0)
    for between in (None, [0, 1000]):
        found = fr.design(problem, fr.Target("margin", beta=3, between=between), "form")
        assert (found["value"].item(), found["safe_side"].item()) == (pytest.approx(150, rel=1e-3), "above")


@pytest.mark.parametrize("target", [fr.Target("S", beta=6), fr.Target("S", beta=3, between=[3, 4])])
def test_a_target_out_of_reach_gives_no_number(target):
    found = fr.design(fr.Problem("R - S", R=fr.Normal(5, 1), S=fr.LogNormal(2, cov=0.1), below=0), target, "form")
    assert np.isnan(found["value"].item())
    assert not found["reliable"].item()
    assert "no value from" in found.attrs["warnings"]


def test_a_target_beyond_the_samples_is_flagged():
    found = fr.design(RATIO, fr.Target("S", pf=1e-7), "mc", samples=2000, seed=1)
    assert not found["reliable"].any()


def test_a_jump_in_pf_is_flagged():
    problem = fr.Problem("x + where(k > 2, 4, 1)", x=fr.Normal(0, 1), k=1, below=0)
    assert "jumps" in fr.design(problem, fr.Target("k", beta=3), "form")["reason"].item()


@pytest.mark.parametrize("given", [{}, {"pf": 0.1, "beta": 1}, {"pf": 0}, {"pf": 5}, {"beta": 3, "between": [2, 1]}])
def test_a_senseless_target_is_refused(given):
    with pytest.raises(InputError):
        fr.Target("S", **given)


def test_a_truncated_normal_is_read_and_set_by_its_mean_before_the_cut():
    problem = fr.Problem("x", x=fr.TruncatedNormal(1, 2, lower=0), above=3.0)
    beta = fr.form(problem)["beta"].item()
    assert problem.value_of("x") == 1
    assert fr.form(problem.at("x", problem.value_of("x")))["beta"].item() == beta
    assert fr.design(problem, fr.Target("x", beta=beta), "form")["value"].item() == pytest.approx(1, abs=0.01)


def test_a_doubt_that_arises_only_at_the_solution_says_where():
    layer = fr.Layer(2.0, 18.0, fr.Modulus(fr.LogNormal(1000, cov=0.1)))
    problem = fr.Problem(fr.Settlement(fr.UniformLoad(50.0), [layer]), above=1.5)
    found = fr.design(problem, fr.Target("load.pressure", pf=0.1), "form")
    assert not problem.doubts
    assert f"With load.pressure = {found['value'].item():.4g}: Layer 1 has a strain of" in found.attrs["warnings"]
