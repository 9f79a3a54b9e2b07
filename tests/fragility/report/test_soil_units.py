"""The table by soil unit, against the truth of a synthetic site and against values worked by hand."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import calib
from calib.calibration.by_unit import Basis, by_unit
from calib.calibration.rates import draw_rates
from calib.laws.janbu import JANBU
from fragility.cli import output
from fragility.cli.calibration import convergence
from fragility.report.soil_units import soil_unit_table

STRESS = np.array([25.0, 50, 100, 200, 400])
ERRORS = {"sigma": 0.1, "xi": 0.3, "rho": 0.1}


def by_hand(parameters, specimens=None, **about):
    """A posterior that is sure of a law's `parameters`, with the rates of its synthetic tests."""
    specimens = specimens or [calib.Specimen("A", STRESS, 1.0 - 0.2 * np.log10(STRESS / 25))]
    draws = {name: np.full(400, value) for name, value in (parameters | ERRORS).items()}
    bare = calib.Posterior("site", draws, data=calib.LabData(tuple(specimens), synthetic=True), **about)
    return replace(bare, draws=draws | draw_rates(bare.data, bare.compression_law, 400, np.random.default_rng(1)))


def test_the_index_law_gives_back_the_synthetic_site(site_fit):
    alluvium, till = by_unit(site_fit("index"))
    assert [(each.unit, each.tests) for each in (alluvium, till)] == [("alluvium", 8), ("glacial till", 8)]
    # The till's specimens yield at 25 kPa, and its strengths show the ground's 600 kPa, if only by a correlation.
    for found, truth in ((alluvium, (1.25, 0.425, 0.0425, 80)), (till, (0.475, 0.115, 0.0115, 600))):
        for name, true in zip(("e0", "cc", "cs", "preconsolidation"), truth, strict=True):
            low, median, high, _ = found.values[name]
            assert low < true < high
            assert median == pytest.approx(true, rel=0.5 if true == 600 else 0.25)
        assert found.of_ground
        assert found.values["cv"] is None
        assert found.values["c_alpha"].basis is Basis.ASSUMED
        assert found.values["c_alpha"].q50 == pytest.approx(0.04 * truth[1], rel=0.25)


def test_the_unified_law_gives_the_same_cc_and_an_assumed_cs(site_fit):
    alluvium, till = by_unit(site_fit("unified"))
    assert [alluvium.values["cc"].q50, till.values["cc"].q50] == pytest.approx([0.425, 0.115], rel=0.25)
    assert (alluvium.cc_from, alluvium.values["cs"].basis) == (400, Basis.ASSUMED)


@pytest.mark.parametrize(("corner", "start", "basis"), [(70.0, 200, Basis.MEASURED), (500.0, 800, Basis.EXTRAPOLATED)])
def test_janbus_secants_and_the_interval_of_one_specimen_are_as_worked_by_hand(corner, start, basis):
    typical = {"m": 20.0, "m_ratio": 0.1, "preconsolidation": corner}
    varying = {f"{name}{end}": 0.0 for name in JANBU.varying for end in ("_scatter", "_on_e0")}
    own = {f"{name}[A]": value for name, value in typical.items()}
    posterior = by_hand(typical | varying | own | {"j": 0.5, "m_scatter": 0.3}, law="janbu", pooling="partial")
    (found,) = by_unit(posterior)

    def secant(low, high, m):
        return 2.0 * (np.sqrt(high / 101.325) - np.sqrt(low / 101.325)) / (0.5 * m) / np.log10(high / low)

    m = stats.lognorm(0.3, scale=20).ppf([0.95, 0.5, 0.05])
    assert found.values["cc"][:3] == pytest.approx(secant(start, 2 * start, m), rel=0.02)
    assert found.values["cs"][:3] == pytest.approx(secant(100, 400, 10 * m), rel=0.02)
    assert (found.cc_from, found.values["cc"].basis, found.of_ground) == (start, basis, False)


@pytest.mark.parametrize(("scheme", "error"), [("continuous", "heteroskedastic"), ("stepwise", "constant")])
def test_one_curve_for_all_soils_has_the_slope_of_its_limiting_curve(scheme, error):
    posterior = by_hand({"e1v": 0.5, "rho_c": 0.05, "alpha": 4.0}, scheme=scheme, error=error)
    table = soil_unit_table(posterior)
    # The soil starts on the limiting curve, e = e0 (σ′ / 25)^−ρc. A published step takes ρc Δσ′ / σ′ off e.
    void_ratio = (STRESS / 25) ** -0.05 if scheme == "continuous" else 0.975 ** np.arange(5)
    assert float(table.rows[0][3]) == pytest.approx((void_ratio[3] - void_ratio[4]) / np.log10(2), rel=0.04)
    assert table.rows[0][:2] == ["all soils", "1"]
    assert "synthetic" in table.caption
    assert "leave out the soil's own scatter" in table.notes[1]


def test_cv_is_shown_by_the_year_and_marked_where_the_unit_has_none():
    void_ratio, cv = 1.0 - 0.2 * np.log10(STRESS / 25), np.full(5, 2 / 365.25)
    tests = [calib.Specimen(f"A{k}", STRESS, void_ratio, unit="clay", cv=cv * 1.02**k) for k in range(-3, 4)]
    tests += [calib.Specimen("B", STRESS, void_ratio, unit="silt"), calib.Specimen("C", STRESS, void_ratio)]
    table = soil_unit_table(by_hand({"e1v": 1.2, "rho_c": 0.2, "alpha": 4.0}, tests))
    cells = {row[0]: row[table.header.index("cv (m²/year)")].split()[0] for row in table.rows}
    assert list(cells) == ["clay", "silt", "no unit"]
    assert float(cells["clay"]) == pytest.approx(2, rel=0.1)
    assert cells["silt"].endswith("†")
    assert any(note.startswith("† Not measured") for note in table.notes)


def test_a_published_posterior_has_no_table():
    assert soil_unit_table(calib.load("venice-2011")) is None


def test_calibrate_prints_the_table_and_the_raw_parameters_only_if_asked(site_fit, capsys, tmp_path):
    def printed(as_json=False, verbose=False):
        output.posterior(site_fit("index"), tmp_path / "site.nc", as_json, verbose)
        return capsys.readouterr().out

    brief, as_json = printed(), json.loads(printed(as_json=True))
    assert all(
        words in brief for words in ("glacial till", "8 tests", "σ′p is the ground's", "* Assumed", "The sampler")
    )
    assert max(map(len, brief.splitlines())) <= 80
    assert "cs_ratio" not in brief
    assert "cs_ratio" in printed(verbose=True)
    alluvium = as_json.pop("soil_units")[0]
    assert f" {alluvium['cc']['q50']:.2f} " in brief
    assert as_json == site_fit("index").summary()


@pytest.mark.parametrize(
    ("r_hat", "diverging", "words"), [(1.002, 0, "sampler converged"), (1.2, 0, "NOT"), (1.002, 1, "diverged")]
)
def test_one_line_says_whether_the_sampler_converged(r_hat, diverging, words):
    diagnostics = {"r_hat": {"k": r_hat}, "ess_bulk": {"k": 900.0}}
    stats = {"diverging": np.arange(1000) < diverging}
    assert words in convergence(calib.Posterior("a", {"k": np.ones(1000)}, diagnostics=diagnostics, sample_stats=stats))
