"""The opening words, against closed forms and the study's own numbers."""

import re
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fragility as fr
from calib.doubts import Doubt, with_doubts
from calib.errors import InputError
from fragility.analyses.settings import Analysis
from fragility.report import findings
from fragility.report.blocks import Bullets, Facts, Text
from fragility.report.concerns import concerns
from fragility.report.sections import answer
from fragility.study.study import Study


def margin(limit, **settings):
    """R − S is normal with mean 10 and sd 5."""
    return fr.run(fr.Problem("R - S", R=fr.Normal(20, 4), S=fr.Normal(10, 3), below=limit), seed=1, **settings)


def invented(limits, **results):
    """A study by methods that the report has never heard of, with the fewest fields that a result may have."""
    datasets = {}
    for method, (pf, reason) in results.items():
        fields = {"pf": pf, "beta": 1.0 + 0 * pf, "reliable": not reason, "reason": reason}
        columns = {name: ("threshold", np.full(len(limits), value)) for name, value in fields.items()}
        datasets[method] = xr.Dataset(columns | {"evaluations": 7}, {"threshold": limits})
    return Study(fr.Problem("X", X=fr.Normal(0, 1), above=limits), Analysis(), datasets, ())


def said(study):
    """The words of the answer, without the cost of a whole page."""
    words = []
    for block in answer.section(study).blocks:
        words += [f"{block.lead} {block.text}"] if isinstance(block, Text) else []
        words += block.items if isinstance(block, Bullets) else []
        words += [f"{x.label}: {x.value} ({x.detail})" for x in block.items] if isinstance(block, Facts) else []
    return " ".join(words)


def test_the_headline_is_the_closed_form(page):
    report = page(margin(0, methods=["form", "clt"]))
    assert "falls below 0 is 0.023, or about 1 in 44." in report.text["answer"]
    band = re.search(r"Response (\S+) median; 90% band (\S+) to (\S+)", report.text["answer"]).groups()
    assert list(map(float, band)) == pytest.approx([10, 10 - 1.645 * 5, 10 + 1.645 * 5], abs=0.35)
    assert "Matters most R 64% of the variance" in report.text["answer"]
    assert report.rows("fragility")["FORM"]["β"] == "2.00"
    row = report.rows("importance")["R"]
    assert [row[key] for key in ("γ", "Share", "δ", "Design point")] == ["-0.80", "64%", "+0.80", "13.6"]
    assert not {"lab", "posterior", "depth", "sweep"} & set(report.text)


def test_sampling_leads_until_it_runs_out_of_failures(page):
    study = margin([0, -15], methods=["clt", "form", "mc"], samples=5000)
    rows = page(study).rows("answer")
    assert list(rows) == ["-15", "0"]
    assert (rows["0"]["Method"], rows["-15"]["Method"]) == ("Monte Carlo", "FORM")
    assert float(rows["0"]["Probability"]) == pytest.approx(study.results["mc"]["pf"].values[0], rel=0.03)
    assert rows["-15"]["Probability"] == "2.9 × 10⁻⁷"


def test_no_failure_gives_an_upper_limit_and_never_zero(page):
    report = page(margin(-30, methods=["mc"], samples=1000))
    assert "No method gave a reliable probability" in report.text["answer"]
    assert "is below 0.003 " in report.text["answer"]  # The rule of three.
    assert report.rows("fragility")["Monte Carlo"]["Probability"] == "below 0.003"
    assert "Monte Carlo is not reliable at -30" in report.text["answer"]
    assert "none of 1,000 samples failed" in report.text["warnings"]


@pytest.mark.parametrize("limits", [[1.0], [1.0, 2.0]])
@pytest.mark.parametrize("pf", [0.123, np.nan])
def test_an_unreliable_number_stays_out_of_the_answer(page, limits, pf):
    report = page(invented(limits, guess=(pf, "it did not converge"), other=(pf, "it is out of range")))
    assert "No method gave a reliable probability" in report.text["answer"]
    assert "it did not converge" in report.text["answer"]
    assert "0.12" not in report.text["answer"]
    assert ("not reliable" in report.drawn) == np.isfinite(pf)
    assert all(row["Reliable?"].startswith("no") for row in report.rows("fragility").values())


