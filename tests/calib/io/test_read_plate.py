from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from calib.errors import InputError
from calib.io.read.plate import read_plate
from calib.records.plate import Readings

reused_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.fixture
def read(tmp_path):
    def call(text, **options):
        (tmp_path / "plate.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_plate(tmp_path / "plate.csv", **options)

    return call


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("day,settlement (m)\n0,0\n14,0.012\n28,0.03", {}),
        ("Time [weeks];Settlement [cm]\n0;0\n2;-1,2\n4;-3,0", {}),
        ("Site A\n\nsettlement_mm\tday\n30\t28\n0\t0\n12\t14\n12\t14\n\t35", {}),
        ("day,settlement\n(d),(mm)\n0,0\n# rain\n14,12\n28,30", {}),
        ("day settlement (mm)\n0 0\n14 12\n28 30", {}),
        ("day,settlement\n0,0\n14,12\n28,30", {"unit": "mm"}),
        ("date,settlement in mm\n01.03.2024,0\n15.03.2024,12\n29.03.2024,30", {}),
        ('date,settlement (mm)\n1-Mar-24,0\n"March 15, 2024",12\n2024-03-29T00:00:00,30', {}),
        ("date,settlement (mm)\n45352,0\n45366,12\n45380,30", {}),
        ("plate,day,settlement (mm)\nA,0,0\n,9,99\nB,0,0\n,14,12\nb,28,30", {"plate": "B"}),
        ("day,settlement (mm)\r\n0,0\r\n14,12\r\n28,30".encode("utf-16"), {}),
    ],
)
def test_one_record_written_in_many_ways(read, text, options):
    readings = read(text, **options)
    assert readings.days.tolist() == [0, 14, 28]
    assert readings.settlement == pytest.approx([0, 0.012, 0.03])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("day,settlement\n0,0\n1,2", "--unit"),
        ("date,settlement (mm)\n01/02/2024,0\n01/03/2024,5", "line 2: .* --dates dmy or --dates mdy"),
        ("plate,day,settlement (mm)\nA,0,0\nB,0,0", "--plate.* A, B"),
        ("time,settlement (mm)\n0,0", r"time \(days\)"),
        ("day,settlement (m)\n0,0\n5,120", "line 3: .*120 m"),
        ("day,settlement (m)\n0,0\n5,0,12", "line 3: .*decimal"),
        ("day,settlement (m)\n0,0\n,0.1", "line 3"),
        ("day,settlement (mm)\n0,0\n5,1.250", "thousands"),
        ("day,settlement (kPa)\n0,0", "unit 'kPa'"),
        ("day,settlement (m),fill\n0,0,1", "fill has no unit"),
        ("date,settlement (m)\n2024-02-28,0\n2024-02-30,1", "line 3"),
        ("day,settlement (m)\n45352,0", "line 2: the day is '45352'"),
        ("day,settlement (m)", "no readings"),
        ("a,b\n1,2", "no header"),
        ("", "no text"),
    ],
)
def test_what_is_in_doubt_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_options_settle_the_dates(read):
    text = "date,settlement (mm)\n01/02/2024,0\n01/03/2024,5"
    assert read(text, dates="mdy").days.tolist() == [0, 1]
    assert "--start" in read(text, dates="dmy").warnings[0]
    late = read(text, dates="dmy", start="2024-01-01")
    assert (late.days.tolist(), late.warnings) == ([31, 60], ())


def test_a_zbase_export_has_the_month_first(read):
    rows = ["P1,1/2/2020,0,1.0,-1.0,-0.9,0.000,0.0,0.0,5.0,6.0", "P1,1/9/2020,0,0.9,-1.1,0.2,0.100,1.2,0.0,5.0,6.0"]
    readings = read("\n".join(rows))
    assert (readings.plate, readings.days[1], readings.settlement[1], readings.fill[1]) == ("P1", 7, 0.1, 1.2)
    assert len(read("\n".join(rows).replace("0,1.0,", "0,#REF!,")).days) == 2


def test_the_real_record(shared):
    readings = read_plate(shared / "data/settlement-baec/e790m.csv")
    assert (len(readings.days), readings.days[-1], readings.settlement[-1]) == (47, 391, 1.747)
    assert not readings.synthetic


def test_readings_from_python_are_checked():
    for days, settlement in (([0, 1], [0]), ([1, 0], [0, 1]), ([0, 1], [0, np.nan]), (["a"], [0])):
        with pytest.raises(InputError):
            Readings(days, settlement)


@reused_folder
@given(
    st.lists(st.integers(0, 3000), min_size=1, max_size=8, unique=True),
    st.sampled_from([("%d/%m/%Y", "dmy"), ("%m-%d-%y", "mdy"), ("%Y%m%d", None), ("%a %d %b %Y", None)]),
)
def test_dates_come_back_as_days(read, days, form):
    rows = [f"{date(2010, 5, 6) + timedelta(day):{form[0]}},{day}" for day in days]
    readings = read("\n".join(["date,settlement (mm)", *rows]), dates=form[1], start="2010-05-06")
    assert readings.days.tolist() == sorted(days)


@reused_folder
@given(st.text(',;\n"0129/-.:e Mar#', max_size=60), st.sampled_from(["date", "day"]))
def test_any_rows_are_read_or_refused(read, rows, time):
    try:
        readings = read(f"{time},settlement (mm)\n{rows}")
    except InputError:
        return
    assert np.isfinite(readings.settlement).all()


def test_a_row_of_units_that_contradicts_the_header_is_refused(read):
    with pytest.raises(InputError, match="line 2: settlement is in 'cm' here and in 'mm' in the header"):
        read("day,settlement (mm)\nd,cm\n0,0\n14,1.2")


def test_a_second_header_with_another_unit_is_refused(read):
    text = "day,settlement (mm)\n0,0\n14,12\nday,settlement (m)\n28,0.03"
    with pytest.raises(InputError, match="line 4: this header differs"):
        read(text)
    assert len(read(text.replace("(m)", "(mm)")).days) == 3


def test_times_of_day_and_serial_numbers_count_from_the_start(read):
    dates = ["2024-03-01 12:00 AM", "2024-03-01 6:00 PM", "2024-03-02 12:00", "45354.25"]
    readings = read("\n".join(["date,settlement (mm)", *(f"{date},0" for date in dates)]), start="2024-03-01")
    assert readings.days.tolist() == [0, 0.75, 1.5, 2.25]


@pytest.mark.parametrize(("fill", "codes"), [(0, []), (0.3, ["plate-assumption"])])
def test_day_zero_is_in_doubt_unless_the_record_starts_with_no_fill(read, fill, codes):
    readings = read(f"date,settlement (mm),fill (m)\n2024-03-01,0,{fill}\n2024-03-09,5,1")
    assert [doubt.code for doubt in readings.doubts] == codes


def test_an_unknown_unit_below_the_header_is_noted(read):
    assert "'dagen' below the header" in read("time (days),settlement\ndagen,mm\n0,0").notes[0]


def test_a_total_and_the_columns_own_unit_in_a_cell_are_plain(tmp_path):
    (path := tmp_path / "plate.csv").write_text("day,settlement (mm)\n0,0 mm\n9,12.5mm\nTotal,12.5\n")
    assert read_plate(path).settlement.tolist() == [0, 0.0125]
    path.write_text("day,settlement (mm)\n0,0\n9,1.25 cm\n")
    with pytest.raises(InputError, match="line 3"):
        read_plate(path)
