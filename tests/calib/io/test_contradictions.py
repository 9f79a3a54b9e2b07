"""Values that imply one another are checked, and the one that the others support is taken, with a note."""

from math import log10

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calib.io.notes import Notes
from calib.io.oedometer.initial_state import believed_e0
from calib.io.oedometer.readings import CurvePoint, assemble
from calib.io.read.lab import read


@pytest.fixture
def site(write):
    """One test in clay below a peat, from e = 1.17. The keywords are its cells in CONG."""

    def site(top=6.0, depth=6.05, first_ivr="", more="", **general):
        keys = f"BH1,{top},{depth}"
        steps = [(1, first_ivr, 25, 1.17), (2, "", 50, 1.12), (3, "", 100, 1.02)]
        text = (
            "GROUP,GEOL\nHEADING,LOCA_ID,GEOL_TOP,GEOL_BASE,GEOL_DESC\nDATA,BH1,0,2,PEAT\nDATA,BH1,2,12,Soft CLAY\n"
            f"GROUP,CONG\nHEADING,LOCA_ID,SAMP_TOP,SPEC_DPTH{''.join(f',CONG_{name}' for name in general)}\n"
            f"DATA,{keys}{''.join(f',{value}' for value in general.values())}\n"
            "GROUP,CONS\nHEADING,LOCA_ID,SAMP_TOP,SPEC_DPTH,CONS_INCN,CONS_IVR,CONS_INCF,CONS_INCE\nUNIT,,m,m,,,kPa,\n"
        )
        data = read(write(text + "".join(f"DATA,{keys},{','.join(map(str, step))}\n" for step in steps) + more))
        return data.specimens[0], " ".join(data.notes), data

    return site


@pytest.mark.parametrize(
    ("cells", "e0", "note"),
    [
        ({"MCI": 450, "DDEN": 0.48, "PDEN": 2.64}, None, "first reading cannot follow"),
        ({"IVR": 12.0}, None, "first reading cannot follow"),
        ({"IVR": 0.12}, None, "first reading cannot follow"),
        ({"IVR": 4.5, "first_ivr": 1.21}, 1.21, "contradict CONG_IVR"),
        ({"IVR": 4.5, "DDEN": 1.2, "PDEN": 2.64}, 1.2, "contradict CONG_IVR"),
        ({"IVR": 1.7, "DDEN": 1.2, "PDEN": 2.64, "MCI": 45}, 1.2, "contradict CONG_IVR"),
        ({"IVR": 1.2, "DDEN": 1.0, "PDEN": 2.64, "MCI": 62}, 1.2, "differs by over 15%"),
        ({"IVR": 1.2, "PDEN": 2.64, "MCI": 450}, 1.2, "more than the voids can hold"),
    ],
)
def test_e0_is_the_value_that_the_others_support(site, cells, e0, note):
    specimen, notes, _ = site(**cells)
    assert specimen.e0 == (e0 and pytest.approx(e0))
    assert note in notes


def test_values_that_agree_get_no_note(site):
    specimen, notes, _ = site(IVR=1.21, first_ivr=1.21, DDEN=1.2, PDEN=2.64, MCI=45)
    assert (specimen.e0, "e0" in notes) == (1.21, False)


@pytest.mark.parametrize(("measure", "values"), [("void_ratio", (1.178, 1.09)), ("strain (%)", (1, 5))])
def test_a_table_is_checked_too(write, measure, values):
    rows = "".join(f"A,4.5,45,1.2,2.64,{stress},{value}\n" for stress, value in zip((25, 100), values, strict=True))
    data = read(write(f"specimen,e0,w (%),dry density,Gs,stress,{measure}\n{rows}"))
    assert [data.specimens[0].e0, *data.specimens[0].void_ratio] == pytest.approx([1.2, 1.178, 1.09])
    assert "contradict the stated value" in " ".join(data.notes)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(0.4, 15), st.floats(0.02, 0.25), st.floats(1, 300), st.sampled_from([5, 12.5, 25, 50, 100]))
def test_the_e0_of_a_real_curve_stands_and_a_slipped_point_does_not(e0, share, yield_stress, first):
    stresses = [first * 2**step for step in range(4)]
    void_ratios = [e0 * 10 ** (-share * log10(1 + stress / yield_stress)) for stress in stresses]
    curve = assemble("A", list(map(CurvePoint, stresses, void_ratios)), None, Notes())
    assert believed_e0("A", {"stated": e0}, None, curve, Notes()) == e0
    assert believed_e0("A", {"stated": 10 * e0}, None, curve, Notes()) is None


@pytest.mark.parametrize(("written", "depth"), [(0.05, 6.05), (1.6, 6.0), (60.5, 6.0), (6.4, 6.4), (5.9, 5.9)])
def test_a_specimen_lies_in_its_sample(site, written, depth):
    specimen, notes, _ = site(depth=written, IVR=1.2)
    assert (specimen.depth, specimen.soil, "outside the sample" in notes) == (depth, "clay", written != depth)


def test_a_specimen_below_the_log_is_noted(site):
    assert "no stratum at the depth" in site(top=60, depth=60, IVR=1.2)[1]


@pytest.mark.parametrize(
    ("cells", "remoulded"),
    [
        ({"COND": "REMOULDED"}, True),
        ({"REM": "Soft. Specimen recompacted at 2.5 kg"}, True),
        ({"COND": "Undisturbed", "REM": "Voids filled with remoulded soil; slightly disturbed"}, False),
    ],
)
def test_remoulded_tests_are_named(site, cells, remoulded):
    specimen, notes, _ = site(IVR=1.2, **cells)
    assert (specimen.remoulded, "yield stress" in notes) == (remoulded, remoulded)


def test_the_water_table_is_that_of_the_shallowest_tip_that_holds_water(site):
    readings = [(14, 12.0), (14, 11.8), (14, 11.6), (1, "Dry"), (3, 2.0), (3, 2.4)]
    more = "GROUP,MOND\nHEADING,LOCA_ID,MONG_DIS,MOND_TYPE,MOND_RDNG\n"
    _, notes, data = site(IVR=1.2, more=more + "".join(f"DATA,BH1,{tip},WDEP,{level}\n" for tip, level in readings))
    assert (data.boreholes[0].water_level, "BH1 (2.2 to 11.8 m)" in notes) == (2.2, True)


@pytest.mark.parametrize(
    ("laboratory", "soil"),
    [
        ("<waterContent>263</waterContent>", "peat"),
        ("<waterContent>50</waterContent><geotechnicalSoilName>zwakZandigeGyttja</geotechnicalSoilName>", "peat"),
        ("<waterContent>50</waterContent><geotechnicalSoilName>siltigZand</geotechnicalSoilName>", "sand"),
    ],
)
def test_the_laboratory_names_a_soil_before_the_log_does(write, bro, laboratory, soil):
    data = read(write(bro.replace("<waterContent>50</waterContent>", laboratory, 1)))
    assert (data.specimens[0].unit, "logged as clay" in " ".join(data.notes)) == (soil, True)
