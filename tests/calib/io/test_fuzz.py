"""A damaged file gives a message or possible values, and never another exception."""

import io
import random
import zipfile
from contextlib import suppress

import numpy as np
import pytest

from calib.errors import InputError
from calib.io.oedometer.options import LabOptions
from calib.io.read.lab import read
from calib.io.read.site import logs_and_tests

ROUNDS = 200
PIECES = [b"\xff", *',|;||"|""|\n|-|0|9|.|e999|e99|%|#| |nan|*|(|=|²|\0'.encode().split(b"|")]
TEXTS = {
    "long": "ff,specimen,depth,stress,void_ratio,cv (m2/yr)\n0.4,A,2,25,0.9,1\n0.4,A,2,50,0.8,2\n",
    "wide": "stress,A,B\ne0,1,1.5\n25,0.96,1.4\n100,0.8,1.25\n",
    "pairs": "A,,B,\nstress,e,stress,e\nkPa,-,kPa,-\n25,.96,25,1.4\n100,.8,100,1.25\n",
    "a row each": "specimen,e0,25,100\nA,1,0.96,0.8\nB,1.5,1.4,1.25\n",
    "titles": "Sample: A\nw = 35%\nDensity,1.755\nGs,2.6\nh0,20,mm\nstress,settlement\n0,0\n25,.4\n100,2\n50,1.8\n",
    "group": "LOCA_ID,SAMP_TOP,CONS_INCN,CONS_INCF,CONS_INCE\n,m,,kPa,\nBH1,2,1,50,0.9\nBH1,2,2,100,0.8\n",
    "ags4": "GROUP,GEOL\nHEADING,LOCA_ID,GEOL_TOP,GEOL_BASE,GEOL_LEG\nDATA,BH1,0,9,201\nGROUP,GRAT\n"
    "HEADING,LOCA_ID,SAMP_TOP,GRAT_SIZE,GRAT_PERP\nDATA,BH1,2.5,0.002,30\nGROUP,CONS\n"
    "HEADING,LOCA_ID,SAMP_TOP,CONS_INCN,CONS_IVR,CONS_INCF,CONS_INCE\nUNIT,,m,,,kPa,\n"
    "DATA,BH1,2.00,1,1.104,50,1.04\nDATA,BH1,2.00,2,1.043,1600,0.71\n",
}


def damaged(original, rng):
    content = bytearray(original)
    for _ in range(rng.randint(1, 2)):
        at = rng.randrange(len(content))
        content[at : at + rng.randint(0, 3)] = rng.choice(PIECES)
    return bytes(content)


def is_read(path):
    try:
        data = read(path)
    except InputError:
        return False
    for specimen in data.specimens:
        values = np.concatenate([specimen.stress, specimen.void_ratio, [specimen.e0 or 1]])
        assert np.all(np.isfinite(values) & (values > 0))
        assert 0 <= (specimen.ff or 0) <= 1
    return True


@pytest.mark.parametrize("kind", [*TEXTS, "ags3", "bro"])
def test_damaged_text(write, request, kind):
    original, rng = (TEXTS.get(kind) or request.getfixturevalue(kind)).encode(), random.Random(1)
    assert is_read(write(original))
    readable = 0
    for _ in range(ROUNDS):
        readable += is_read(path := write(damaged(original, rng)))
        if kind.startswith("ags"):
            with suppress(InputError):
                assert logs_and_tests(path, LabOptions()).boreholes
    assert 0 < readable < ROUNDS


@pytest.mark.parametrize("kind", [*TEXTS, "ags3", "bro"])
def test_text_that_is_cut_short(write, request, kind):
    original = (TEXTS.get(kind) or request.getfixturevalue(kind)).encode()
    ends = random.Random(1).sample(range(len(original)), 40)
    assert not all([is_read(write(original[:end])) for end in ends])  # noqa: C419  Every cut is to be tried.


def test_damaged_workbook(write, book):
    original, rng = book({"A": [["stress", "e"], [25, 0.9], [50, 0.8]]}).read_bytes(), random.Random(1)
    readable = 0
    for _ in range(ROUNDS // 5):
        repacked = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(original)) as old, zipfile.ZipFile(repacked, "w") as new:
            for name in old.namelist():
                new.writestr(name, damaged(old.read(name), rng) if "worksheets/" in name else old.read(name))
        readable += is_read(write(repacked.getvalue())) + is_read(write(damaged(original, rng)))
    assert readable > 0
