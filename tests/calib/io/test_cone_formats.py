"""Cone tests in each edition of AGS, inclined, and in other coordinates."""

from datetime import datetime
from math import atan, cos, degrees, dist, radians, sqrt, tan
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calib.errors import InputError
from calib.io.read.cpt import read_cpt
from calib.io.read.plate import read_plate
from fragility.models.footing.doubts import _of_positions

AGS3 = """"**HOLE"
"*HOLE_ID","*HOLE_NATE","*HOLE_NATN","*HOLE_GL"
"<UNITS>","m","m","m"
"K7","310.5","620.5","2.5"

"**STCN"
"*HOLE_ID","*STCN_DPTH","*STCN_RES","*STCN_FRES"
"<UNITS>","m","MN/m2","kN/m2"
"K7","2.0","3.5","30"
"K7","2.5","7.0","45"
"""
AGS42 = """"GROUP","LOCA"
"HEADING","LOCA_ID","LOCA_NATE","LOCA_NATN","LOCA_GL"
"UNIT","","m","m","m"
"DATA","K7","310.5","620.5","2.5"

"GROUP","CPTG"
"HEADING","LOCA_ID","CPTG_TESN","CPTG_PED"
"UNIT","","","m"
"DATA","K7","1","1.50"

"GROUP","CPTT"
"HEADING","LOCA_ID","CPTG_TESN","CPTT_DPTH","CPTT_PLEN","CPTT_QC","CPTT_FS"
"UNIT","","","m","m","MPa","MPa"
"DATA","K7","1","1.0","1.0","0.01","0.000"
"DATA","K7","1","2.0","2.1","3.5","0.030"
"DATA","K7","1","2.5","2.7","7.0","0.045"
"""
COMPONENT = degrees(atan(tan(radians(20)) / sqrt(2)))
RD, ETRS89 = "urn:ogc:def:crs:EPSG::28992", "urn:ogc:def:crs:EPSG::4258"


def gef(columns, rows=None, header=""):
    """`columns` has the value of each further quantity, beside lengths of 0 to 20 m."""
    described = [(1, "m"), (2, "MPa"), *((number, "m" if number == 11 else "graden") for number in columns)]
    lines = [f"#COLUMNINFO= {at}, {unit}, a, {number}" for at, (number, unit) in enumerate(described, 1)]
    rows = rows or [(length, 8, *columns.values()) for length in range(0, 21, 5)]
    return "\n".join(["#GEFID= 1,1,0", header, *lines, "#EOH=", *(" ".join(map(str, row)) for row in rows)])


def bro(columns, place="155000 463000", system=RD):
    rows = (({0: length, 3: 8} | columns) for length in range(0, 21, 5))
    values = ";".join(",".join(str(row.get(at, -999999)) for at in range(25)) for row in rows)
    return (
        f'<a><deliveredLocation><location srsName="{system}"><pos>{place}</pos></location></deliveredLocation>'
        f"<conePenetrometerSurvey><cptResult><values>{values}</values></cptResult></conePenetrometerSurvey></a>"
    )


