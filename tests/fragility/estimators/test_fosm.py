from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fragility as fr
from calib.errors import InputError
from fragility.estimators.core import differences
from fragility.estimators.fosm import fosm
from fragility.models.formula import Formula

# Overconsolidated clay under 30 kPa, from an effective stress of 13 kPa.
CLAY = "(0.12*log10(min(13 + pop, 43)/13) + 1.5*log10(max(43/(13 + pop), 1))) * 5/3.5"


@dataclass(frozen=True)
class Costly(Formula):
    costly = True


def test_the_difference_spans_one_sd_unless_a_tangent_is_asked_for():
    problem = fr.Problem("exp(x)", x=fr.Normal(0, 0.5), above=2)
    secant, tangent = fosm(problem), fosm(problem, tangent=True)
    assert [secant["mean"], secant.sd, tangent.sd] == pytest.approx([1, np.sinh(0.5), 0.5])
    assert secant.evaluations - secant.check_evaluations == 3


def test_the_tangent_matches_openturns():
    ot = pytest.importorskip("openturns")
    law = ot.Normal([3.0, 2.0], [0.3, 0.4], ot.CorrelationMatrix([[1, 0.6], [0.6, 1]]))
    response = ot.CompositeRandomVector(ot.SymbolicFunction(["a", "b"], ["a^2 / (1 + b)"]), ot.RandomVector(law))
    variables = {"a": fr.Normal(3, 0.3), "b": fr.Normal(2, 0.4), "correlation": fr.Correlation(("a", "b"), 0.6)}
    result, peer = (
        fosm(fr.Problem("a**2 / (1 + b)", above=4, **variables), tangent=True),
        ot.TaylorExpansionMoments(response),
    )
    assert result.sd**2 == pytest.approx(peer.getCovariance()[0, 0])
    assert result.share.values[0] == pytest.approx(list(peer.getImportanceFactors()), abs=1e-6)


@given(st.floats(0.05, 0.9), st.floats(0.3, 3), st.sampled_from(["above", "below"]))
def test_the_lognormal_fit_is_exact_for_a_lognormal(cov, limit, side):
    result = fosm(fr.Problem("2*x", x=fr.LogNormal(0.5, cov=cov), **{side: limit}), fit="lognormal")
    exact = stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=1 / np.sqrt(1 + cov**2))
    assert result.pf.item() == pytest.approx(exact.sf(limit) if side == "above" else exact.cdf(limit))


def test_shares_are_those_of_the_variance():
    result = fosm(fr.Problem("a + 2*b", a=fr.LogNormal(5, 3), b=fr.Gumbel(5, 2), above=20))
    assert result.share.values[0] == pytest.approx([9 / 25, 16 / 25])


def test_the_tail_is_flagged_only_where_the_fit_is_wrong():
    problem = fr.Problem("x", x=fr.LogNormal(1, cov=0.3), above=[1.1, 2.2])
    assert fosm(problem).reliable.values.tolist() == [True, False]
    assert fosm(problem, fit="lognormal").reliable.all()


@pytest.mark.parametrize("pop", [25, 30, 36])
def test_a_load_that_ends_near_the_preconsolidation_stress_is_a_kink(pop):
    result = fosm(fr.Problem(CLAY, pop=fr.LogNormal(pop, cov=0.3), above=0.15))
    assert "kink within one sd of the mean of pop" in result.reason.item()


def test_a_load_far_past_the_preconsolidation_stress_is_safe():
    assert fosm(fr.Problem(CLAY, pop=fr.LogNormal(10, cov=0.3), above=0.68)).reliable.item()


@pytest.mark.parametrize(
    ("response", "x", "fit", "words"),
    [
        ("exp(x)", fr.Normal(0, 0.8), "normal", "strongly curved"),
        ("x", fr.LogNormal(1, cov=1.2), "normal", "x is outside the range"),
        ("log(x)", fr.Normal(1, 1.5), "normal", "with x one sd from its mean"),
        ("x", stats.t(2), "normal", "no finite mean and sd"),
        ("x", fr.Normal(-1, 1), "lognormal", "no lognormal"),
    ],
)
def test_the_reason_names_the_cause(response, x, fit, words):
    assert words in fosm(fr.Problem(response, x=x, above=2), fit=fit).reason.item()


def test_a_costly_model_is_checked_at_three_thresholds():
    variables = {"a": fr.LogNormal(1, cov=0.3), "b": fr.Normal(0, 0.1), "above": np.linspace(0.9, 2.5, 40)}
    result, thorough = fosm(fr.Problem(Costly("a + b"), **variables)), fosm(fr.Problem("a + b", **variables))
    assert result.evaluations < 400
    assert result.reliable[0]
    assert not (result.reliable & ~thorough.reliable).any()


def test_an_unknown_fit_is_refused():
    with pytest.raises(InputError, match="'normal' or 'lognormal'"):
        fosm(fr.Problem("x", x=fr.Normal(0, 1), above=1), fit="gumbel")


def test_the_arithmetic_broadcasts_over_scenarios():
    mean, sd = np.random.default_rng(0).uniform(1, 2, (2, 4, 5, 2))
    points = differences.axis_points(mean, sd)
    values = points[..., 0] ** 2 + 3 * points[..., 1]
    first, second = 2 * mean[..., 0] * sd[..., 0], 3 * sd[..., 1]
    variance = differences.first_order_variance(differences.slopes(values), np.array([[1, 0.5], [0.5, 1]]))
    assert variance == pytest.approx(first**2 + second**2 + first * second)
    assert differences.bends(values).sum(axis=-1) == pytest.approx(sd[..., 0] ** 2)


def test_a_tangent_needs_no_point_one_sd_out():
    problem = fr.Problem("x", x=fr.LogNormal(1, cov=1.2), above=2)
    assert fosm(problem, fit="lognormal").reason_code.item() == "outside-range"
    assert fosm(problem, fit="lognormal", tangent=True).reason_code.item() != "outside-range"


@pytest.mark.parametrize(("factor", "code"), [(0.5, ""), (0.9, "moments-differ")])
def test_an_interaction_that_adds_a_fifth_to_the_sd_is_flagged(factor, code):
    # The sd is √(1 + factor²), and FOSM's is 1. At the median both give one half.
    problem = fr.Problem(f"a + {factor} * b * c", variables=dict.fromkeys("abc", fr.Normal(0, 1)), above=0)
    assert fosm(problem).reason_code.item() == code


def test_a_failure_region_off_the_lines_is_seen_in_the_count():
    result = fosm(fr.Problem("where(x < -2.2, 3.2, x)", x=fr.Normal(0, 1), above=3))
    assert result.reason_code.item() == "fit-wrong"


@pytest.mark.parametrize("limit", [{"above": 6.02}, {"above": 9.0}, {"above": 3.0}, {"below": 3.0}, {"below": -1.0}])
def test_a_tiny_spread_far_from_the_limit_is_not_flagged(limit):
    problem = fr.Problem("a * b", a=fr.LogNormal(2, cov=1e-4), b=fr.LogNormal(3, cov=1e-4), **limit)
    assert fr.fosm(problem)["reliable"].item()


@pytest.mark.parametrize("formula", ["a + exp(9 * (a - 4))", "a + exp(9 * (b - 4))"])
def test_a_limit_that_only_seems_far_is_flagged(formula):
    assert not fr.fosm(fr.Problem(formula, a=fr.Normal(0, 1), b=fr.Normal(0, 1), above=100.0))["reliable"].item()
