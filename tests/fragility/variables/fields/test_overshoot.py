import pytest

import fragility as fr


def codes(depths, covariance="gaussian", noise=0.0, length=2.5):
    sounding = fr.Sounding(0.0, depths, [5000.0, 5600.0, 4900.0], noise=noise)
    field = fr.Field(fr.LogNormal(5000, cov=0.3), length, covariance=covariance, soundings=[sounding])
    problem = fr.Problem(fr.Settlement(fr.UniformLoad(40), [fr.Layer(8, 18, fr.Modulus(field))]), above=0.1)
    return [doubt.code for doubt in problem.doubts]


@pytest.mark.parametrize("length", [2.5, fr.LogNormal(2.5, cov=0.2)])
def test_close_readings_that_swing_a_smooth_field_are_doubted(length):
    assert codes([3.0, 3.1, 3.2], length=length) == ["kriging-overshoot"]


def test_noise_a_rough_field_or_wider_spacing_mends_it():
    assert not codes([3.0, 3.1, 3.2], noise=0.05)
    assert not codes([3.0, 3.1, 3.2], covariance="markov")
    assert not codes([2.0, 3.5, 5.0])
