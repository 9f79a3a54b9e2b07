"""Numbers as words and as figures."""

import re

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import fragility as fr
from fragility import wording
from fragility.models.base import Model
from fragility.models.laws.base import Law
from fragility.models.settlement.loads import Load
from fragility.parts import hints, valid_range
from fragility.report import names
from fragility.report.glossary import INPUTS
from fragility.report.sections.convergence import wilson_interval
from fragility.study.kinds import FAMILIES

FURTHER_PARTS = (fr.Layer, fr.Stage, fr.Drains, fr.Vacuum, fr.SlopeLayer, fr.SandLayer, fr.CptGround)


@given(st.floats(-8.9, -0.001).map(lambda power: 10**power))
def test_odds_read_back_as_the_probability(pf):
    times, out_of = re.fullmatch(r"about (\d+) in ([\d,]+)", names.odds(pf)).groups()
    assert int(times) < int(out_of.replace(",", ""))
    assert int(times) / int(out_of.replace(",", "")) == pytest.approx(pf, rel=0.06)


@pytest.mark.parametrize(
    ("pf", "words"),
    [
        (9e-10, "under 1 in a billion"),
        (1 / 1234, "about 1 in 1,200"),
        (0.4, "about 40 in 100"),
        (0.9996, "over 999 in 1,000"),
    ],
)
def test_odds(pf, words):
    assert names.odds(pf) == words


@pytest.mark.parametrize(
    ("share", "words"), [(0.0, "0%"), (0.004, "<1%"), (0.286, "29%"), (-0.03, "-3%"), (np.nan, "–")]
)
def test_percentages(share, words):
    assert names.percent(share) == words


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (0.0, "0"),
        (3.456e-5, "3.46 × 10⁻⁵"),
        (0.02275, "0.0227"),
        (0.9996, "0.9996"),
        (1 - 3e-7, "1 − 3.0 × 10⁻⁷"),
        (1.0, "1"),
    ],
)
def test_probabilities(value, words):
    assert wording.probability(value) == words


@pytest.mark.parametrize(
    ("value", "words"), [(999.4, "999"), (999.6, "1,000"), (-4321.0, "-4,321"), (2e7, "2 × 10⁷"), (None, "–")]
)
def test_numbers(value, words):
    assert wording.number(value) == words


@pytest.mark.parametrize(("failures", "count"), [(0, 20), (3, 50), (400, 1000)])
def test_the_interval_of_a_running_estimate_is_scipys(failures, count):
    expected = scipy.stats.binomtest(failures, count).proportion_ci(method="wilson")
    assert wilson_interval(failures / count, count) == pytest.approx(tuple(expected), abs=1e-5)


@pytest.mark.parametrize(("form", "words"), [(".1g", "20,000"), (".4g", "20,400"), ("g", "20,400"), (".0f", "20400")])
def test_thousands_are_written_out_in_any_general_format(form, words):
    assert wording.number(20_400.0, form) == words


@given(st.floats(-12, 12), st.sampled_from([".1g", ".3g", ".4g", "g"]))
def test_a_number_has_no_programmers_exponent_and_reads_back(power, form):
    text = wording.number(10**power, form)
    assert "e" not in text
    assert float(wording.with_exponents(text).replace(",", "")) == pytest.approx(float(format(10**power, form)), 5e-3)


def test_a_name_that_looks_like_an_exponent_is_left_alone():
    assert wording.without_exponents("BH2e+04 at 2e-05.") == "BH2e+04 at 2 × 10⁻⁵."


def test_every_numeric_input_of_every_model_has_a_meaning():
    parts = [*(cls for family in (Model, Load, Law) for cls in FAMILIES[family][1].values()), *FURTHER_PARTS]
    keys = {key for cls in parts for key, hint in hints(cls).items() if valid_range(hint)}
    assert len(keys) > 50
    assert keys - INPUTS.keys() <= {"above", "below"}
