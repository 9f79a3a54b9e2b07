import pytest

from calib.errors import InputError
from calib.io.read.lab import read


def group(name, headings, units, *rows):
    lines = [f"GROUP|{name}", f"HEADING|{headings}", f"UNIT|{units}", *(f"DATA|{row}" for row in rows)]
    return "".join('"' + line.replace("|", '","') + '"\n' for line in lines) + "\n"


def geol(*rows):
    return group("GEOL", "LOCA_ID|GEOL_TOP|GEOL_BASE|GEOL_DESC|GEOL_LEG|GEOL_GEOL", "|m|m|||", *rows)


def grag(*rows):
    return group("GRAG", "LOCA_ID|SAMP_TOP|SAMP_REF|SPEC_DESC|GRAG_CLAY|GRAG_FINE", "|m|||%|%", *rows)


def cong(*rows):
    return group("CONG", "LOCA_ID|SAMP_TOP|SAMP_REF|SPEC_DESC|CONG_IVR", "|m|||", *rows)


def cons(*rows, sample="BH1|2.00|1"):
    headings = "LOCA_ID|SAMP_TOP|SAMP_REF|CONS_INCN|CONS_IVR|CONS_INCF|CONS_INCE"
    return group("CONS", headings, "|m||||kPa|", *(f"{sample}|{row}" for row in rows))


STEPS = ("1|1.104|50|1.04", "2|1.043|1600|0.71", "3|0.706|100|0.78")
CONG = cong("BH1|2.00|1|Soft grey silty CLAY|1.105")
SITE = CONG + cons(*STEPS)


@pytest.fixture
def one(write):
    """The only specimen of a file, and the notes on it."""

    def one(text, **options):
        data = read(write(text, "site.ags"), **options)
        (specimen,) = data.specimens
        return specimen, " ".join(data.notes)

    return one


SAME = {
    "clean": SITE,
    "utf-16": SITE.replace("\n", "\r\n").encode("utf-16"),
    "from a spreadsheet": SITE.replace('"', "").replace(",", ";").replace(".", ",").replace("\n", ";;;\n"),
    "lower case": SITE.replace("GROUP", "group").replace("CONS", "cons").replace("DATA", "Data"),
    "spaces and blank lines": SITE.replace('"\n', '" \n\n').replace('"BH1"', '"BH1 "', 1),
    "line break in a field": SITE.replace("grey ", "grey\n"),
    "inch mark": SITE.replace("Soft", '3" of soft'),
    "broken unused group": '"GROUP","ISPT"\n"HEADING","A"\n"DATA","1","2\n' + SITE,
    "out of order": CONG + cons(*STEPS[::-1]),
    "blank row": CONG + cons("|||", *STEPS),
    "joined to itself": SITE + SITE,
    "depth spelled otherwise": SITE.replace("2.00", "2", 1),
    "thousands": SITE.replace("1600", "1,600"),
    "MPa": SITE.replace("kPa", "MPa").replace('"50"', '"0.05"').replace("1600", "1.600").replace('"100"', '"0.1"'),
    "assumed value": SITE.replace("1.105", "#1.105"),
    "blank ends": SITE.replace('"1.04"', '""'),
}


@pytest.mark.parametrize("form", SAME)
def test_an_ordinary_form_gives_the_same_result(one, form):
    s, _ = one(SAME[form])
    assert (s.id, s.borehole, s.depth, s.unit, s.e0, s.ff) == ("BH1@2.00", "BH1", 2.0, "clay", 1.105, None)
    assert s.stress.tolist() == [50, 1600, 100]
    assert s.void_ratio.tolist() == [1.043, 0.706, 0.78]


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        (("1|1.104|50|1.04", "2|0.990|100|0.71"), [1.04, 0.71]),
        (("1|1.104|50|1.04", "3|1.043|100|0.71"), [1.04, 0.71]),
        (("1|1.10|50|1.043", "2|1.04|100|0.712"), [1.043, 0.712]),
        (("1|1.104|25|1.10", "2|1.104|50|", "3|1.104|100|0.71"), [1.10, 0.71]),
    ],
    ids=["disagrees", "gap", "coarser", "e0 repeated"],
)
def test_the_next_start_is_used_only_where_it_refines_the_end(one, steps, expected):
    assert one(CONG + cons(*steps))[0].void_ratio.tolist() == expected


