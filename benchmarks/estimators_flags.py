"""How often `reliable` is false where a method is right, and true where it is wrong.

    python benchmarks/estimators_flags.py [METHOD...]    the table of flags
    python benchmarks/estimators_flags.py seeds          auto over many seeds
    python benchmarks/estimators_flags.py modes          auto on hidden modes, at several budgets
    python benchmarks/estimators_flags.py near-1         auto with failure and safety exchanged

Right means within a factor of 1.3 of the truth, on the less likely side. Each public problem is also tried at the
limits that give pf = 0.5, 0.1, 0.01 and 0.001, taken from two million samples.
"""

import sys
import time
import warnings

import numpy as np
from estimators_problems import PUBLIC, TRAPS, error

import fragility as fr
from fragility.estimators.core.demand import Demand
from fragility.estimators.registry import estimate
from fragility.estimators.search.flatness import TOLERANCE
from fragility.models.formula import Formula

METHODS = ("form", "sorm", "clt", "mc", "lhs", "sobol", "is", "subset", "directional", "auto")
QUANTILES = np.array([0.5, 0.1, 0.01, 0.001])
HIDDEN, BUDGETS, SEEDS = ("hidden island", "steep mode"), (4_000, 100_000, 250_000), 20


def curves():
    rng = np.random.default_rng(0)
    for name, case in PUBLIC.items():
        demand = Demand(case.problem())
        responses = np.concatenate([-demand(rng.standard_normal((20_000, demand.size))) for _ in range(100)])
        yield name, case.problem([0.0, *np.quantile(responses, QUANTILES)]), np.r_[case.truth, QUANTILES]


def flags(method, problems):
    """Flagged of the right, unflagged of the wrong, and the worst of the latter."""
    factors, reliable, names = [], [], []
    for seed, (name, problem, truth) in enumerate(problems):
        found = estimate(method, problem, seed=seed)
        with np.errstate(all="ignore"):
            factors += list(np.exp(np.abs(np.log1p(error(found, truth)))))
        reliable += list(found["reliable"].values)
        names += [name] * len(truth)
    factors, reliable = np.array(factors), np.array(reliable)
    right = factors <= TOLERANCE
    missed = np.where(reliable & ~right, factors, 0.0)
    worst = f"{missed.max():.2g}× ({names[missed.argmax()]})" if missed.any() else "–"
    return f"{(right & ~reliable).sum()} of {right.sum()} | {(missed > 0).sum()} of {(~right).sum()} | {worst}"


def over_seeds(cases, seeds):
    errors, flagged, slowest = {}, 0, (0.0, "")
    for index, (name, case) in enumerate(cases.items()):
        problem, start = case.problem(), time.process_time()
        runs = [estimate("auto", problem, seed=1000 * index + seed) for seed in range(seeds)]
        slowest = max(slowest, ((time.process_time() - start) / seeds, name))
        errors[name] = np.abs([error(run, case.truth)[0] for run in runs])
        flagged += sum(not run["reliable"].item() for run in runs)
    worst, every = max(errors, key=lambda name: errors[name].max()), np.concatenate(list(errors.values()))
    return (
        f"{len(every)} | {np.sqrt(np.mean(every**2)):.1%} | {every.max():.1%} ({worst}) | {(every > 0.1).sum()} | "
        f"{flagged} | {slowest[0]:.1f} ({slowest[1]})"
    )


class CostlyFormula(Formula):
    costly = True


def scored(runs, truths):
    """The wrong answers, the unflagged among them, the flagged among the right, and the model runs."""
    factors = 1 + np.array([error(run, truth)[0] for run, truth in zip(runs, truths, strict=True)])
    right = (factors >= 1 / TOLERANCE) & (factors <= TOLERANCE)
    reliable, spent = (np.array([run[name].item() for run in runs]) for name in ("reliable", "evaluations"))
    return (
        f"{(~right).sum()} of {len(runs)} | {(~right & reliable).sum()} | {(right & ~reliable).sum()} | "
        f"{np.median(spent):,.0f} | {spent.max():,}"
    )


def hidden_modes():
    for name in HIDDEN:
        case = TRAPS[name]
        problem = fr.Problem(CostlyFormula(case.formula), below=0, variables=case.distributions())
        for samples in (*BUDGETS, None):
            runs = [fr.auto(problem, samples, seed) for seed in range(SEEDS)]
            yield f"{name} | {f'{samples:,}' if samples else 'not given'} | {scored(runs, [case.truth] * SEEDS)}"


def near_one():
    cases = [case for case in (PUBLIC | TRAPS).values() if 1e-8 < case.truth < 2e-3 and len(case.variables) <= 30]
    problems = [fr.Problem(case.formula, above=0, variables=case.distributions()) for case in cases]
    runs = [fr.auto(problem, seed=seed) for seed, problem in enumerate(problems)]
    return scored(runs, [1 - case.truth for case in cases])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    scores = "wrong | wrong, unflagged | right, flagged | median runs | most runs"
    if sys.argv[1:] == ["modes"]:
        print(f"| problem | samples | {scores} |\n" + "|---" * 7 + "|")
        for row in hidden_modes():
            print(f"| {row} |", flush=True)
    elif sys.argv[1:] == ["near-1"]:
        print(f"| {scores} |\n" + "|---" * 5 + f"|\n| {near_one()} |")
    elif sys.argv[1:] == ["seeds"]:
        print(
            "| problems | runs | rms error | largest error | over 10% | flagged | slowest, CPU s |\n" + "|---" * 7 + "|"
        )
        print(f"| public | {over_seeds(PUBLIC, 10)} |", flush=True)
        print(f"| traps | {over_seeds(TRAPS, 2)} |")
    else:
        sets = list(curves()), [(name, case.problem(), np.array([case.truth])) for name, case in TRAPS.items()]
        columns = "false alarms | misses | worst miss"
        print(f"| method | public: {columns} | traps: {columns} |\n" + "|---" * 7 + "|")
        for method in sys.argv[1:] or METHODS:
            print(f"| `{method}` | " + " | ".join(flags(method, problems) for problems in sets) + " |", flush=True)
