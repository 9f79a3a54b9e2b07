"""Cα in each format, on a synthetic test with e0 = 3 and Cc = 1, whose Cα / Cc of 0.05 is a strain of 0.0125."""

import numpy as np
import pytest

import calib
from calib.io.registry import ADDED

READINGS = [(10, 2.9), (100, 1.9), (1000, 0.9)]
STRAIN = 0.0125


def table(heading, cells):
    cells = cells if isinstance(cells, list) else [cells] * 3
    rows = (f"3,{stress},{e},{cell}\n" for (stress, e), cell in zip(READINGS, cells, strict=True))
    return f'e0,stress (kPa),void ratio,"{heading}"\n{"".join(rows)}'


def ags(version, value, unit=""):
    rows = [["BH1", "2.0", str(k), "3.0", str(stress), str(e), str(value)] for k, (stress, e) in enumerate(READINGS, 1)]
    headings = ["SAMP_TOP", "CONS_INCN", "CONS_IVR", "CONS_INCF", "CONS_INCE", "CONS_INSC"]
    units = ["m", "", "", "kPa", "", unit]
    if version == 3:
        lines = [["**CONS"], [f"*{each}" for each in ("HOLE_ID", *headings)], ["<UNITS>", *units], *rows]
    else:
        lines = [["GROUP", "CONS"], ["HEADING", "LOCA_ID", *headings], ["UNIT", "", *units]]
        lines += [["DATA", *row] for row in rows]
    return "".join(",".join(f'"{cell}"' for cell in line) + "\n" for line in lines)


def found(*paths, **options):
    data = calib.read(*paths, **options)
    return data.specimens[0].c_alpha, " ".join(note for note in data.notes if "Cα" in note)


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize(("value", "form"), [(STRAIN, "a strain,"), (0.05, "void ratio"), (1.25, "per cent")])
def test_the_slopes_tell_the_form_of_cons_insc(write, version, value, form):
    c_alpha, notes = found(write(ags(version, value), "site.ags"))
    np.testing.assert_allclose(c_alpha, STRAIN)
    assert form in notes


def test_a_unit_in_ags_is_believed(write):
    np.testing.assert_allclose(found(write(ags(4, 0.05, "%"), "site.ags"))[0], 0.0005)


@pytest.mark.parametrize(
    ("heading", "cell", "strain"),
    [
        *((heading, 0.05, STRAIN) for heading in ("Cα", "C_alpha (-)", "Csec", "Coefficient of secondary compression")),
        *((heading, 0.05, 0.05) for heading in ("Cαε", "c_alpha_strain", "Cα (strain)", "Secondary compression ratio")),
        *((heading, 0.02, 0.005) for heading in ("Cαe", "C_alpha_e", "Cα (Δe/log t)", "Creep index, Cαe", "Cα (e)")),
        *((heading, 0.05, 0.0005) for heading in ("Cα (%)", "Cαε %", "Cα (% per log cycle)")),
        ("Cαe (%)", 2, 0.005),
        ("Cα", "0.05%", 0.0005),
        ("Cαε", 1.25, STRAIN),
    ],
)
def test_headings(write, heading, cell, strain):
    np.testing.assert_allclose(found(write(table(heading, cell)))[0], strain)


@pytest.mark.parametrize("heading", ["Cα/Cc", "Ca", "Secondary compression (mm)"])
def test_other_columns_are_not_taken_for_it(write, heading):
    assert found(write(table(heading, 0.05)))[0] is None


def test_a_column_by_another_name_and_in_a_workbook(book):
    path = book({"lab": [["e0", "stress (kPa)", "e", "kruip"], *([3, *reading, 0.02] for reading in READINGS)]})
    np.testing.assert_allclose(found(path, columns={"c_alpha (void ratio)": "kruip"})[0], 0.005)


@pytest.mark.parametrize(("cell", "words"), [(-0.01, "below 0"), (0.9, "above a strain"), ("n.d.", "not numbers")])
def test_an_impossible_value_is_dropped(write, cell, words):
    c_alpha, notes = found(write(table("Cαε", [cell, STRAIN, STRAIN])))
    np.testing.assert_allclose(c_alpha, [np.nan, STRAIN, STRAIN])
    assert words in notes


@pytest.mark.parametrize(("heading", "cell"), [("Cα", 125), ("Cα (x10-3)", 12.5)])
def test_a_column_in_no_known_form_is_not_used(write, heading, cell):
    c_alpha, notes = found(write(table(heading, cell)))
    assert c_alpha is None
    assert "was not used" in notes


def test_of_two_copies_of_a_test_the_one_with_c_alpha_is_kept(write):
    texts = {"a/lab.csv": table("remark", ""), "b/lab.csv": table("Cαε", STRAIN)}
    np.testing.assert_allclose(found(*(write(text, name) for name, text in texts.items()))[0], STRAIN)


def test_an_added_format_gives_strains(write, monkeypatch):
    monkeypatch.setitem(ADDED, "own", None)
    stress, void_ratio = np.array([(0, 3.0), *READINGS]).T
    test = calib.Specimen("a", stress, void_ratio, c_alpha=np.array([np.nan, 0.05, 5.0, 0.05]))
    calib.register_format("own", lambda content: content.startswith(b"OWN"), specimens=lambda _: [test])
    np.testing.assert_allclose(found(write("OWN", "lab.own"))[0], [0.05, np.nan, 0.05])