def test_of_equal_methods_the_higher_leads_and_a_gap_is_told():
    words = said(invented([1.0], low=(0.01, ""), high=(0.1, ""), wild=(0.9, "it diverged")))
    assert "is 0.1, or about 1 in 10." in words
    assert "low gives 0.01. wild is not reliable" in words
    assert "The methods disagree" in words


@pytest.mark.parametrize(("high", "disagree"), [(0.0195, False), (0.0205, True)])
def test_methods_disagree_beyond_a_factor_of_two(high, disagree):
    assert ("The methods disagree" in said(invented([1.0], low=(0.01, ""), high=(high, "")))) == disagree


@pytest.mark.parametrize(("pf", "remote"), [(2e-6, False), (5e-7, True)])
def test_a_probability_under_one_in_a_million_comes_with_a_caution(pf, remote):
    assert ("far tails" in said(invented([1.0], form=(pf, "")))) == remote


@pytest.mark.parametrize(("mean", "shown"), [(0.0312, "0.03"), (-0.001, "0.00"), (12.346, "12.35")])
def test_a_mean_keeps_no_digits_that_are_noise_beside_its_spread(mean, shown):
    study = invented([1.0], mc=(0.1, ""))
    study.results["mc"].update({"mean": mean, "sd": 5.0})
    study = replace(study, problem=fr.Problem(lambda x: x, x=fr.Normal(0, 1), above=1.0))
    assert f"Response: {shown} (mean by Monte Carlo; standard deviation 5)" in said(study)


@pytest.mark.parametrize(
    ("share", "verdict"), [(0.09, "Little"), (0.11, "Somewhat"), (0.29, "Somewhat"), (0.31, "Yes")]
)
def test_the_verdict_on_more_tests_turns_at_the_stated_shares(share, verdict):
    study = invented([1.0], form=(0.1, ""))
    found = study.results["form"]
    found.coords["group"] = ["calibration", "soil"]
    found["group_share"] = ("threshold", "group"), [[share, 1 - share]]
    found["importance"] = ("threshold", "variable"), [[1.0]]
    assert f"lab tests help? {verdict}" in said(study)


def test_the_order_of_trust():
    pfs = {"kriging": 0.5, "clt": 0.4, "form": 0.3, "mc": 0.2, "lhs": 0.1}
    study = invented([1.0], subset=(0.9, "it stalled"), **{method: (pf, "") for method, pf in pfs.items()})
    study.results["mc"]["pf_se"], study.results["lhs"]["pf_se"], study.results["subset"]["pf_se"] = 0.02, 0.01, 0.001
    study.results["form"]["design_point"] = 1.0
    assert [each.method for each in findings.estimates(study, 0)] == ["lhs", "mc", "form", "clt", "kriging", "subset"]


def test_the_lowest_upper_limit_is_quoted():
    study = invented([1.0], mc=(0.0, "none failed"), lhs=(0.0, "none failed"))
    study.results["mc"]["pf_limit"], study.results["lhs"]["pf_limit"] = 0.03, 0.003
    assert "is below 0.003 (about 1 in 330)" in said(study)


def test_a_surrogates_small_standard_error_does_not_put_it_first():
    study = invented([1.0], kriging=(0.2, ""), mc=(0.1, ""))
    study.results["kriging"]["pf_se"], study.results["mc"]["pf_se"] = 1e-6, 1e-2
    assert findings.best(study, 0).method == "mc"


def test_the_design_point_of_an_unreliable_method_comes_with_its_reason(page):
    study = margin(0, methods=["form"])
    study.results["form"]["reliable"].values[:], study.results["form"]["reason"].values[:] = False, "it is curved"
    report = page(study)
    assert "rough guide only. The reason: it is curved." in report.text["importance"]
    assert report.rows("importance")["S"]["Design point"] == "13.6"
    assert "Matters most" not in report.text["answer"]


def test_nothing_uncertain(page):
    report = page(fr.run(fr.Problem("a + 1", a=2.0, above=[1, 5]), methods=["mc"], samples=100))
    assert [row["In words"] for row in report.rows("answer").values()] == ["always", "never"]
    assert "importance" not in report.text


