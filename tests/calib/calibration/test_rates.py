"""cv, Cα / Cc and the swelling index, on synthetic tests whose truth is known. Only the last two tests run a chain."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from scipy import stats

import calib
from calib.calibration.rates import draw_rates, reporting
from calib.calibration.soil import Soil, soil
from calib.inference.nested_normal import draw_nested
from calib.laws.index import INDEX
from calib.laws.steps import first_loading
from calib.records.boreholes import Borehole, LogInterval, is_organic
from calib.records.increments import creep_ratios, swelling_indices, virgin_cv

NO_REBOUND = replace(INDEX, rebound=None)
STRESS = np.array([10.0, 20, 40, 80, 160, 320, 640, 160, 40])


def synthetic(name="a", e0=1.0, cv=None, ratio=None, cs=None, **about):
    """A test with Cc = 0.3 e0 that yields at 40 kPa. `cv` and `ratio` may have a value for each reading."""
    cc, cs = 0.3 * e0, 0.04 * e0 if cs is None else cs
    slopes = np.array([cs, cs, cs, cc, cc, cc, cc, cs, cs])
    void_ratio = e0 - np.cumsum(slopes * np.diff(np.log10(STRESS), prepend=1.0))
    faster = np.where(slopes == cc, 1.0, 8.0)
    rates = {"cv": None if cv is None else cv * faster, "c_alpha": None if ratio is None else ratio * slopes / (1 + e0)}
    return calib.Specimen(name, STRESS, void_ratio, e0, **rates, **about)


def drawn(specimens, law=NO_REBOUND, size=4000, **more):
    data = calib.LabData(tuple(specimens), **more)
    return calib.Posterior("synthetic", draw_rates(data, law, size, np.random.default_rng(0)), law="index", data=data)


def median(posterior, name, **which):
    return posterior.draws[Soil(posterior, **which).pooled(name).median]


@seed(1)
@settings(max_examples=40, deadline=None)
@given(e0=st.floats(0.5, 15), cv=st.floats(1e-4, 1), ratio=st.floats(0.01, 0.1), share=st.floats(0.03, 0.12))
def test_the_steps_give_back_what_made_them(e0, cv, ratio, share):
    test = synthetic(e0=e0, cv=cv, ratio=ratio, cs=share * e0)
    np.testing.assert_allclose(virgin_cv(test), [cv] * 4)
    np.testing.assert_allclose(swelling_indices(test), [share * e0])
    for each in (test, first_loading(test)):
        assert creep_ratios(each).size >= 4
        np.testing.assert_allclose(creep_ratios(each), ratio)


def test_recompression_counts_if_it_is_all_there_is():
    assert virgin_cv(replace(synthetic(), cv=np.r_[np.nan, 0.3, [np.nan] * 6, 9.0])).tolist() == [0.3]


def test_values_that_are_lost_in_rounding():
    stress, void_ratio = np.array([10.0, 100, 1000, 100]), np.array([0.50, 0.49, 0.44, 0.44])
    test = calib.Specimen("a", stress, void_ratio, 0.5, c_alpha=np.full(4, 0.001))
    assert creep_ratios(test) == pytest.approx([0.001 * 1.5 / 0.05])
    assert swelling_indices(test) == pytest.approx([0.005])


def test_the_posterior_agrees_with_importance_sampling_from_the_prior():
    random, size = np.random.default_rng(0), 1_000_000
    values = [np.array([1.2, 1.5, 2.1]), np.array([0.3, 1.1]), np.empty(0)]
    design = np.array([[0.5, 0.3], [0.5, -0.4], [0.5, 0.8]])
    widenings = [(0.8, np.ones(2)), (0.2, np.array([4.0, 1.0]))]
    scale = np.where(random.random((size, 1)) < 0.8, widenings[0][1], widenings[1][1])
    coefficients = scale * random.standard_normal((size, 2))
    between, step = random.lognormal(np.log([0.4, 0.6]), 0.6, (size, 2)).T
    own = coefficients @ design.T + between[:, None] * random.standard_normal((size, 3))
    weights = np.prod([stats.norm.pdf(x, own[:, k], step) for k, each in enumerate(values) for x in each], axis=0)

    found = draw_nested(values, design, (0.4, 0.6), widenings, 40_000, random)
    ours = np.column_stack([found.coefficients, found.own, np.log(found.between), np.log(found.step)])
    theirs = np.column_stack([coefficients, own, np.log(between), np.log(step)])
    mean = np.average(theirs, axis=0, weights=weights)
    sd = np.sqrt(np.average((theirs - mean) ** 2, axis=0, weights=weights))
    assert (np.abs(ours.mean(axis=0) - mean) < 0.04 * sd).all()
    np.testing.assert_allclose(ours.std(axis=0), sd, rtol=0.04)


def test_a_site_of_two_units_is_recovered():
    random, specimens, truth = np.random.default_rng(1), [], {"clay": (0.8, 0.05, 0.02), "peat": (8.0, 0.004, 0.1)}
    for k in range(120):
        unit = "clay" if k % 2 else "peat"
        typical, cv, ratio = truth[unit]
        looser = random.lognormal(0, 0.4)
        cv *= looser**-0.8 * random.lognormal(0, 0.3) * random.lognormal(0, 0.7, STRESS.size)
        ratio *= random.lognormal(0, 0.15) * random.lognormal(0, 0.2, STRESS.size)
        cs = 0.03 * typical * looser * random.lognormal(0, 0.2)
        specimens.append(synthetic(str(k), typical * looser, cv, ratio, cs, unit=unit))
    posterior = drawn(specimens)
    for unit, (typical, cv, ratio) in truth.items():
        looser = Soil(posterior, unit=unit).pooled("cv").typical_e0 / typical
        expected = {"cv": cv * looser**-0.8, "c_alpha_ratio": ratio, "swelling_index": 0.03 * typical * looser}
        for name, value in expected.items():
            assert median(posterior, name, unit=unit).mean() == pytest.approx(value, rel=0.15), (unit, name)
    # A layer's scatter leaves out that between steps, which is here over twice as large.
    for which in ({"unit": "clay"}, {"tested": specimens[0]}):
        names = Soil(posterior, **which).pooled("cv")
        assert posterior.draws[names.log_sd].mean() == pytest.approx(0.3, abs=0.08)
    assert posterior.draws[names.on_e0].mean() == pytest.approx(-0.8, abs=0.2)
    assert posterior.draws["cv_scatter_in_test"].mean() == pytest.approx(0.7, abs=0.06)
    assert posterior.draws["c_alpha_ratio_scatter"].mean() == pytest.approx(np.log(0.1 / 0.02) / 2, abs=0.08)


LOG = Borehole(
    "BH1",
    (
        LogInterval(0, 2, "alluvium", "clay", "Soft organic CLAY"),
        LogInterval(2, 4, "FEN", "peat", "Fibrous PEAT"),
        LogInterval(4, 6, "", "peat", "PEAT"),
        LogInterval(6, 9, "till", "clay", "Stiff CLAY with rare pockets of peat"),
    ),
)


@pytest.mark.parametrize(("unit", "mean"), [("till", 0.04), ("alluvium", 0.05), ("FEN", 0.06), ("peat", 0.06)])
def test_with_no_values_each_unit_has_the_prior_of_its_class(unit, mean):
    tests = [synthetic(name, unit=name, borehole="BH1", depth=z) for name, z in (("alluvium", 1.0), ("till", 7.0))]
    posterior = drawn(tests, boreholes=(LOG,))
    ratio = median(posterior, "c_alpha_ratio", unit=unit)
    assert (ratio.mean(), ratio.std()) == pytest.approx((mean, 0.011), abs=0.0015)
    assert Soil(posterior, unit=unit).organic == (mean > 0.04)
    assert Soil(posterior, unit=unit).pooled("cv") is None


def test_values_for_clay_move_the_clay_and_not_the_peat():
    posterior = drawn([synthetic(str(k), ratio=0.012, unit="till") for k in range(4)], boreholes=(LOG,))
    assert median(posterior, "c_alpha_ratio", unit="till").mean() == pytest.approx(0.012, rel=0.1)
    assert median(posterior, "c_alpha_ratio", unit="peat").mean() == pytest.approx(0.06, rel=0.03)


def test_a_principal_soil_in_a_mixed_unit_has_its_own_class():
    tests = [synthetic(str(k), unit="drift", soil=name) for k, name in enumerate(["clay", "clay", "peat"])]
    posterior = drawn(tests)
    for which in ({"unit": "peat"}, {"tested": tests[2]}):
        assert median(posterior, "c_alpha_ratio", **which).mean() == pytest.approx(0.06, rel=0.05)
    mixed, pure = (Soil(posterior, unit=unit).pooled("c_alpha_ratio").log_sd for unit in ("drift", "clay"))
    assert (posterior.draws[mixed] > posterior.draws[pure]).all()


@pytest.mark.parametrize("words", ["Peat 2", "upper_peat", "peaty CLAY", "Organic silt", "Hollandveen", "kleiigVeen"])
def test_words_for_organic_soil(words):
    assert is_organic(words)


@pytest.mark.parametrize(
    "words", ["inorganic clay", "slightly organic CLAY", "non-organic", "repeat", "zwakHumeuzeKlei"]
)
def test_words_for_other_soil(words):
    assert not is_organic(words)


def test_only_a_law_with_no_rebound_gets_a_swelling_index_and_keeps_its_own():
    assert "swelling_index" not in drawn([synthetic()], INDEX, 10).draws
    own = replace(NO_REBOUND, parameters={**INDEX.parameters, "swelling_index": calib.LawParameter(0.1, 1.0)})
    names = drawn([synthetic()], own, 10).draws
    assert "swelling_on_unloading" in names
    assert not any(name.startswith("swelling_index") for name in names)


def test_an_earlier_posterior_keeps_its_names():
    tests = (synthetic("a", unit="clay"), synthetic("b", unit="peat"))
    draws = dict.fromkeys(("cv", "cv_of_unit[clay]", "cv[a]"), np.ones(2))
    posterior = calib.Posterior("earlier", draws, law="index", data=calib.LabData(tests))
    found = [Soil(posterior, **which).pooled("cv") for which in ({}, {"unit": "clay"}, {"tested": tests[0]})]
    assert [(each.median, each.log_sd, each.on_e0) for each in found] == [
        ("cv", "cv_scatter", None),
        ("cv_of_unit[clay]", "cv_scatter_in_unit", None),
        ("cv[a]", "cv_scatter_in_test", None),
    ]
    assert Soil(posterior).pooled("c_alpha_ratio") is None
    assert Soil(posterior, unit="peat").organic


def test_the_portadown_peat_creeps_as_mesri_found(shared):
    data = calib.read(shared / "data/bgs-ags4/portadown1.ags")
    assert 0.05 < np.median(np.concatenate([creep_ratios(each) for each in data.of_unit("peat")])) < 0.07


def test_the_unified_law_has_the_priors_where_nothing_is_reported(default):
    assert default.diagnostics["reported"] == {"cv": 0, "c_alpha_ratio": 0, "swelling_index": 0}
    assert [soil(default).pooled(name) is None for name in default.diagnostics["reported"]] == [True, False, False]


def test_the_values_survive_the_file_and_an_update(fit, lab, tmp_path):
    tests = (synthetic("a", cv=0.01, ratio=0.03, unit="clay"), synthetic("b", 1.2, unit="silt"), *lab.specimens[:2])
    fit(calib.LabData(tests), draws=20).save(tmp_path / "site.nc")
    again = fit(replace(lab, specimens=lab.specimens[2:4]), prior=tmp_path / "site.nc", draws=20)
    by_name = {specimen.id: specimen for specimen in again.data.specimens}
    np.testing.assert_array_equal(by_name["a"].c_alpha, tests[0].c_alpha)
    assert by_name["b"].c_alpha is None
    assert again.diagnostics["reported"] == reporting(tests) == {"cv": 1, "c_alpha_ratio": 1, "swelling_index": 2}
    assert soil(again, unit="clay").pooled("cv").median == "cv_of_unit[clay]"
