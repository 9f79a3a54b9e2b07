"""What a checker needs of a report on a problem file: the drawing, the specimens, the sources and the workbook."""

import hashlib
import re

import numpy as np
import openpyxl
import pytest

import fragility as fr
from fragility.report.blocks import Section, Table
from fragility.report.page import render
from fragility.report.specimen_points import specimen_points
from fragility.report.workbook import write_workbook

PROBLEM = """\
# Check each line that says ASSUMED.
title = "=1+1"

[model]
kind = "settlement"
borehole = "BH1"
water_table = 1.0 # from the #2 standpipe
time = 20_000.0
creep = false
drains = { spacing = 1.5, diameter = 0.06, depth = 5.0 } # ASSUMED

[[model.stages]]
load = { shape = "embankment", crest_width = 12.0, slope = 2.0, height = 3.0, unit_weight = 20.0 }

[[model.layers]]
name = "Sand # <b>"
thickness = 2.0
unit_weight = 19.0
law = "modulus"
modulus = { dist = "truncated-normal", mean = 2e4, cov = 0.2, lower = 1e3 } # from 4 SPTs
free_draining = true

[[model.layers]]
name = "Alluvium"
thickness = 4.0
unit_weight = 17.0
law = "calibrated"
e0 = 1.25
unit = "alluvium"
cv = 0.00002
# It is ASSUMED to be uniform. The log is old.

# Ground below 6 m is ASSUMED rigid.

[limit]
above = 0.1
"""


@pytest.fixture(scope="module")
def study(site_fit, tmp_path_factory):
    (path := tmp_path_factory.mktemp("checker") / "road.toml").write_text(PROBLEM, encoding="utf-8")
    return fr.run(path, posterior=site_fit("index"), methods=["mc"], samples=2000, seed=20_000, target_pf=1e-5)


@pytest.fixture(scope="module")
def folder(study, tmp_path_factory):
    study.save(folder := tmp_path_factory.mktemp("results"))
    return folder


@pytest.fixture(scope="module")
def report(page, folder):
    return page((folder / "report.html").read_text(encoding="utf-8"))


def test_the_section_names_the_layers_the_water_the_load_and_the_drains(report):
    labels = ["1  Sand # <b>, 2 m", "2  Alluvium, 4 m", "water table at 1 m", "drains at 1.5 m, to 5 m"]
    assert {*labels, "3 m of fill, 60 kPa, from day 0"} <= set(report.drawn)


def test_the_profile_has_the_specimens_of_its_soils_with_their_true_values(report, study):
    assert {"σ′₀", "Δσ", "σ′p (kPa)", "Void ratio e0", "Strain (%)", "specimen of BH1"} <= set(report.drawn)
    points = list(specimen_points(study.problem.model, study.profile))
    assert sorted((each.depth, each.is_local) for each in points) == [(z, at == 3) for z in (3, 5) for at in range(4)]
    assert np.median([each.preconsolidation for each in points]) == pytest.approx(80, rel=0.15)
    # At 5 m, σ′₀ is 50 kPa and Δσ 56 kPa. The site's true law there has Cc = 0.4, Cs = 0.04 and e0 = 1.2.
    strain = (0.04 * np.log10(80 / 50) + 0.4 * np.log10(106 / 80)) / 2.2
    assert np.mean([each.strain for each in points if each.depth == 5]) == pytest.approx(strain, rel=0.25)


def test_each_input_has_its_unit_and_its_source(report):
    rows, layers = report.rows("inputs"), report.tables["inputs"][1]
    assert [rows["Depth of the water table"][key] for key in ("Unit", "Source")] == ["m", "from the #2 standpipe"]
    assert [rows[name]["Source"] for name in ("Drains: spacing", "Field factor")] == ["ASSUMED", "ASSUMED: the default"]
    assert ["modulus", "20,000", "kPa", "truncated normal: mean 20,000, cov 0.2, lower 1,000", "from 4 SPTs"] in layers
    assert "Layer 2 (Alluvium): It is ASSUMED to be uniform.\n" in report.text["inputs"]
    assert "\nGround below 6 m is ASSUMED rigid.\n" in report.text["inputs"]
    assert "has 3 marks of ASSUMED" in report.text["warnings"]