@pytest.mark.parametrize(("sd", "verdict"), [(0.03, "Yes."), (0.3, "Little")])
def test_the_worth_of_more_tests_follows_the_calibration_share(page, fitted, sd, verdict):
    posterior = fitted()
    posterior = replace(posterior, data=None)
    problem = fr.Problem("e + X", e=posterior["e1v"], X=fr.Normal(0, sd), above=1.8 + sd)
    variance = posterior.draws["e1v"].var()
    words = re.search(r"lab tests help\? (.*?) holds (\d+)%", page(fr.run(problem, methods=["form"])).text["answer"])
    assert words[1].startswith(verdict)
    assert int(words[2]) == pytest.approx(100 * variance / (variance + sd**2), abs=4)


@given(st.lists(st.floats(-6, 6), min_size=1, max_size=50, unique=True), st.integers(3, 8))
def test_the_limits_shown_hold_both_ends_and_the_focus(limits, most):
    study = invented(limits, exact=(0.1, ""))
    study.results["exact"]["beta"].values[:] = limits
    shown = [limits[index] for index in findings.shown(study, most)]
    assert shown == sorted(set(shown))
    assert len(shown) == min(most, len(limits))
    assert {min(limits), max(limits), min(limits, key=lambda beta: abs(beta - 1.645))} <= set(shown)


@pytest.mark.parametrize("response", ["degree", "remaining"])
def test_the_settlement_is_not_quoted_for_another_response(response):
    layer = fr.Layer(4.0, 16.0, fr.Modulus(fr.LogNormal(2000, cov=0.05)), cv=fr.LogNormal(0.01, cov=0.05))
    ground = fr.Settlement(fr.UniformLoad(100.0), [layer], time=400.0, response=response)
    study = fr.run(fr.Problem(ground, above=0.5), methods=["fosm"])
    mean = re.search(r": ([\d.]+)( m)? \(median", said(study))[1]
    # Terzaghi: U = 0.562 at Tv = 0.25, of a final settlement of 0.2 m.
    assert float(mean) == pytest.approx({"degree": 0.562, "remaining": 0.438 * 0.2}[response], rel=0.03)


def test_a_certain_answer_is_the_headline_where_no_other_is_reliable(page):
    study = invented([1.0, 2.0], jdrv=(0.0, ""))
    found = study.results["jdrv"]
    found["beta"].values[:], found["reliable"].values[0] = np.inf, False
    assert "exceeds 2 is 0." in page(study).text["answer"]


@pytest.mark.parametrize(("codes", "notes"), [(["few", "few", "slow"], [1, 1, 2]), (None, [1, 2, 1])])
def test_reasons_share_a_note_by_their_code_or_else_by_their_text(page, codes, notes):
    study = invented([1.0, 2.0, 3.0], form=(0.1, "only 9 failed"))
    study.results["form"]["reason"].values[1] = "only 3 failed"
    if codes:
        study.results["form"]["reason_code"] = "threshold", codes
    report = page(study)
    assert [row["Reliable?"] for row in report.rows("fragility").values()] == [f"no, note {n}" for n in notes]
    assert "Note 1, as for 1: only 9 failed." in report.text["fragility"]


def test_a_methods_own_count_of_steps_is_not_taken_for_an_account_of_them(page):
    study = invented([1.0, 2.0], walk=(0.1, ""), tale=(0.1, ""))
    study.results["walk"]["steps"] = "threshold", [12, 30]
    study.results["tale"]["steps"] = "It searched, and then sampled."
    assert "tale: It searched, and then sampled." in page(study).text["fragility"]


def aiming(study, **target):
    return replace(study, analysis=Analysis(**target))


@pytest.mark.parametrize(
    ("target", "outcome"),
    [({"target_beta": 1.99}, "pass"), ({"target_beta": 2.01}, "fail"), ({"target_pf": 0.022}, "fail")],
)
def test_the_verdict_turns_at_the_closed_forms_beta_of_two(target, outcome):
    study = margin(0, methods=["form"], **target)
    assert said(study).startswith(f"{outcome.upper()}. The probability")
    assert study.summary()["verdict"]["outcome"] == [outcome]
    assert f"β: 2.00 (target {study.summary()['verdict']['target_beta']:.2f} or more)" in said(study)


