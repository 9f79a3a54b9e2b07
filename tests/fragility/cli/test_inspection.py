"""`geofrag inspect` on each kind of file."""

import json

import pytest

FILES = {
    "lab.csv": "specimen,stress (kPa),void ratio\nU1,25,0.9\nU1,100,0.8\n",
    "logged.csv": "time (h),stress (kPa),settlement (mm)\n0,25,0.1\n24,100,0.8\n",
    "cone.csv": "cpt,depth (m),qc (MPa),fs (kPa)\nK7,1,4,\nK7,2,6.5,50\n",
    "weak.csv": "depth (m),qc (kPa)\n1,4\n2,6\n",
    "plates.csv": "plate,day,settlement (mm)\nP1,0,0\nP1,9,31\nP2,0,0\nP2,9,x\nP3,0,0\nP3,9,12\n",
    "bare.csv": "date,settlement\n3/4/2024,0\n4/4/2024,8\n",
    "empty.csv": "",
    "both.ags": "GROUP,CONS\nHEADING,LOCA_ID,SAMP_TOP,CONS_INCN,CONS_INCF,CONS_INCE\nUNIT,,m,,kPa,\n"
    "DATA,B,2,1,50,1.04\nDATA,B,2,2,100,0.9\n"
    "GROUP,SCPT\nHEADING,LOCA_ID,SCPT_DPTH,SCPT_RES\nUNIT,,m,MPa\nDATA,C,1,5\nDATA,C,2,6\n",
    "log.ags": "GROUP,GEOL\nHEADING,LOCA_ID,GEOL_TOP,GEOL_BASE,GEOL_DESC\nDATA,BH9,0,7,Soft CLAY\n",
}
FILES["broken.ags"] = FILES["both.ags"].replace("100,0.9", "100")


@pytest.fixture
def inspect(geofrag, tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return lambda line: geofrag("inspect", *line.split())


def test_each_kind_has_its_table(inspect):
    status, output, errors = inspect("lab.csv cone.csv plates.csv")
    assert status == 0
    assert all(words in output for words in ("U1", "K7", "4.00 to 6.50", "P1", "31.0", "P3"))
    assert "Not read: plates.csv, line 5" in errors


def test_json_has_every_key_whatever_the_files(inspect):
    lab, others = (json.loads(inspect(f"{files} --json")[1]) for files in ("lab.csv", "cone.csv plates.csv"))
    assert lab.keys() == others.keys()
    assert (others["cpts"][0]["fs"], others["plates"][0]["settlement"]) == ([None, 50], [0, 0.031])


def test_one_file_may_hold_two_kinds(inspect):
    found = json.loads(inspect("both.ags --json")[1])
    assert (len(found["specimens"]), len(found["cpts"])) == (1, 1)


def test_a_file_of_logs_alone(inspect):
    status, output, _ = inspect("log.ags")
    assert (status, "BH9" in output) == (0, True)


@pytest.mark.parametrize("others", ["", "lab.csv"])
def test_a_plates_options(inspect, others):
    (plate,) = json.loads(inspect(f"bare.csv {others} --unit cm --dates dmy --start 2024-04-01 --json")[1])["plates"]
    assert (plate["days"], plate["settlement"]) == ([2, 3], [0, 0.08])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("weak.csv", "too low for soil"),
        ("bare.csv", "--dates"),
        ("broken.ags", "CONS has 5 headings"),
        ("logged.csv", "height"),
        ("empty.csv", "is empty. Give a file"),
        ("cone.csv --plot a.png", "--plot is for oedometer tests"),
        ("cone.csv --e0 1", "--e0 is for oedometer tests"),
        ("lab.csv --dates dmy", "--dates is for settlement plates"),
    ],
)
def test_a_fault_is_told_by_the_reader_of_its_kind(inspect, line, words):
    status, _, errors = inspect(line)
    assert (status, words in errors) == (2, True), errors