def ags(group, headings, units, cells):
    rows = "".join(f"DATA,K7,{length},8,{cells}\n" for length in range(0, 21, 5))
    return f"GROUP,{group}\nHEADING,LOCA_ID,{headings}\nUNIT,,m,MPa,{units}\n{rows}"


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("cone") / "site.dat"

    def call(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return call


def assert_is_k7(cpt):
    np.testing.assert_allclose([cpt.depth, cpt.qc, cpt.fs], [[2, 2.5], [3500, 7000], [30, 45]])
    assert (cpt.id, cpt.position, cpt.level) == ("K7", (310.5, 620.5), 2.5)


@pytest.mark.parametrize(
    "text",
    [
        AGS3,
        AGS3.replace('"<UNITS>","m","MN/m2","kN/m2"\n', ""),
        AGS3.replace("MN/m2", "kPa").replace('"3.5"', '"3500"').replace('"7.0"', '"7000"'),
        AGS42,
        AGS42.replace('"MPa","MPa"', '"MPa","kPa"').replace("0.030", "30").replace("0.045", "45"),
        AGS42 + "GROUP,SCPT\nHEADING,LOCA_ID,SCPT_DPTH,SCPT_RES\nDATA,K7,2,9\nDATA,K7,3,9\n",
    ],
    ids=range(6),
)
def test_each_edition_of_ags_in_its_own_units(save, text):
    assert_is_k7(*read_cpt(save(text)))


def test_ags_groups_as_the_sheets_of_a_workbook(book):
    sheets = {}
    for group in AGS42.replace('"', "").strip().split("\n\n"):
        (_, name), *rows = (line.split(",") for line in group.split("\n"))
        sheets[name] = rows
    del sheets["CPTG"], sheets["CPTT"][2]
    assert_is_k7(*read_cpt(book(sheets)))


def test_a_plate_with_a_workbooks_own_dates(book):
    rows = [["Site 4"], ["date", "settlement (mm)"], [datetime(2024, 3, 4), 0], [datetime(2024, 4, 3, 12), 12.125]]
    readings = read_plate(book({"A": rows}))
    assert (readings.days.tolist(), readings.settlement.tolist()) == ([0, 30.5], [0, 0.012125])


def test_a_workbooks_point_is_never_a_thousands_separator(book):
    (cpt,) = read_cpt(book({"A": [["depth (m)", "qc (MPa)", "fs (kPa)"], [1, 5, 40.125], [2, 6, 50]]}))
    assert cpt.fs.tolist() == [40.125, 50]


INCLINED = {
    "gef": gef({8: 20}),
    "gef, north and east": gef({9: COMPONENT, 10: -COMPONENT}),
    "gef, x and y": gef({8: 0, 21: COMPONENT, 22: COMPONENT}),
    "gef, one component": gef({9: -20}),
    "gef, void depth": gef({8: 20, 11: -9999}),
    "gef, radians": gef({8: radians(20)}).replace("graden", "rad"),
    "gef, negative": gef({8: 0}, [(0, 8, 20), (-10, 8, -9999), (-20, 8, 20)]),
    "bro": bro({15: 20}),
    "bro, north and east": bro({11: COMPONENT, 12: COMPONENT}),
    "bro, x and y": bro({13: 12, 14: degrees(atan(sqrt(tan(radians(20)) ** 2 - tan(radians(12)) ** 2)))}),
    "ags": ags("CPTT", "CPTT_PLEN,CPTT_QC,CPTT_INCX,CPTT_INCY", "deg,deg", f"{COMPONENT},{COMPONENT}"),
    "table": "penetration length (m),qc (MPa),inclination (°)\n0,8,20\n20,8,20\n",
}


@pytest.mark.parametrize("kind", INCLINED)
def test_twenty_metres_of_rods_at_twenty_degrees(save, kind):
    (cpt,) = read_cpt(save(INCLINED[kind]))
    assert cpt.depth[-1] == pytest.approx(20 * cos(radians(20)))
    assert "18.79 m" in " ".join(cpt.notes)
    assert not cpt.warnings


def test_a_corrected_depth_is_kept_and_its_gaps_are_filled(save):
    (cpt,) = read_cpt(save(gef({8: 0, 11: 0}, [(0, 8, 20, 0), (10, 8, 20, -9999), (20, 8, 20, 19)])))
    np.testing.assert_allclose(cpt.depth, [0, 9.5, 19])


def test_a_predrilled_hole_is_vertical(save):
    (cpt,) = read_cpt(save(gef({8: 20}, header="#MEASUREMENTVAR= 13, 5, m, hole")))
    np.testing.assert_allclose(cpt.depth[[0, -1]], [5, 5 + 15 * cos(radians(20))])


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        (ags("SCPT", "SCPT_DPTH,SCPT_RES,SCPT_SLP1", "deg", 20), ["cpt-depth-may-be-length"]),
        (ags("SCPT", "SCPT_DPTH,SCPT_RES,SCPT_SLP1", "deg", 2), []),
        (ags("CPTT", "CPTT_DPTH,CPTT_QC,CPTT_INCX", "deg", 20), []),
        (gef({8: 999}), ["cpt-inclination-not-used"]),
    ],
    ids=range(4),
)
def test_depths_that_are_not_corrected(save, text, codes):
    (cpt,) = read_cpt(save(text))
    assert (cpt.depth[-1], [doubt.code for doubt in cpt.doubts]) == (20, codes)


@pytest.mark.parametrize(
    "text",
    [
        bro({}),
        bro({}, "52.15517440 5.38720621", ETRS89),
        bro({}, "52.15517440 5.38720621", "http://www.opengis.net/def/crs/EPSG/0/4326"),
        gef({}, header="#XYID= 31000, 155000, 463000"),
        gef({}, header="#XYID= 00001, 5.38720621, 52.15517440"),
        gef({}, header="#XYID= 4258, 52.15517440, 5.38720621"),
    ],
    ids=range(6),
)
def test_amersfoort_in_any_system(save, text):
    (cpt,) = read_cpt(save(text))
    assert (cpt.position, cpt.grid) == ((155000, 463000), "RD")


