"""How near coupled flow comes to its converged answer on random ground, and how many draws it fails to solve.

The reference has four times the cells and steps that the model chose. Run: python benchmarks/coupled_convergence.py [N]
"""

import sys
from collections import Counter

import numpy as np

import calib
import fragility as fr
from fragility.models.settlement.mesh import coupled_meshes
from fragility.models.settlement.resolution import Resolution
from fragility.parts import sliced

DRAWS = 32
VENICE = calib.load("venice-2011")


def layer(rng, creeps):
    def spread(low, high, cov=0.3):
        return fr.LogNormal(float(np.exp(rng.uniform(np.log(low), np.log(high)))), cov=cov)

    cr = spread(0.05, 0.45)
    law = rng.choice(
        [
            fr.CompressionRatio(cr),
            fr.CompressionRatio(cr, cr.mean / 8, pop=spread(2, 80)),
            fr.CompressionRatio(cr, cr.mean / 4, ocr=1.3),
            fr.Modulus(spread(500, 5000), 30_000.0, pop=spread(5, 50)),
            fr.Unified(VENICE, e0=spread(0.8, 1.2, 0.1), ff=0.6, cs=0.03),
        ]
    )
    rates = {"free_draining": True} if rng.random() < 0.15 else {"cv": spread(3e-4, 0.3, 1.0)}
    creep = {"c_alpha_strain": spread(0.01 * cr.mean, 0.06 * cr.mean)} if creeps else {}
    return fr.Layer(rng.uniform(0.5, 8), rng.uniform(10.5, 19), law, **rates, **creep)


def ground(rng):
    creeps, start, wait = rng.random() < 0.6, rng.uniform(0, 60), rng.uniform(30, 400)
    stages = [fr.Stage(fr.Strip(30.0, height=rng.uniform(0.5, 6), unit_weight=19.0), 0.0, rng.choice([0.0, 30.0]))]
    if rng.random() < 0.6:
        surcharge = fr.Strip(20.0, height=rng.uniform(0.5, 3), unit_weight=19.0)
        stages.append(fr.Stage(surcharge, start, removed=fr.LogNormal(start + wait + 60, 5.0)))
    if rng.random() < 0.2:
        stages.append(fr.Stage(start=start, duration=20.0, drawdown=rng.uniform(0.5, 3)))
    vacuum = fr.Vacuum(60.0, start, start + wait) if rng.random() < 0.3 else None
    drains = fr.Drains(rng.uniform(1, 2.5), 0.06, depth=rng.choice([None, 5.0]), installed=10.0, vacuum=vacuum)
    return fr.Settlement(
        layers=[layer(rng, creeps) for _ in range(rng.integers(1, 5))],
        water_table=rng.choice([0.0, 1.0]),
        stages=stages,
        submergence=rng.random() < 0.5,
        shortening_path=rng.random() < 0.2,
        drainage=rng.choice(["top", "both"]),
        drains=drains if rng.random() < 0.6 else None,
        flow="coupled",
        creep="isotache" if creeps else False,
        response=rng.choice(["settlement", "remaining"]),
        time=float(np.exp(rng.uniform(np.log(20), np.log(2000)))),
        design_life=11_000.0 if creeps else None,
    )


def main(count="200"):
    errors, refinements, undefined, flagged = [], Counter(), 0, 0
    for seed in range(int(count)):
        problem = fr.Problem(ground(np.random.default_rng(seed)), above=1.0)
        model, bound = problem.model, problem.model.bound(problem.typical)
        # These draws are not among those on which the model chose its cells.
        values, finer = sliced(problem.typical, slice(-DRAWS, None)), 4 * model._resolution.refinement
        reference = model._at(Resolution(coupled_meshes(bound, bound.strata(problem.typical), finer), finer))
        with np.errstate(all="ignore"):
            found, exact, whole = model(values), reference(values), reference.history(values, [11_000.0])[0]
            undefined += np.isnan(model(problem.typical)).sum()
        size = max(np.sqrt(np.nanmean(exact**2)), 0.05 * np.sqrt(np.nanmean(whole**2)))
        errors.append(np.sqrt(np.nanmean((found - exact) ** 2)) / size)
        refinements[model._resolution.refinement] += 1
        flagged += any(doubt.code == "flow-not-converged" for doubt in problem.doubts)
    print(f"Error, as a root mean square over {DRAWS} draws: median {np.median(errors):.2%}, worst {max(errors):.2%}")
    print(f"{np.sum(np.array(errors) > 0.01)} of {count} problems are over 1%, and {flagged} are flagged")
    print(f"Refinements chosen: {dict(sorted(refinements.items()))}")
    print(f"{undefined} of {256 * int(count):,} draws did not converge")


if __name__ == "__main__":
    main(*sys.argv[1:])
