import sys
from copy import deepcopy

import numpy as np
import pytest
from numba.core.errors import TypingError

import fragility as fr
from fragility.fem.collapse import backend, kernel
from fragility.fem.collapse.lanes import LANES
from fragility.fem.collapse.solver import LaneSolver
from fragility.parts import sliced


def field(mean):
    return fr.Field(fr.LogNormal(mean, cov=0.4), 0.7)


def slope(dilation=None):
    problem = fr.Problem(fr.Slope(1, 35, 20, field(2), field(0.4), refinement=0.3, dilation=dilation), below=1)
    return problem.model, sliced(problem.typical, slice(LANES))


@pytest.mark.parametrize("dilation", [None, 5])
@pytest.mark.long
def test_vectors_iterate_as_plain_numba_does(dilation):
    model, values = slope(dilation)
    problem = model._prepared.factored
    assert backend.fastest(problem.body, problem.factor) is kernel.advance
    lanes = LaneSolver(problem, associated=dilation is None)
    for lane, start in enumerate(model._starts(values)):
        lanes.fill(lane, start)
    lanes.advance()
    twin = deepcopy(lanes.state)

    kernel.advance(problem.body, problem.factor, lanes.state, 8)
    backend.advance_lane_by_lane(problem.body, problem.factor, twin, 8)

    for name in ("stress", "lagged_mean", "mechanism", "hourglass_strain"):
        plain = getattr(twin, name)
        np.testing.assert_allclose(getattr(lanes.state, name), plain, atol=1e-3 * np.abs(plain).max(initial=0))
    for fast, plain in zip(lanes.state.sums, twin.sums, strict=True):
        np.testing.assert_allclose(fast, plain, atol=1e-3 * np.abs(plain).max())


def break_the_import(monkeypatch):
    monkeypatch.setitem(sys.modules, "fragility.fem.collapse.vectors", None)


def break_the_compiler(monkeypatch):
    compiled = kernel.advance

    def advance(body, factor, state, iterations):
        if state.stress.ndim == 2:
            raise TypingError("no vectors")
        compiled(body, factor, state, iterations)

    monkeypatch.setattr(kernel, "advance", advance)


@pytest.mark.parametrize("fault", [break_the_import, break_the_compiler])
def test_the_twin_takes_over_with_one_warning(fault, monkeypatch):
    model, values = slope()
    fast = model(values)
    fault(monkeypatch)
    monkeypatch.setattr(backend, "_chosen", [])
    with pytest.warns(RuntimeWarning, match="plain version") as caught:
        plain = slope()[0](values)
    assert len(caught) == 1
    assert plain == pytest.approx(fast, rel=1e-3)
