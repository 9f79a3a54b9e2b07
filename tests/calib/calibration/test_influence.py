import numpy as np
import pytest

from calib.calibration.influence import influence_doubts
from calib.records.specimens import Specimen

STRESS = np.array([25.0, 50, 100, 200])


def synthetic_site(seed, count=12, scatter=0.3):
    rng = np.random.default_rng(seed)
    e0 = rng.lognormal(0, 0.25, count)
    return e0, 0.1 * e0**1.5 * rng.lognormal(0, scatter, count)


def specimens(e0, indices):
    pairs = enumerate(zip(e0, indices, strict=True))
    return [Specimen(f"S{n}", STRESS, e - index * np.log10(STRESS / 20), e) for n, (e, index) in pairs]


def test_a_wild_specimen_is_named_with_what_a_fit_to_the_others_predicts():
    e0, indices = synthetic_site(1, scatter=0.15)
    indices[4] *= 6
    line = np.polyfit(np.log(np.delete(e0, 4)), np.log(np.delete(indices, 4)), 1)
    factor = indices[4] / np.exp(np.polyval(line, np.log(e0[4])))
    (doubt,) = influence_doubts(specimens(e0, indices))
    assert f"S4 is {factor:.1f} times as compressible" in doubt.message


def test_a_wild_e0_is_named_though_it_pulls_the_line_to_itself():
    e0, indices = synthetic_site(2, scatter=0.15)
    e0[7] *= 4
    assert "Specimen S7" in influence_doubts(specimens(e0, indices))[0].message


@pytest.mark.parametrize("count", [5, 20])
def test_ordinary_scatter_is_seldom_doubted(count):
    named = [bool(influence_doubts(specimens(*synthetic_site(seed, count)))) for seed in range(300)]
    assert np.mean(named) < 0.04