def test_increments_are_ordered_as_numbers(one):
    specimen, notes = one(CONG + cons("10||400|0.7", "9||200|0.8"))
    assert specimen.stress.tolist() == [200, 400]
    assert "order of their numbers" in notes


@pytest.mark.parametrize("general", [CONG.replace("1.105", ""), ""])
def test_e0_falls_back_on_the_first_increment(one, general):
    specimen, notes = one(general + cons(*STEPS))
    assert specimen.e0 == 1.104
    assert "e0 is CONS_IVR" in notes


def test_a_later_increment_does_not_give_e0(one):
    assert one(cons("2|1.043|100|0.9", "3|0.9|200|0.8"))[0].e0 is None


def test_a_faulty_or_empty_test_is_left_out_with_its_reason(write):
    text = SITE + cons("1||50|-0.2", sample="BH2|3.00|1") + cons("1||50|1", "1||50|0.9", sample="BH3|3.00|1")
    data = read(write(text + cong("BH4|5.00|1||0.9"), "site.ags"))
    reasons = {skipped.id: skipped.reason for skipped in data.skipped}
    assert [specimen.id for specimen in data.specimens] == ["BH1@2.00"]
    assert "site.ags, line 16: CONS_INCE is -0.2" in reasons["BH2@3.00"]
    assert "line 22: increment 1 is also on line 21" in reasons["BH3@3.00"]
    assert "no load increments" in reasons["BH4@5.00"]


def test_two_samples_at_one_depth_get_names_that_ignore_their_order(write):
    other = cons("1||50|0.9", "2||100|0.8", sample="BH1|2.00|2")
    names = [{s.id: s.void_ratio[0] for s in read(write(text)).specimens} for text in (SITE + other, other + SITE)]
    assert names[0] == names[1]
    assert len(names[0]) == 2


LOG = geol("BH1|0|2.4|Soft CLAY|201|", "BH1|2.4|9|Firm CLAY|201|")


@pytest.mark.parametrize(
    ("ground", "ff"),
    [
        (grag("BH1|2.00|2||10|", "BH1|2.00|1||30|"), 0.3),
        (grag("BH1|2.00|1||0|"), 0.0),
        (LOG + grag("BH1|2.50|2||10|", "BH1|1.00|3||30|", "BH1|0.60|4||50|"), 0.3),
        (LOG + grag("BH1|0.40|2||30|"), None),
        (LOG + grag("BH2|2.00|1||30|"), None),
        (LOG + grag("BH1|1.90|2|Brown SAND|3|"), None),
        (grag("BH1|2.40|2||30|"), 0.3),
        (grag("BH1|1.00|2||30|"), None),
        (geol("BH1|0|9||601|") + grag("BH1|2.10|2||30|"), None),
    ],
    ids=["own", "clean", "nearest in stratum", "far", "other hole", "other soil", "no log", "no log, far", "peat"],
)
def test_the_fines_come_from_the_same_soil(one, ground, ff):
    assert one(ground + SITE)[0].ff == ff


@pytest.mark.parametrize(("size", "ff"), [(63, 0.85), (2, 0.2), (20, 0.5), (1, None)])
def test_the_fines_size_picks_the_summary_or_interpolates_in_log_size(write, size, ff):
    points = ("BH1|2.00|1|0.2|80", "BH1|2.00|1|0.002|20")
    curve = group("GRAT", "LOCA_ID|SAMP_TOP|SAMP_REF|GRAT_SIZE|GRAT_PERP", "|m||mm|%", *points)
    data = read(write(SITE + curve + grag("BH1|2.00|1|||85")), fines_size=size)
    assert (data.specimens[0].ff, data.fines_size) == (ff, ff and size)


@pytest.mark.parametrize(
    ("description", "stratum", "unit"),
    [
        ("Silty CLAY", "|201|LC", "LC"),
        ("Clayey SILT with lenses of SAND", "|201|", "silt"),
        ("Silty CLAY", "|601|", "peat"),
        ("SOFT SANDY CLAY WITH GRAVEL", "||", "clay"),
        ("", "Loose silty sand with some gravel||", "sand"),
        ("", "|303|", "silt"),
        ("", "||", None),
    ],
)
def test_the_unit_is_the_geology_code_or_the_principal_soil(one, description, stratum, unit):
    text = geol(f"BH1|2.00|9|{stratum}") + SITE.replace("Soft grey silty CLAY", description)
    assert one(text)[0].unit == unit