def test_a_verdict_on_an_assumed_limit_or_target_says_so_first(geofrag, tmp_path):
    lines = [
        "[model]",
        'kind = "formula"',
        'response = "x"',
        "[variables]",
        'x = { dist = "normal", mean = 0, sd = 1 }',
    ]
    lines += ["[limit]", "above = 2.0 # m; ASSUMED", "target_pf = 0.05 # ASSUMED", "[analysis]", 'methods = ["form"]']
    for marks, words in ((2, "The limit and the target are ASSUMED"), (1, "The target is ASSUMED")):
        (tmp_path / "p.toml").write_text("\n".join(lines).replace("ASSUMED", "", 2 - marks))
        status, out, err = geofrag("run", "p.toml")
        assert (status, "PASS." in out, err.startswith(f"Warning: {words}")) == (0, True, True)


def test_the_fragility_figure_draws_the_target(page):
    study = fr.run(fr.Problem("x", x=fr.Normal(0, 1), above=[1.0, 2.0]), methods="form", target_pf=0.05)
    assert "target 0.05" in page(render(study)).drawn


def test_the_record_has_the_checksum_and_the_seed(report):
    assert report.rows("record", 1)["road.toml"]["SHA-256"] == hashlib.sha256(PROBLEM.encode()).hexdigest()
    assert report.rows("record")["Seed"]["Value"] == "20000"


def test_no_name_from_the_code_and_no_programmers_number_shows(report):
    text = re.sub("<[^>]+>", " ", report.html.partition("<body>")[2])
    found = re.findall(r"\S*(?:\w_\w|\b_\w|[a-z]{2}[A-Z][a-z]|\de[-+]\d|layer\d\.|\bnan\b|\binf\b|True|False)\S*", text)
    assert set(found) == {"NumPy", "SciPy"}


def test_the_workbook_has_every_table_with_numbers_as_numbers(study, report, folder):
    answer, *sheets = openpyxl.load_workbook(folder / "report.xlsx")
    assert len(sheets) == sum(map(len, report.tables.values()))
    assert [(cell.value, cell.data_type) for cell in answer["A"][:2]] == [
        ("=1+1", "s"),
        ("SYNTHETIC DATA: NOT FOR DESIGN", "s"),
    ]
    assert answer["A3"].value.startswith("FAIL.")
    assert ("Format version", "1", None) in answer.values
    slices = next(sheet for sheet in sheets if sheet.title.endswith("Check by hand"))
    *parts, total = (row[-1] for row in list(slices.values)[2:] if row[-1] is not None)
    assert sum(parts) == pytest.approx(total, abs=0.5)
    assert total == pytest.approx(1000 * sum(each.compression for each in study.slices), abs=0.05)


def test_a_workbook_keeps_text_as_text(tmp_path):
    cells = ["007", "=HYPERLINK(1)", "-1,234.5", "3.5 × 10⁻⁵", "12%", "1 to 2", "a\x07b", "9" * 20, "0012"]
    table = Table("+cmd", list("abcdefghi"), [cells], prose=(8,))
    sections = [Section("answer", "A/B: [c]", [table]), Section("warnings", "", [])]
    write_workbook(tmp_path / "book.xlsx", "", sections, False)
    sheet = openpyxl.load_workbook(tmp_path / "book.xlsx").worksheets[1]
    assert [cell.value for cell in sheet[3]] == [*cells[:2], -1234.5, 3.5e-5, 0.12, "1 to 2", "a b", *cells[-2:]]
    assert {cell.data_type for row in sheet for cell in row} == {"s", "n"}
