"""The table of slices, redone from its printed cells as a checker would."""

from math import atan, log10, pi

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import calib
import fragility as fr
from fragility.analyses.settings import Analysis
from fragility.report.blocks import Table
from fragility.report.sections import hand_check
from fragility.study.study import Study

FILL = fr.Embankment(12.0, height=3.0, unit_weight=20.0, slope=2.0)


def tables(ground):
    """The section's tables, each as a list of rows by their headings, and the problem."""
    problem = fr.Problem(ground, above=1.0)
    found = [
        block for block in hand_check.section(Study(problem, Analysis(), {}, ())).blocks if isinstance(block, Table)
    ]
    return [[dict(zip(table.header, row, strict=True)) for row in table.rows] for table in found], problem


def read(row, heading):
    text = row.get(heading, "–")
    return None if text == "–" else float(text.replace(",", "").replace(" × 10⁻⁵", "e-5"))


def redone(row):
    """In mm, by the equations that the report prints."""
    initial, final = read(row, "σ′₀ (kPa)"), read(row, "σ′₀ (kPa)") + read(row, "Δσ (kPa)")
    corner = min(read(row, "σ′p (kPa)"), final)
    strain = (read(row, "Cs") or 0) * log10(corner / initial) + (read(row, "Cc") or 0) * log10(final / corner)
    strain /= 1 + (read(row, "e0") or 0)
    strain += (corner - initial) / (read(row, "Mr (kPa)") or np.inf) + (final - corner) / (
        read(row, "M (kPa)") or np.inf
    )
    return 1000 * read(row, "F") * read(row, "H (m)") * strain


def at_medians(problem):
    return 1000 * problem.model(problem.typical)[0]


LAWS = st.sampled_from(
    [
        fr.CompressionIndex(1.8, fr.LogNormal(0.7, cov=0.2)),
        fr.CompressionIndex(1.2, 0.4, 0.05, pop=20),
        fr.CompressionRatio(0.2, 0.02, ocr=1.6),
        fr.Modulus(fr.LogNormal(3000, cov=0.3)),
        fr.Modulus(1500, 9000, preconsolidation=40, preconsolidation_bottom=120),
        fr.FinnishClay(2.0, pop=10),
        fr.Unified(calib.load("venice-2011"), e0=0.9, ff=0.4),
    ]
)
LOADS = st.sampled_from(
    [FILL, fr.Circle(4, 120), fr.Rectangle(3, 6, 150, depth=0.8), fr.Strip(2, 90), fr.UniformLoad(30)]
)


@settings(max_examples=25)
@given(st.lists(st.tuples(st.floats(1, 8), LAWS), min_size=1, max_size=3), LOADS, st.sampled_from([None, 0.2]))
def test_the_printed_cells_give_the_models_settlement(layers, load, cut_off):
    ground = fr.Settlement(load, [fr.Layer(h, 17.0, law) for h, law in layers], 0.5, cut_off=cut_off)
    ((*rows, total), *_), problem = tables(ground)
    assert sum(map(redone, rows)) == pytest.approx(at_medians(problem), rel=0.02)
    assert read(total, "s (mm)") == pytest.approx(at_medians(problem), rel=0.01, abs=0.06)


def test_a_classical_layer_shows_its_own_values_and_the_closed_form_stresses():
    layer = fr.Layer(6.0, 16.0, fr.CompressionIndex(1.5, 0.6, 0.06, pop=15), sublayers=3)
    ((*rows, _), *_), _ = tables(fr.Settlement(FILL, [layer], 1.0))
    assert [read(row, "z (m)") for row in rows] == [1, 3, 5]
    for row, z in zip(rows, (1, 3, 5), strict=True):
        assert [read(row, key) for key in ("e0", "Cs", "Cc", "F")] == [1.5, 0.06, 0.6, 1]
        assert read(row, "σ′₀ (kPa)") == pytest.approx(16 * z - 9.81 * (z - 1), abs=0.05)
        assert read(row, "Δσ (kPa)") == pytest.approx(60 / (3 * pi) * (12 * atan(12 / z) - 6 * atan(6 / z)), abs=0.05)


def test_ground_that_is_unloaded_heaves_by_the_same_equation():
    layer = fr.Layer(8.0, 19.0, fr.CompressionIndex(1.0, 0.3, 0.05, ocr=2))
    ((*rows, _), *_), problem = tables(fr.Settlement(fr.Rectangle(20, 20, 10, depth=3), [layer], 9.0))
    assert at_medians(problem) < -10
    assert sum(map(redone, rows)) == pytest.approx(at_medians(problem), rel=0.02)


@pytest.mark.parametrize("law", ["unified", "index"])
def test_a_sites_soil_adds_up_and_its_chords_follow_from_its_law(site_fit, law):
    clay = fr.Calibrated(site_fit(law), e0=fr.LogNormal(1.25, cov=0.1), unit="alluvium", e0_scatter=0.1)
    layers = [fr.Layer(2.0, 19.0, fr.Modulus(20_000)), fr.Layer(4.0, 17.0, clay)]
    ((*rows, _), _, *curve, steps), problem = tables(fr.Settlement(FILL, layers, 1.0, borehole="BH1"))
    assert sum(map(redone, rows)) == pytest.approx(at_medians(problem), rel=0.02)
    median = 1000 * fr.distribution(problem, "lhs", [50], samples=2000, seed=1)["value"].item()
    assert read(steps[2], "Median (mm)") == pytest.approx(median, rel=0.03)
    assert len(curve) == (law == "unified")
    for row, parameters in zip(rows[1:], curve[0] if curve else (), strict=False):
        *_, rho_c, alpha = (read(parameters, heading) for heading in parameters)
        initial, added, corner, e0 = (read(row, key) for key in ("σ′₀ (kPa)", "Δσ (kPa)", "σ′p (kPa)", "e0"))
        limit = initial + alpha * (corner - initial)

        def slope(log_stress, log_ratio, limit=limit, rho_c=rho_c, alpha=alpha):
            return -rho_c * (1 - np.maximum(1 - np.exp(log_stress + log_ratio / rho_c) / limit, 0) ** alpha)

        ratio = np.exp(solve_ivp(slope, np.log([initial, initial + added]), [0.0], rtol=1e-8, atol=1e-10).y[0, -1])
        by_law = 1000 * read(row, "F") * read(row, "H (m)") * e0 * (1 - ratio) / (1 + e0)
        assert by_law == pytest.approx(redone(row), rel=0.015)


def test_the_last_step_says_what_the_answer_adds():
    layer = fr.Layer(4.0, 16.0, fr.Modulus(2000.0), cv=0.01)
    (*_, steps), _ = tables(fr.Settlement(fr.UniformLoad(100.0), [layer], time=400.0))
    assert steps[-1]["Step"] == "The answer's settlement, with consolidation to day 400"
    # Terzaghi: U = 0.562 at Tv = 0.25.
    assert [read(step, "Median (mm)") for step in steps] == pytest.approx([200, 200, 200, 0.562 * 200], rel=0.01)