@pytest.mark.parametrize(
    ("ground", "note"),
    [
        (grag("BH1|2.00|1||130|"), "line 4: GRAG_CLAY is 130"),
        (grag("BH1|2.00"), "GRAG group was not used"),
        (geol("BH1|top|9|||"), "line 4: GEOL_TOP is 'top'"),
        (LOG.replace("GEOL_TOP", "TOP"), "no heading GEOL_TOP"),
    ],
)
def test_a_fault_in_the_ground_data_costs_only_that_data(one, ground, note):
    specimen, notes = one(ground + SITE)
    assert specimen.ff is None
    assert note in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SITE.replace(',"0.71"', ""), "line 10: the row has 6 fields"),
        (SITE.replace('"0.71"', '"0","71"'), "line 10: the row has 8 fields"),
        (SITE[:-4], "line 11: .*cut short"),
        (SITE.replace('"DATA","BH1","2.00","1","2"', '"DTA","BH1","2.00","1","2"'), "line 10: .*'DTA'"),
        (SITE.replace("kPa", "kN"), "unit 'kN' of CONS_INCF"),
        (SITE.replace("CONS_INCF", "LOAD"), "no heading CONS_INCF"),
        (SITE + group("ISPT", "A", "") + cons(*STEPS).replace("GROUP", "GRUOP"), "line 18: these headings lack"),
        (LOG, "no oedometer test"),
        (CONG, "no usable oedometer test"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_fault_is_named_with_its_file_and_line(write, text, message):
    with pytest.raises(InputError, match=rf"site\.ags.*{message}"):
        read(write(text, "site.ags"))


@pytest.mark.parametrize(
    ("name", "specimens", "readings"),
    [
        ("bgs-llwr/llwr.ags", 24, 133),
        ("bgs-ags4/portadown1.ags", 20, 100),
        ("bgs-ags4/portadown2.ags", 15, 75),
        ("bgs-ags4/london-power-tunnels.ags", 7, 48),
        ("bgs-ags4/dlr-woolwich.ags", 2, 14),
        ("bgs-ags4/ardtrea.ags", 2, 10),
    ],
)
def test_real_files_agree_with_python_ags4(shared, name, specimens, readings):
    data = read(shared / "data" / name)
    assert len({specimen.id for specimen in data.specimens}) == specimens
    ours = sorted((s.borehole, s.depth, *r) for s in data.specimens for r in zip(s.stress, s.void_ratio, strict=True))
    assert len(ours) == readings

    groups, _ = pytest.importorskip("python_ags4.AGS4").AGS4_to_dict(shared / "data" / name)
    columns = (groups["CONS"][heading] for heading in ("HEADING", "LOCA_ID", "SPEC_DPTH", "CONS_INCF", "CONS_INCE"))
    rows = [row[1:] for row in zip(*columns, strict=True) if row[0] == "DATA" and row[3]]
    theirs = sorted((hole.strip(), *map(float, numbers)) for hole, *numbers in rows)
    assert [row[:3] for row in ours] == [row[:3] for row in theirs]
    assert [row[3] for row in ours] == pytest.approx([row[3] for row in theirs], abs=0.0051)
    assert len(data.specimens) + len(data.skipped) == groups["CONG"]["HEADING"].count("DATA")


@pytest.mark.parametrize(("stated", "noted"), [("1.15", False), ("1.18", True)])
def test_two_statements_of_e0_that_differ_are_noted(one, stated, noted):
    assert ("differ by over 5%" in one(SITE.replace("1.105", stated))[1]) == noted


@pytest.mark.parametrize(("finest", "ff"), [("0.00201", 0.2), ("0.0021", None)])
def test_a_grading_may_stop_a_hair_short_of_the_fines_size(one, finest, ff):
    points = ("BH1|2.00|1|0.2|80", f"BH1|2.00|1|{finest}|20")
    curve = group("GRAT", "LOCA_ID|SAMP_TOP|SAMP_REF|GRAT_SIZE|GRAT_PERP", "|m||mm|%", *points)
    assert one(SITE + curve)[0].ff == ff
