import pytest

import fragility as fr

CLAY = fr.CompressionIndex(0.7, fr.LogNormal(0.45, cov=0.1))
CRUST = fr.Layer(3, 19, fr.Modulus(1e6), free_draining=True)


def found(layers, pressure, above=0.1, **options):
    problem = fr.Problem(fr.Settlement(fr.UniformLoad(pressure), layers, **options), above=above)
    return {doubt.code: doubt for doubt in problem.doubts if "voids" in doubt.code}


def test_a_law_that_passes_a_void_ratio_of_zero_is_doubted():
    assert found([fr.Layer(1.5, 16, CLAY)], 200)["beyond-voids"].concerns == "layer 1"


def test_the_skin_at_the_surface_of_an_ordinary_clay_is_not():
    assert not found([fr.Layer(8, 16, fr.CompressionIndex(1.4, fr.LogNormal(0.45, cov=0.2)))], 50)


def test_a_law_with_no_void_ratio_cannot_pass_its_thickness():
    doubt = found([CRUST, fr.Layer(1, 16, fr.Modulus(fr.LogNormal(320, cov=1.0)))], 100)["beyond-voids"]
    assert doubt.concerns == "layer 2"
    assert "strain of 100%" in doubt.message


@pytest.mark.parametrize("creep", ["secondary", "isotache"])
def test_creep_counts(creep):
    layers = [CRUST, fr.Layer(1, 16, CLAY, cv=0.05, c_alpha=0.2)]
    assert not found(layers, 150, creep=False)
    assert "beyond-voids" in found(layers, 150, design_life=36_500, creep=creep)


def test_a_limit_beyond_the_voids_is_doubted_however_rarely_it_is_passed():
    layers = [fr.Layer(2, 16, fr.CompressionIndex(1.0, fr.LogNormal(0.05, cov=0.5)))]
    assert not found(layers, 20, above=0.99)
    assert "at most 1 m" in found(layers, 20, above=[0.5, 1.01])["limit-beyond-voids"].message