def test_the_conversion_matches_the_registers_own(shared, save):
    path = shared / "data" / "cpt-pygef" / "cpt000000155283.xml"
    (delivered,), (converted,) = read_cpt(path), read_cpt(save(path.read_text().replace("deliveredLocation", "x")))
    assert 0 < dist(delivered.position, converted.position) < 1


@pytest.mark.parametrize(
    ("texts", "code", "words"),
    [
        ([bro({}, "53.00 4.0", ETRS89), bro({}, "53.01 4.0", ETRS89)], "cpts-far-apart", "1,113 m"),
        ([bro({}, "-33.00 151.0", ETRS89), bro({}, "-33.01 151.0", ETRS89)], "cpts-far-apart", "1,112 m"),
        ([bro({}), gef({}, header="#XYID= 32000, 155000, 163000")], "cpt-grids-differ", "GEF code 32000; RD"),
    ],
    ids=range(3),
)
def test_distances_are_in_metres_on_one_grid(save, texts, code, words):
    (doubt,) = _of_positions(SimpleNamespace(cpts=[read_cpt(save(text))[0] for text in texts]))
    assert (doubt.code, words in doubt.message) == (code, True)


PIECES = [b"\xff", *',|;|"|\n|-|0|9|.|e308|e-320|e99|%|#| |nan|*|(|=|²|٣|\0|<|:|/|\t|-9999'.encode().split(b"|")]
CONES = {
    "ags3": AGS3,
    "ags42": AGS42,
    "slopes": ags("SCPT", "SCPT_DPTH,SCPT_RES,SCPT_SLP1", "deg", 20),
    "gef in degrees": gef({8: 0, 11: 0}, [(0, 8, 9, 0), (1, 8, 9, -9999), (2, 8, 9, 1.9)], "#XYID= 1, 9.1, 45.5"),
    "bro in degrees": bro({13: 3}, "53.0 4.0", ETRS89),
    "table": INCLINED["table"],
}
PLATES = {
    "dates": "plate,date,settlement (mm),fill (m)\nP1,2024-03-04 10:30,0,0\nP1,2024-03-18 09:00,12.5,1.5\n",
    "named months": "Date;Settlement\n;cm\n4-Mar-24;0\n18-Mar-24;-1,25\n",
    "days": "time (weeks)\tsettlement (m)\n0\t0\n2\t0.0125\n",
    "zbase": "P1,03/04/2024,0,2.5,0.5,0.5,0,0,0,10,20\nP1,03/18/2024,0,2.4,0.4,1.9,0.1,1.5,0,10,20\n",
}


@st.composite
def damaged(draw, text):
    """The text with a few pieces changed, a line repeated elsewhere or lost, or its end cut off."""
    content = text.encode()
    for _ in range(draw(st.integers(1, 3))):
        at, lines = draw(st.integers(0, len(content))), content.splitlines(keepends=True) or [b""]
        line = draw(st.sampled_from(lines))
        changed = content[:at] + draw(st.sampled_from(PIECES)) + content[at + draw(st.integers(0, 4)) :]
        others = [content[:at], content.replace(line, b"", 1), content[:at] + line + content[at:]]
        content = draw(st.sampled_from([changed] * 4 + others))
    return content


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", CONES)
@given(st.data())
def test_a_damaged_cone_file_gives_tests_or_a_message(save, kind, data):
    try:
        cpts = read_cpt(save(data.draw(damaged(CONES[kind]))))
    except InputError:
        return
    for cpt in cpts:
        assert (np.diff(cpt.depth) > 0).all()
        assert np.isfinite([*cpt.depth, *cpt.qc, *(cpt.position or ()), cpt.level or 0]).all()
        assert not np.isinf(cpt.fs).any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", PLATES)
@given(st.data())
def test_a_damaged_plate_file_gives_readings_or_a_message(save, kind, data):
    try:
        readings = read_plate(save(data.draw(damaged(PLATES[kind]))))
    except InputError:
        return
    assert len(readings.days)
    assert (np.abs(readings.settlement) <= 30).all()


def test_the_files_are_sound_before_they_are_damaged(save):
    assert all(read_cpt(save(text)) for text in CONES.values())
    assert all(len(read_plate(save(text)).days) == 2 for text in PLATES.values())
