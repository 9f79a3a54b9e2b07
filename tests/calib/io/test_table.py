import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calib.errors import InputError
from calib.io.file import Sheet
from calib.io.lab_table import oedometer as table
from calib.io.oedometer.options import LabOptions
from calib.io.read.lab import read

HEADER = "specimen,e0,ff,stress,void_ratio\n"
BODY = "Ä1,1.4,0.6,12.5,1.402\nÄ1,1.4,0.6,1600,0.814\nÄ1,1.4,0.6,100,0.88\nB,,,25,0.885\nB,,,200,0.8\n"
CLEAN = HEADER + BODY
EXPECTED = [("Ä1", 1.4, 0.6, [12.5, 1600, 100], [1.402, 0.814, 0.88]), ("B", None, None, [25, 200], [0.885, 0.8])]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def contents(data):
    return [(s.id, s.e0, s.ff, s.stress.tolist(), s.void_ratio.tolist()) for s in data.specimens]


SAME = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "mixed code pages": CLEAN.encode().replace("Ä".encode(), b"\xc4", 1),
    "full-width digits": CLEAN.replace("1600", "１６００"),
    "field ends with NUL": CLEAN.replace("Ä1,", "Ä1\0,", 1),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "padded": CLEAN.replace(",", " , "),
    "quoted": re.sub(r"([^,\n]+)", r'"\1" ', CLEAN),
    "decimal commas": "sep=;\n" + EUROPEAN,
    "thousands point": EUROPEAN.replace("1600", "1.600"),
    "thousands comma": CLEAN.replace("1600", '"1,600"'),
    "thousands space": EUROPEAN.replace("1600", "1\u00a0600,0"),
    "exponent": CLEAN.replace("1600", "1.6E+03"),
    "titles and blanks": "Site 4, lab results\n,,,,\n" + CLEAN.replace("\nB", "\n\n,,,,\nB") + "Checked by JS\n",
    "total": CLEAN + "Total,4.2,1.8,1937.5,4.781\n",
    "struck out": CLEAN + "# B,,,400,0.1\n",
    "other names": "Sample ID,Initial void ratio,FINES,Effective vertical stress [kN/m²],Void Ratio (e)\n" + BODY,
    "unit row": HEADER + ",-,-,kPa,-\n" + BODY,
    "empty unit row": HEADER + ",-,-,-,-\n" + BODY,
    "header repeated": CLEAN.replace("B,,,25", HEADER + "B,,,25"),
    "pasted twice": CLEAN + BODY,
    "merged cells": CLEAN.replace("\nÄ1,1.4,0.6,1600", "\n,,,1600"),
    "not available": CLEAN.replace("B,,", "B,NA,-"),
    "percent cells": CLEAN.replace("0.6", "60%"),
    "percent bare": CLEAN.replace("0.6", "60"),
    "percent header": CLEAN.replace("0.6", "60").replace("ff", "ff (%)"),
    "columns reversed": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
    "index column": "\n".join(f"{i or ''},{line}" for i, line in enumerate(CLEAN.splitlines())),
}


def test_a_clean_table_reads_without_remark(write):
    data = read(write(CLEAN))
    assert contents(data) == EXPECTED
    assert (data.notes, data.skipped, data.synthetic, data.fines_size) == ((), (), False, None)


@pytest.mark.parametrize("form", SAME)
def test_an_ordinary_form_gives_the_same_result(write, form):
    assert contents(read(write(SAME[form]))) == EXPECTED


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("windows", "--encoding"),
        ("titles and blanks", "passed over: line 1, line 13"),
        ("pasted twice", "count once: Ä1, B"),
        ("merged cells", "continue the specimen above"),
        ("percent bare", "percentage"),
    ],
)
def test_an_assumption_is_noted(write, form, note):
    assert note in " ".join(read(write(SAME[form])).notes)


@pytest.mark.parametrize(
    ("heading", "kpa"),
    [("stress (MPa)", 1000), ("stress_mpa", 1000), ("Stress in tsf", 95.7605), ("σ'v [kg/cm^2]", 98.0665)],
)
def test_the_unit_in_the_header_is_converted(write, heading, kpa):
    (specimen,) = read(write(f"specimen,{heading},void_ratio\nA,1,0.9\nA,2,0.8\n")).specimens
    assert specimen.stress == pytest.approx([kpa, 2 * kpa], rel=1e-6)


def test_place_and_soil_unit_are_read(write):
    text = "specimen,borehole,depth (ft),soil unit,stress,e\nA,BH1,10,peat,25,9\nA,,,,50,8\n"
    (specimen,) = read(write(text)).specimens
    assert (specimen.borehole, specimen.depth, specimen.unit) == ("BH1", pytest.approx(3.048), "peat")


