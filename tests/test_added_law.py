"""A law is added from outside the package, with public names only. Its tests here are synthetic."""

import json
import pickle
from dataclasses import replace

import h5py
import numpy as np
import pytest

import calib
import fragility as fr
from calib import LawParameter
from fragility.report.soil_units import soil_unit_table


def curve(initial, stress, e0, rate, power):
    return e0 * np.exp(-rate * ((stress / 100) ** power - (initial / 100) ** power))


PARAMETERS = {
    "rate": LawParameter(0.2, 1.0, scatter=0.3, meaning="rate of <compression>"),
    "power": LawParameter(0.4, 1.0, high=1.0),
}
LAW = calib.CompressionLaw("stretched", curve, PARAMETERS)
PROBLEM = """
[model]
kind = "{kind}"
posterior = "site.nc"
water_table = 99
{load}
[[model.layers]]
thickness = 4.0
unit_weight = 20.0
law = "calibrated"
e0 = 1.0
[limit]
above = 0.3
[analysis]
methods = ["mc"]
samples = 200
seed = 1
"""


@pytest.fixture(scope="module")
def data():
    random, stress, specimens = np.random.default_rng(0), 12.5 * 2.0 ** np.arange(7), []
    for k, e0 in enumerate(random.uniform(0.8, 1.3, 8)):
        falls = np.diff(curve(stress[0], stress, e0, 0.25 * random.lognormal(0, 0.15), 0.3))
        void_ratio = e0 + np.r_[0, (falls * random.normal(1, 0.04, 6)).cumsum()]
        specimens.append(calib.Specimen(f"synthetic-{k}", stress, void_ratio))
    return calib.LabData(tuple(specimens), synthetic=True)


@pytest.fixture(scope="module")
def fitted(data):
    return calib.calibrate(data, law=LAW, priors={"power": fr.Uniform(0.1, 0.9)}, seed=1, draws=400, progress=False)


def test_its_soil_has_a_secant_cc_and_no_preconsolidation_stress(fitted, data):
    table = soil_unit_table(fitted)
    cells = dict(zip(table.header, table.rows[0], strict=True))
    last_slopes = [(each.void_ratio[-2] - each.void_ratio[-1]) / np.log10(2) for each in data.specimens]
    assert float(cells["Cc"].split()[0]) == pytest.approx(np.median(last_slopes), rel=0.1)
    assert cells["σ′p (kPa)"] == "–"


def test_it_is_pooled_and_calibrated(fitted):
    assert (fitted.law, fitted.pooling, fitted.summary()["divergences"]) == ("stretched", "partial", 0)
    assert "rate[synthetic-0]" in fitted.draws
    for name, truth in {"rate": 0.25, "power": 0.3, "sigma": 0.04}.items():
        assert abs(fitted.draws[name].mean() - truth) < 3 * fitted.draws[name].std() < 0.7 * truth


@pytest.mark.long
def test_its_file_is_checked_run_and_reported_with_no_sight_of_its_code(fitted, geofrag, tmp_path):
    fitted.save(tmp_path / "site.nc")
    status, output, _ = geofrag("check", "site.nc", "--json")
    assert (status, json.loads(output)["law"]) == (0, "stretched")
    assert json.loads(output)["held_out"]["coverage"] > 0.8

    means = []
    for kind, load in (("settlement", 'shape = "uniform"'), ("settlement-2d", 'shape = "strip", width = 400.0')):
        line = f"load = {{ {load}, pressure = 100.0 }}" + ("\nrefinement = 0.5" if kind.endswith("2d") else "")
        (tmp_path / "problem.toml").write_text(PROBLEM.format(kind=kind, load=line))
        status, output, errors = geofrag("run", "problem.toml", "--json", "--out", kind)
        assert status == 0, errors
        means.append(json.loads(output)["results"]["mc"]["mean"])
    stress = 20 * np.linspace(0, 4, 4001)[1::2]
    by_hand = 4 * np.mean(1 - curve(stress, stress + 100, 1.0, fitted.draws["rate"].mean(), 0.3)) / 2
    assert means == pytest.approx([by_hand] * 2, rel=0.06)

    page = (tmp_path / "settlement" / "report.html").read_text(encoding="utf-8")
    for words in (
        "Lab tests",
        "rate of &lt;compression&gt;",
        "scatter of ln rate",
        "as given for power",
        "The tests ",
    ):
        assert words in page


def test_a_later_batch_keeps_its_law_and_its_priors(fitted, data, tmp_path):
    fitted.save(tmp_path / "site.nc")
    more = replace(
        data, specimens=(replace(data.specimens[0], id="new", void_ratio=1.01 * data.specimens[0].void_ratio),)
    )
    updated = calib.calibrate(more, prior=tmp_path / "site.nc", seed=1, draws=300, progress=False)
    assert (updated.law, len(updated.data.specimens), updated.priors["power"]) == (
        "stretched",
        9,
        fitted.priors["power"],
    )
    assert pickle.loads(pickle.dumps(updated)).population.law.varying == ("rate",)


def test_a_damaged_formula_is_a_damaged_file(fitted, tmp_path):
    fitted.save(path := tmp_path / "site.nc")
    with h5py.File(path, "r+") as file:
        attributes = file["posterior"].attrs
        attributes["law_definition"] = attributes["law_definition"].replace('"exp"', '"system"')
    with pytest.raises(calib.InputError, match="damaged"):
        calib.load(path)


def test_once_registered_it_goes_by_its_name(data, monkeypatch):
    monkeypatch.setattr("calib.laws.registry._ADDED", {})
    with pytest.raises(calib.InputError, match="no law 'stretched'"):
        calib.model(data, "stretched")
    calib.register_law(LAW)
    assert "rate_each" in calib.model(data, "stretched").named_vars


def test_a_law_with_no_varying_parameter_is_pooled_completely(data):
    law = replace(LAW, parameters=PARAMETERS | {"rate": LawParameter(0.2, 1.0)})
    posterior = calib.calibrate(data, law=law, seed=1, draws=300, progress=False)
    assert (posterior.pooling, posterior.site_parameters[:3]) == ("complete", ("rate", "power", "sigma"))
    assert posterior.draws["rate"].mean() == pytest.approx(0.25, rel=0.25)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: replace(LAW, name="index"), "its own index law"),
        (lambda: replace(LAW, name="My law"), "lower-case word"),
        (lambda: replace(LAW, curve=lambda *state, **values: 1 - curve(*state, **values)), "must give the void ratio"),
        (lambda: replace(LAW, curve=lambda initial, stress, e0, rate: e0), "cannot be read.*power"),
        (lambda: replace(LAW, rebound=lambda *state, **values: -0.1), "rise in void ratio"),
        (lambda: replace(LAW, parameters={"sigma": LawParameter(1, 1)}), "cannot name a parameter 'sigma'"),
        (lambda: replace(LAW, parameters={"rate": (0.2, 1)}), "must be a calib.LawParameter"),
        (lambda: replace(LAW, preconsolidation="rat"), "Did you mean 'rate'"),
        (lambda: LawParameter(2.0, 1.0, high=1.0), "must lie between"),
        (lambda: LawParameter(2.0, 0.0), "above 0"),
        (lambda: LawParameter(2.0, 1.0, scatter=1, slopes={"dept": (0, 1)}), "Did you mean 'depth'"),
    ],
)
def test_a_law_that_cannot_serve_says_why(data, make, words):
    with pytest.raises(calib.InputError, match=words):
        calib.calibrate(data, law=make())