def test_without_a_target_there_is_no_verdict():
    study = margin(0, methods=["form"])
    assert "There is no verdict" in said(study)
    assert "verdict" not in study.summary()


def test_a_design_lends_its_target():
    assert said(margin(0, methods=["form"], design=fr.Target("R", beta=3))).startswith("FAIL.")


def test_a_verdict_that_differs_between_limits_names_them_and_speaks_of_the_nearest_to_the_target():
    words = said(margin([5, -10, 0, -5, -7], methods=["form"], target_beta=2.9))
    assert words.startswith("PASS at -10 to -5; FAIL at 0 and 5. The probability that the response falls below -5 ")


@pytest.mark.parametrize(("error", "outcome"), [(0.004, "PASS"), (0.006, "UNDECIDED")])
@pytest.mark.parametrize("mesh", [False, True])
def test_a_probability_within_its_error_of_the_target_decides_nothing(error, outcome, mesh):
    study = aiming(invented([1.0], mc=(0.04, "")), target_pf=0.05)
    study.results["mc"]["pf_mesh_error" if mesh else "pf_se"] = "threshold", [2 * error if mesh else error]
    assert said(study).startswith(outcome)


@pytest.mark.parametrize(("first", "outcome"), [("mc", "PASS"), ("sorm", "UNDECIDED")])
def test_only_an_exact_method_outvotes_one_on_the_other_side_of_the_target(first, outcome):
    words = said(aiming(invented([1.0], **{first: (0.04, "")}, form=(0.06, "")), target_pf=0.05))
    assert words.startswith(outcome)
    assert "on the other side of the target" in words


def test_a_method_that_is_not_reliable_never_passes():
    assert said(aiming(invented([1.0], form=(1e-9, "it did not converge")), target_pf=0.05)).startswith("UNDECIDED.")


@pytest.mark.parametrize(
    ("limit", "target", "outcome"), [(-30, 0.01, "PASS"), (-30, 0.001, "UNDECIDED"), (50, 0.5, "FAIL")]
)
def test_a_sample_on_one_side_decides_only_what_its_size_allows(limit, target, outcome):
    assert said(margin(limit, methods=["mc"], samples=1000, target_pf=target)).startswith(outcome)


@pytest.mark.parametrize(("upper", "told"), [(0.049, False), (0.051, True)])
def test_bounds_that_span_the_target_are_a_doubt(upper, told):
    study = aiming(invented([1.0], form=(0.03, "")), target_pf=0.05)
    study.results["form"].update({"pf_lower": ("threshold", [0.01]), "pf_upper": ("threshold", [upper])})
    assert ("more tests could change the verdict" in said(study)) == told


@pytest.mark.parametrize(
    "target", [{"target_pf": 5}, {"target_pf": 0}, {"target_beta": np.nan}, {"target_pf": 0.1, "target_beta": 1}]
)
def test_a_target_that_makes_no_sense_is_refused(target):
    with pytest.raises(InputError, match="target_"):
        margin(0, **target)


def test_doubts_go_by_weight_and_layers_by_their_share_of_the_settlement():
    layers = [fr.Layer(2.0, 18.0, fr.Modulus(fr.LogNormal(modulus, cov=0.2))) for modulus in (20_000, 2000)]
    study = fr.run(fr.Problem(fr.Settlement(fr.UniformLoad(50), layers), above=0.07), methods=["form"])
    doubts = [
        Doubt("not-reliable", "clt is not reliable.", "clt"),
        Doubt("new-kind", "Stiff.", "layer 1"),
        Doubt("new-kind", "Soft.", "layer 2"),
        Doubt("synthetic-posterior", "Synthetic."),
    ]
    study = with_doubts(study, doubts)
    assert [each.message for each in concerns(study)] == ["Synthetic.", "Soft.", "Stiff.", "clt is not reliable."]
    assert "clt is not" not in said(study)
    assert "1 lesser doubt could not change the answer." in said(study)
