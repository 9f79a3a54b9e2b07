"""The comments of a problem file, by the place that they speak of."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fragility.study.remarks import remarks

TEXT = """\
[model]
load.pressure = 50 # dotted
# cv_factor is ASSUMED, as the model itself will say.
# drains = { spacing = 1.5 } # ASSUMED
[[model.stages]]
[[model.stages]] # the second
start = 3 # programme
[model.stages.load]
height = 2 # drawing 12
[[ model . layers ]]
e0 = [ # not a whole line
  1 ]
[variables]
fill = { dist = "normal", mean = 20, sd = 1 } # ASSUMED
[limit]
above = 0.1 # contract
"""


@pytest.mark.parametrize(
    ("place", "comment"),
    [
        ("load.pressure", "dotted"),
        ("stage2.start", "programme"),
        ("stage1.start", ""),
        ("stage2.load.height", "drawing 12"),
        ("layer1.e0", ""),
        ("fill.mean", "ASSUMED"),
        ("limit.above", "contract"),
    ],
)
def test_a_comment_belongs_to_its_line(place, comment):
    assert remarks(TEXT).of(place) == comment


def test_what_is_commented_out_is_no_assumption():
    assert remarks(TEXT).assumed_count == 1


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("limit.above = 0.1 # ASSUMED", 1),
        ("[[model.layers]] # ASSUMED", 1),
        ("[limit]\nabove = [ # ASSUMED\n  0.1, # ASSUMED too\n]", 2),
        ('title = "Bank #2, as ASSUMED"', 0),
    ],
)
def test_a_mark_counts_wherever_it_stands_in_a_comment(text, count):
    assert remarks(text).assumed_count == count


@given(st.text("a #\"'\\=[", max_size=12))
def test_a_hash_in_a_string_starts_no_comment(name):
    assert remarks(f"[[model.layers]]\nname = {json.dumps(name)} # log # 2").of("layer1.name") == "log # 2"
