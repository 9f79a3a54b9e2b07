import datetime
import re
import zipfile
from dataclasses import asdict

import numpy as np
import pytest

from calib.errors import InputError
from calib.io.read.cpt import read_cpt
from calib.io.read.lab import read
from calib.io.read.plate import read_plate

TEST = [["stress", "e"], [25, 0.9], [50, 0.1 + 0.7]]
CONS = [["BH1", 2, 1, 0.05, 0.9], ["BH1", 2, 2, 0.1, 0.8]]
HEADINGS = ["LOCA_ID", "SAMP_TOP", "CONS_INCN", "CONS_INCF", "CONS_INCE"]
AGS = {
    "exported": [["HEADING", *HEADINGS], ["UNIT", "", "m", "", "MPa"], ["TYPE", "ID"], *(["DATA", *r] for r in CONS)],
    "pasted": [["GROUP", "CONS"], ["HEADING", *HEADINGS], ["UNIT", "", "m", "", "MPa"], *(["DATA", *r] for r in CONS)],
    "template": [["Job", 7], ["Hole", "Top (m)", "Step", "Stress (MPa)"], ["HOLE_ID", *HEADINGS[1:]], *CONS, ["STOP"]],
    "merged keys": [HEADINGS, [None, "m", None, "MPa"], CONS[0], [None, None, *CONS[1][2:]]],
}


@pytest.mark.parametrize("form", AGS)
def test_ags_groups_may_be_sheets(book, form):
    general = [["LOCA_ID", "SAMP_TOP", "CONG_IVR"], ["BH1", 2.0, 0.95]]
    (specimen,) = read(book({"Readings": AGS[form], "General": general})).specimens
    assert (specimen.id, specimen.e0, specimen.stress.tolist()) == ("BH1@2.00", 0.95, [50, 100])


def test_each_sheet_is_a_specimen_and_what_is_not_read_is_noted(book):
    def hide(workbook):
        workbook["Old"].sheet_state = "hidden"

    sheets = {"Cover": [["Site 4"]], "A": TEST, "B": [*TEST, [100, 0.7]], "Old": TEST, "List": [["id", "ff"], ["B", 1]]}
    path = book(sheets, hide)
    data = read(path)
    assert [(s.id, s.ff, s.void_ratio[1]) for s in data.specimens] == [("A", None, 0.8), ("B", 1, 0.8)]
    assert ("Old" in data.notes[0], "Cover" in data.notes[1]) == (True, True)
    assert [specimen.id for specimen in read(path, sheet="old").specimens] == ["Old"]
    with pytest.raises(InputError, match="Did you mean 'Cover'"):
        read(path, sheet="Covr")


def test_a_cell_shown_as_a_percentage_is_read_as_shown(book):
    def shown(workbook):
        for cell in workbook["A"]["B"]:
            cell.number_format = "0.0%"

    path = book({"A": [["stress", "strain (%)"], [25, 0.02], [50, 0.1]]}, shown)
    assert read(path, e0=1).specimens[0].void_ratio.tolist() == [0.96, 0.8]


@pytest.mark.parametrize(
    ("cell", "message"),
    [(datetime.date(2020, 5, 1), "sheet 'A', line 3: void_ratio is '2020-05-01"), ("=B2-0.1", "no stored result")],
)
def test_a_date_or_a_bare_formula_is_named(book, cell, message):
    with pytest.raises(InputError, match=message):
        read(book({"A": [*TEST[:2], [50, cell]]}))


@pytest.mark.parametrize(
    ("limit", "message"), [("workbook_parts.MAX_UNPACKED_BYTES", "unpacks to over"), ("workbook.MAX_CELLS", "cells")]
)
def test_limits_are_enforced(book, monkeypatch, limit, message):
    monkeypatch.setattr(f"calib.io.{limit}", 5)
    with pytest.raises(InputError, match=message):
        read(book({"A": TEST}))


def test_entities_are_not_expanded(book):
    path = book({"A": TEST})
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/more.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'.encode("utf-16"))
    with pytest.raises(InputError, match="entities"):
        read(path)


CONE = [["Site 4"], ["depth", "qc", "fs", "remark"], ["m", "MPa", "kPa"], [1, 5.25, 40], [1.2, 12.125, None, "rod"]]
PLATE = [["date", "settlement (mm)", "fill (m)"]] + [
    [datetime.datetime(2024, 3, day), settlement, fill] for day, settlement, fill in [(1, 0, 0), (11, 12.125, 1.5)]
]


def as_csv(rows):
    return "\n".join(",".join("" if cell is None else str(cell) for cell in row) for row in rows)


@pytest.mark.parametrize(("reader", "rows"), [(lambda path: read_cpt(path)[0], CONE), (read_plate, PLATE)])
def test_a_cone_test_or_a_plate_reads_as_its_csv_does(book, write, reader, rows):
    from_book, from_csv = (asdict(reader(path)) | {"source": ""} for path in (book({"A": rows}), write(as_csv(rows))))
    np.testing.assert_equal(from_book, from_csv)


