"""Realisations a second on one core, against the classical algorithm on the same mesh and fields.

python benchmarks/rfem.py
"""

import time
from dataclasses import replace
from unittest.mock import patch

import numba
import numpy as np
from rfem_baseline import Classical
from threadpoolctl import threadpool_limits

import fragility as fr
from fragility.fem.collapse import backend, kernel
from fragility.fem.collapse import solver as collapse
from fragility.fem.collapse.lanes import LANES, spread
from fragility.parts import sliced

BATCH = 512


def field(mean, cov, length):
    return fr.Field(fr.LogNormal(mean, cov=cov), length)


def timed(work, *arguments):
    start = time.process_time()
    return work(*arguments), time.process_time() - start


def drawn(problem):
    normal = np.random.default_rng(1).standard_normal((BATCH, problem.joint.size))
    return problem.model_inputs(problem.joint.from_normal(normal))[0]


def classical(model, values, count, solve):
    """The answers for the first draws, and the seconds and iterations that each took."""
    baseline = Classical(model)
    soils = list(zip(*model.soil(sliced(values, slice(count))), strict=True))
    answers, seconds = timed(lambda: np.array([solve(baseline, *soil) for soil in soils]))
    return answers, seconds / count, baseline.iterations / count


def report(name, model, values, theirs, iterations, check):
    ours, seconds = timed(lambda: model.observed(values)[0])
    own = np.mean([outcome.iterations for outcome in model.outcomes(sliced(values, slice(128)))])
    cells = (len(model.mesh), f"{theirs * 1e3:.0f} ({iterations:.0f})", f"{seconds / BATCH * 1e3:.1f} ({own:.0f})")
    print("", name, *cells, f"{theirs * BATCH / seconds:.0f}", check(ours), "", sep=" | ", flush=True)


def slope():
    problem = fr.Problem(fr.Slope(1, 26.57, 20, field(5, 0.5, 1)), below=1)
    values, count = drawn(problem), 128
    stands, *cost = classical(problem.model, values, count, Classical.stands)

    def check(ours):
        differ = ours[:count][(ours[:count] >= 1) != stands]
        return f"{count - len(differ)} of {count} verdicts agree" + "".join(f"; FS {x:.3f}" for x in differ)

    report("slope: stands or fails", problem.deciding().model, values, *cost, check)
    report("slope: the factor of safety too", problem.model, values, *cost, check)
    return problem


def loaded(name, model, step, count):
    problem = fr.Problem(model, below=1)
    values = drawn(problem)
    theirs, *cost = classical(problem.model, values, count, lambda b, *soil: b.capacity(*soil, step))

    def check(ours):
        ratios = theirs / ours[:count] - 1
        return f"{ratios.min():+.1%} to {ratios.max():+.1%} in {count} draws"

    report(name, problem.model, values, *cost, check)


@numba.njit
def stage(which, body, factor, state):
    if which == 0:
        kernel._update_stress(body, state, spread(state.stress, 1.0), False)
    elif which == 1:
        kernel._solve(factor, state.residual)


def shares(problem):
    """Where the time of deciding slopes goes."""
    model, advance, inside = problem.deciding().model, kernel.advance, []
    values, fields = timed(drawn, problem)
    with patch.object(backend, "_chosen", [lambda *arguments: inside.append(timed(advance, *arguments)[1])]):
        _, whole = timed(model.observed, values)

    factored = model._prepared.factored
    lanes = collapse.LaneSolver(factored)
    for lane, start in zip(range(LANES), model._starts(values), strict=False):
        lanes.fill(lane, start)
    parts, laps = (factored.body, factored.factor, lanes.state), []
    for _ in range(40):
        iteration = timed(advance, *parts, collapse.ROUND)[1] / collapse.ROUND
        idle, solve, stress = (timed(stage, which, *parts)[1] for which in (2, 1, 0))
        laps.append([solve - idle, stress - idle, iteration])
    solve, stress, iteration = np.median(laps, axis=0)
    seconds = {
        "triangular solves": sum(inside) * solve / iteration,
        "element loop": sum(inside) * stress / iteration,
        "the kernel's vector sums": sum(inside) * (1 - (solve + stress) / iteration),
        "refilling, judging and sliding volumes": whole - sum(inside),
        "random fields": fields,
    }
    print("\n| stage | share |\n|---|---|")
    for name, part in seconds.items():
        print(f"| {name} | {part / (whole + fields):.0%} |")
    print(f"\nOne iteration takes {iteration / LANES * 1e3:.3f} ms for each realisation.")
    backend.advance_lane_by_lane(*parts, 1)
    plain = timed(backend.advance_lane_by_lane, *parts, collapse.ROUND)[1] / collapse.ROUND
    print(f"In plain Numba it takes {plain / iteration:.0f} times as long.")


def main():
    print("| problem | elements | classical, ms (iterations) | geofrag, ms (iterations) | ratio | classical answers |")
    print("|---|---|---|---|---|---|")
    problem = slope()
    # The classical footing settles in steps of about a tenth of what it takes to fail.
    loaded("footing on clay", fr.Bearing(1, field(100, 0.5, 2)), 0.003, 12)
    frictional = fr.Bearing(1, field(100, 0.3, 2), field(0.577, 0.3, 2))
    loaded("footing, φ = 30°", frictional, 0.02, 6)
    loaded("footing, φ = 30°, ψ = 0", replace(frictional, dilation=0), 0.02, 6)
    for side, step in (("passive", -1e-4), ("active", 2e-5)):
        wall = fr.EarthPressure(side, 1, 20, 0, field(0.577, 0.4, 0.3))
        loaded(f"{side} wall, ψ = 0", replace(wall, dilation=0), step, 16)
    shares(problem)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