def test_a_first_reading_at_zero_stress_gives_e0(write):
    data = read(write(CLEAN.replace("B,,,25", "B,,,0,0.9\nB,,,25")))
    assert contents(data)[1] == ("B", 0.9, None, [25, 200], [0.885, 0.8])


def test_what_makes_no_curve_is_reported(write):
    data = read(write(CLEAN + "B,,,400,\nC,,,50,1\nD,,,200,0.7\nD,,,100,0.8\nE,,,50,1\nE,,,100,1\n"))
    assert contents(data) == EXPECTED
    reasons = {skipped.id: skipped.reason for skipped in data.skipped}
    assert "only one" in reasons["C"]
    assert "never rises" in reasons["D"]
    assert "same at every stress" in reasons["E"]
    assert "no reading: line 7" in " ".join(data.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("1600", "-1600"), "line 3: stress is -1600 kPa"),
        (CLEAN.replace("0.814", "0"), "line 3: void_ratio is 0"),
        (CLEAN.replace("0.814", "81.4"), "line 3: void_ratio is 81.4"),
        (CLEAN.replace("0.814", "inf"), "line 3: void_ratio is 'inf'"),
        (CLEAN.replace("0.814", "#DIV/0!"), "line 3: void_ratio is '#DIV/0!'"),
        (CLEAN.replace("0.814", "0,814"), "line 3: the row has 6 cells"),
        (CLEAN.replace("0.6,1600", "1600"), "line 3: the row has 4 cells"),
        (CLEAN.replace("0.814", '"0.814'), "line 3: .*stray quote"),
        (CLEAN.replace("1.4,0.6,1600", "1.5,0.6,1600"), "line 3: e0 is 1.5, but 1.4 on line 2"),
        (CLEAN.replace("0.6", "1.2"), "line 2: ff is 1.2"),
        (CLEAN.replace("B,,", "B,,40"), "line 5: ff is 40"),
        (CLEAN + "B;;;400;0.7\n", "line 7: the row has 1 cells"),
        (CLEAN + "B\t\t\t400\t0.7\n", "line 7: the row has 1 cells"),
        (CLEAN + "C\n,,,25,0.9\n", "line 8: the reading has no specimen"),
        (CLEAN + HEADER.replace("stress", "stress (MPa)"), "line 7: this header differs"),
        (EUROPEAN.replace("1600", "1.600").replace("12,5", "12.5"), "line 3: .*thousands separator"),
        (HEADER + "A,,,0.1,0.9\nA,,,1.6,0.7\n", "unlikely in kPa"),
        ("All stresses in psf\n" + CLEAN, "line 1: .*unit psf"),
        ("specimen,stress,unit,e\nA,500,Pa,0.9\nA,9000,Pa,0.8\n", "line 2: .*unit Pa"),
        (CLEAN.replace("stress", "stress (kN)"), "line 2: 'kN' is not a known unit"),
        (CLEAN.replace("void_ratio", "porosity"), "line 1: no column void_ratio"),
        ("stress,A,B\n25,0.9,1.1\n", "A: it has only one"),
        (HEADER, "no readings"),
        (HEADER + "A,,,25,0.9\n", "no usable oedometer test. A: it has only one"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_fault_is_named_with_its_file_and_line(write, text, message):
    with pytest.raises(InputError, match=rf"lab\.csv.*{message}"):
        read(write(text))


@given(
    st.lists(st.integers(25_000, 10**8).map(lambda pascals: pascals / 1000), min_size=2, max_size=12, unique=True).map(
        sorted
    ),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", "."), (" ", ".")]),
)
def test_numbers_come_back_as_written(stress, dialect):
    void_ratio = [round(2 - 0.101 * index, 3) for index in range(len(stress))]
    rows = [("specimen", "stress", "void_ratio"), *(("A", *pair) for pair in zip(stress, void_ratio, strict=True))]
    text = "\n".join(dialect[0].join(str(cell).replace(".", dialect[1]) for cell in row) for row in rows)
    data = table.lab_data(table.parse(Sheet(text, "lab.csv", Path("lab.csv")), LabOptions()), [], LabOptions())
    assert data.specimens[0].stress.tolist() == stress
    assert data.specimens[0].void_ratio.tolist() == void_ratio


def test_a_clay_fraction_is_the_fines_fraction_only_at_two_micrometres(write):
    path = write("specimen,Clay fraction (%),stress,e\nA,45,25,0.9\nA,45,50,0.8\n")
    assert [read(path, fines_size=size).specimens[0].ff for size in (2, 63)] == [0.45, None]