def test_each_sheet_is_a_cone_test_and_the_others_are_noted(book):
    def hide(workbook):
        workbook["Old"].sheet_state = "hidden"

    sheets = {"Cover": [["Site 4"]], "A": CONE, "B": [*CONE, [1.4, 7]], "Old": CONE}
    first, second = read_cpt(book(sheets, hide))
    assert (first.id, second.id, second.qc.tolist()) == ("A", "B", [5250, 12125, 7000])
    assert "Hidden sheets were not read: Old. A sheet was passed over" in " ".join(first.notes)


def test_cone_tests_of_one_name_in_two_sheets_stay_apart(book):
    sheets = {
        title: [["cpt", "depth (m)", "qc (MPa)"], ["C1", 1, 5], ["C1", 2, qc]] for title, qc in [("A", 6), ("B", 7)]
    }
    path = book(sheets)
    assert [cpt.id for cpt in read_cpt(path)] == [f"C1 ({path}, sheet 'A')", f"C1 ({path}, sheet 'B')"]


def test_a_plate_is_chosen_by_its_sheet(book):
    named = [["plate", "day", "settlement (m)"], ["P3", 0, 0]]
    path = book({"P1": PLATE[:2], "P2": PLATE, "2023": named, "2024": named})
    readings = read_plate(path, plate="p2")
    assert (readings.plate, readings.days.tolist(), readings.settlement.tolist()) == ("P2", [0, 10], [0, 0.012125])
    for plate, message in [(None, "Give --plate. Choose from: P1, P2, P3"), ("P3", "in 2 sheets")]:
        with pytest.raises(InputError, match=message):
            read_plate(path, plate=plate)


@pytest.mark.parametrize("reader", [read_cpt, read_plate])
def test_a_workbook_of_something_else_is_refused_with_its_sheet(book, reader):
    with pytest.raises(InputError, match=r"sheet 'A' .*no header with both"):
        reader(book({"A": TEST}))


def repacked(path, change):
    with zipfile.ZipFile(path) as old:
        parts = {name: change(old.read(name)) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, xml in parts.items():
            new.writestr(name, xml)
    return path


def test_cells_merged_over_several_specimens_count_for_each(book):
    rows = [
        ["soil_unit", "ff", "specimen", "stress", "e"],
        [None, None, None, "kPa", None],
        ["clay", 0.5, "A", 25, 0.9],
        [None, None, None, 50, 0.8],
        [None, None, "B", 25, 1.1],
        [None, None, None, 50, 1.0],
        [None, None, "C", 25, 1.3],
        [None, None, None, 50, 1.2],
    ]

    def merge(workbook):
        for cells in ("A1:A2", "B1:B2", "E1:E2", "A3:A6", "B3:B6", "C3:C4"):
            workbook["T"].merge_cells(cells)

    found = [(each.id, each.unit, each.ff) for each in read(book({"T": rows}, merge)).specimens]
    assert found == [("A", "clay", 0.5), ("B", "clay", 0.5), ("C", None, None)]


def test_hidden_rows_and_columns_are_noted(book):
    def hide(workbook):
        workbook["T"].row_dimensions[3].hidden = workbook["T"].row_dimensions[9].hidden = True
        workbook["T"].column_dimensions["B"].hidden = True

    rows, columns = read(book({"T": TEST}, hide)).notes[:2]
    assert (rows.endswith(": row 3."), columns.endswith(": from B.")) == (True, True)


@pytest.mark.parametrize(("stored", "ff"), [(b"0", None), (b"0.45", 0.45)])
def test_the_zero_stored_for_a_formula_that_was_never_calculated_is_no_value(book, stored, ff):
    path = book({"T": [["stress", "e", "ff"], [25, 0.9, "=45/100"], [50, 0.8, "=45/100"]]})
    data = read(repacked(path, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>%s</v>" % stored, xml)))
    assert (data.specimens[0].ff, "no stored result" in " ".join(data.notes)) == (ff, ff is None)


def test_strict_open_xml_is_read(book):
    def strict(xml):
        xml = xml.replace(b"schemas.openxmlformats.org/spreadsheetml/2006/", b"purl.oclc.org/ooxml/spreadsheetml/")
        return xml.replace(b"schemas.openxmlformats.org/officeDocument/2006/", b"purl.oclc.org/ooxml/officeDocument/")

    assert read(repacked(book({"T": TEST}), strict)).specimens[0].stress.tolist() == [25, 50]


def test_the_type_pa_of_an_exported_group_is_not_a_unit(book):
    rows = [
        ["HEADING", *HEADINGS, "SAMP_TYPE"],
        ["UNIT", "", "m", "", "MPa"],
        ["TYPE", "ID", "2DP", "X", "2DP", "X", "PA"],
    ]
    project = [["HEADING", "PROJ_ID", "PROJ_NAME"], ["UNIT"], ["TYPE", "X", "X"], ["DATA", "P1", "Invented"]]
    data = read(book({"PROJ": project, "CONS": rows + [["DATA", *r, "U"] for r in CONS]}))
    assert (data.specimens[0].stress.tolist(), "passed over" in " ".join(data.notes)) == ([50, 100], False)
