"""From synthetic tests to the field, through a real fit."""

import numpy as np
import pytest

import fragility as fr


@pytest.fixture(scope="module")
def posterior(bundled_fit):
    return bundled_fit


def as_a_layer(specimen, law, limit):
    """A metre of ground that is loaded as the specimen was, from its first reading to its fifth."""
    start, end = specimen.stress[[0, 4]]
    layer = fr.Layer(1.0, 2 * start, law, sublayers=1)
    return fr.Problem(fr.Settlement(fr.Circle(1e4, end - start), [layer], water_table=10), above=limit)


@pytest.mark.parametrize("tied", [False, True])
def test_a_layer_settles_as_the_specimens_did(posterior, tied):
    scores, ratios = [], []
    for specimen in posterior.data.specimens:
        e0, e = specimen.void_ratio[[0, 4]]
        law = fr.Unified(posterior, e0, specimen.ff, specimen=specimen.id if tied else None)
        found = fr.mc(as_a_layer(specimen, law, measured := (e0 - e) / (1 + e0)), 2000, seed=1)
        scores.append((measured - found["mean"].item()) / found["sd"].item())
        ratios.append(found["mean"].item() / measured)
    assert np.median(ratios) == pytest.approx(1, abs=0.15)
    # A specimen's own parameters were fitted to this very reading, which about halves its scores.
    assert (0.25 if tied else 0.5) < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_the_copula_gives_what_the_real_draws_give(posterior):
    specimen = posterior.data.specimens[0]
    problem = as_a_layer(specimen, fr.Unified(posterior, 0.9, 0.4), 0.05)
    real, smooth = fr.mc(problem, seed=1), fr.clt(problem)
    assert smooth["mean"].item() == pytest.approx(real["mean"].item(), rel=0.02)
    assert smooth["sd"].item() == pytest.approx(real["sd"].item(), rel=0.05)
