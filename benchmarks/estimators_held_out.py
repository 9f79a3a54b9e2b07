"""`auto` on twenty problems that had no part in its development. Do not tune it on them.

    python benchmarks/estimators_held_out.py [SAMPLES]

Each fails where its response is below 0. The truths are closed forms or quadrature, by SciPy alone.
"""

import sys
import warnings
from itertools import combinations
from math import comb, factorial

import numpy as np
from estimators_problems import error, total
from scipy import integrate, optimize, special, stats

import fragility as fr
from fragility.estimators.search.flatness import TOLERANCE

SEEDS = 5
NORMAL = fr.Normal(0, 1)
PROBLEMS = {}
"""By name, a function that gives the problem and its true pf."""


def held_out(function):
    PROBLEMS[function.__name__.replace("_", " ")] = function
    return function


def lognormal(mean, cov):
    return stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.sqrt(1 + cov**2))


def gumbel(mean, sd):
    scale = sd * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def gamma(mean, cov):
    return stats.gamma(cov**-2, scale=mean * cov**2)


def weibull(mean, cov):
    shape = optimize.brentq(lambda k: special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - 1 - cov**2, 0.5, 100)
    return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))


def mean_over(distribution, function):
    """E[function(X)], by the trapezoidal rule over X's normal score."""
    z = np.linspace(-8, 8, 16_001)
    x = np.where(z < 0, distribution.ppf(stats.norm.cdf(z)), distribution.isf(stats.norm.sf(z)))
    return integrate.trapezoid(function(x) * stats.norm.pdf(z), z)


def alike(count, distribution):
    return {f"x{i}": distribution for i in range(1, count + 1)}


@held_out
def bearing_capacity():
    """A strip footing on sand, with a bounded friction angle and a Gumbel load."""

    def capacity(phi):
        tangent = np.tan(np.radians(phi))
        nq = np.exp(np.pi * tangent) * np.tan(np.radians(45 + phi / 2)) ** 2
        return 18 * nq + 36 * (nq - 1) * tangent

    phi = fr.Beta(mean=32.5, sd=2.5, lower=20, upper=45)
    problem = fr.Problem(lambda phi, q: capacity(phi) - q, below=0, phi=phi, q=fr.Gumbel(250, 50))
    return problem, mean_over(stats.beta(12, 12, 20, 25), lambda phi: gumbel(250, 50).sf(capacity(phi)))


@held_out
def infinite_slope():
    """Cohesion and friction are correlated negatively, and the water table is uniform."""
    cos, sin, rho = np.cos(np.radians(22)), np.sin(np.radians(22)), -0.5

    def cohesion_needed(friction, wet):
        return 57 * sin * cos - 3 * (19 - 9.81 * wet) * cos**2 * friction

    def given(z):
        wet = (np.arange(400)[:, None] + 0.5) / 400
        needed = cohesion_needed(lognormal(0.65, 0.1).ppf(stats.norm.cdf(z)), wet)
        score = stats.norm.ppf(lognormal(8, 0.3).cdf(needed))
        return stats.norm.cdf((score - rho * z) / np.sqrt(1 - rho**2)).mean(axis=0)

    problem = fr.Problem(
        lambda c, friction, wet: c - cohesion_needed(friction, wet),
        below=0,
        c=fr.LogNormal(8, cov=0.3),
        friction=fr.LogNormal(0.65, cov=0.1),
        wet=fr.Uniform(0, 1),
        correlation=[fr.Correlation(["c", "friction"], rho, "normal")],
    )
    return problem, mean_over(stats.norm, given)


@held_out
def overconsolidated_clay():
    """Settlement has a kink where the load passes a truncated normal σ′p. Cc is a gamma variable."""
    problem = fr.Problem(
        "0.3 - 2.5*(0.04*log10(min(p, 150)/60) + cc*log10(max(150/p, 1)))",
        below=0,
        p=fr.TruncatedNormal(mean=170, sd=35, lower=60),
        cc=fr.Gamma(0.35, cov=0.25),
    )

    def given(p):
        virgin = np.log10(np.maximum(150 / p, 1 + 1e-12))
        return gamma(0.35, 0.25).sf((0.12 - 0.04 * np.log10(np.minimum(p, 150) / 60)) / virgin)

    return problem, mean_over(stats.truncnorm(-110 / 35, np.inf, 170, 35), given)


@held_out
def consolidation_time():
    """A very small pf, from lognormals with a correlation between their values."""
    problem = fr.Problem(
        "900 - 0.848*h**2/cv",
        below=0,
        h=fr.LogNormal(3, cov=0.15),
        cv=fr.LogNormal(2, cov=0.8),
        correlation=[fr.Correlation(["h", "cv"], 0.2)],
    )
    variance = 4 * np.log1p(0.15**2) + np.log1p(0.8**2) - 4 * np.log1p(0.2 * 0.15 * 0.8)
    median = 0.848 * lognormal(3, 0.15).median() ** 2 / lognormal(2, 0.8).median()
    return problem, stats.norm.sf(np.log(900 / median) / np.sqrt(variance))


@held_out
def piping():
    """A parallel system: uplift, heave and erosion must all occur under one head."""
    heads = {"uplift": (4.0, 0.15), "heave": (3.5, 0.3), "erosion": (5.0, 0.2)}
    system = fr.Parallel([fr.LimitState(f"{name} - head", below=0) for name in heads])
    critical = {name: fr.LogNormal(mean, cov=cov) for name, (mean, cov) in heads.items()}
    truth = mean_over(gumbel(1.5, 0.35), lambda h: np.prod([lognormal(*x).cdf(h) for x in heads.values()], axis=0))
    return fr.Problem(system, head=fr.Gumbel(1.5, 0.35), **critical), truth


@held_out
def dike_ring():
    """A series system of 25 sections, every pair of which is correlated."""
    sections = alike(25, NORMAL)
    pairs = [fr.Correlation(pair, 0.6) for pair in combinations(sections, 2)]
    system = fr.Series([fr.LimitState(name, above=4.5) for name in sections])
    truth = mean_over(stats.norm, lambda z: -np.expm1(25 * stats.norm.logcdf((4.5 - np.sqrt(0.6) * z) / np.sqrt(0.4))))
    return fr.Problem(system, variables=sections, correlation=pairs), truth


@held_out
def pile_group():
    """Three of eight Weibull piles must give way. The response is a count."""
    piles = alike(8, fr.Weibull(1000, cov=0.2))
    problem = fr.Problem(f"2.5 - {total(1, 8, '(x{} < load)')}", below=0, load=fr.LogNormal(400, cov=0.15), **piles)
    return problem, mean_over(lognormal(400, 0.15), lambda load: stats.binom.sf(2, 8, weibull(1000, 0.2).cdf(load)))


@held_out
def brittle_anchors():
    """Five anchors share a load, and shed it as they break: Daniels' bundle, by his recursion."""

    def margin(x1, x2, x3, x4, x5):
        return (np.sort([x1, x2, x3, x4, x5], axis=0).T * np.arange(5, 0, -1)).max(axis=-1) - 220

    fails = [1.0]
    for n in range(1, 6):
        weak = lognormal(100, 0.25).cdf(220 / n)
        fails.append(sum((-1) ** (k + 1) * comb(n, k) * weak**k * fails[n - k] for k in range(1, n + 1)))
    return fr.Problem(margin, below=0, **alike(5, fr.LogNormal(100, cov=0.25))), fails[-1]


@held_out
def weakest_link():
    """The least of 60 Weibull strengths."""
    links = alike(60, fr.Weibull(100, cov=0.15))
    problem = fr.Problem(f"min({', '.join(links)}) - 20", below=0, **links)
    return problem, -np.expm1(60 * weibull(100, 0.15).logsf(20))


@held_out
def solver_noise():
    """A plane under noise that spoils every gradient. The noise's phase is uniform, and independent of the plane."""
    problem = fr.Problem("4 - (x1 + x2 + x3)/sqrt(3) + 0.4*sin(1e6*(x1 - x2))", below=0, **alike(3, NORMAL))
    return problem, stats.norm.sf(4 + 0.4 * np.sin(2 * np.pi * np.arange(64) / 64)).mean()


@held_out
def resonance():
    """A machine's foundation fails only in a narrow range of frequency ratios."""

    def allowed(ratio):
        return 9 * np.hypot(1 - ratio**2, 0.06 * ratio)

    variables = {"ratio": fr.LogNormal(0.55, cov=0.15), "force": fr.LogNormal(1, cov=0.3)}
    problem = fr.Problem(lambda ratio, force: allowed(ratio) - force, below=0, **variables)
    return problem, mean_over(lognormal(0.55, 0.15), lambda ratio: lognormal(1, 0.3).sf(allowed(ratio)))


@held_out
def power_law_load():
    """Student's t with three degrees of freedom, which has no fourth moment."""
    problem = fr.Problem("r - s", below=0, r=fr.Normal(80, 12), s=stats.t(3))
    return problem, mean_over(stats.norm(80, 12), stats.t(3).sf)


@held_out
def corner_of_a_box():
    """Six uniform variables must all be near their upper bounds."""
    return fr.Problem(f"5.8 - {total(1, 6)}", below=0, **alike(6, fr.Uniform(0, 1))), 0.2**6 / factorial(6)


@held_out
def overloaded_pile():
    """pf = 0.9999: the friction of four gamma layers is almost never enough."""
    load = stats.gamma(4 / 0.4**2, scale=50 * 0.4**2).isf(1e-4)
    return fr.Problem(f"{total(1, 4)} - {load}", below=0, **alike(4, fr.Gamma(50, cov=0.4))), 0.9999


@held_out
def leaking_wall():
    """pf near 1: a wall is tight only if each of 30 joints is."""
    joints = alike(30, fr.Exponential(1))
    return fr.Problem(f"1.3 - max({', '.join(joints)})", below=0, **joints), 1 - stats.expon.cdf(1.3) ** 30


@held_out
def drifting_bore():
    """The first passage of a random walk of 80 steps. The truth carries the surviving density from step to step."""
    highest = "x80"
    for step in range(79, 0, -1):
        highest = f"x{step} + max(0, {highest})"
    nodes, weights = special.roots_legendre(600)
    x, weights = -17 + 53 * nodes, 53 * weights
    density, move, truth = stats.norm.pdf(x), stats.norm.pdf(x[:, None] - x) * weights, stats.norm.sf(36)
    for _ in range(79):
        truth += (weights * density) @ stats.norm.sf(36 - x)
        density = move @ density
    return fr.Problem(f"36 - ({highest})", below=0, **alike(80, NORMAL)), truth


@held_out
def long_product():
    """600 lognormal factors of unlike scatter: too many for a search for design points."""
    covs = 0.3 / np.sqrt(np.arange(1, 601))
    factors = {f"x{i}": fr.LogNormal(1, cov=cov) for i, cov in enumerate(covs, 1)}
    product = "*".join(total(first, first + 29).replace(" + ", "*") for first in range(1, 601, 30))
    variance = np.log1p(covs**2).sum()
    truth = stats.norm.sf((np.log(12) + variance / 2) / np.sqrt(variance))
    return fr.Problem(f"12 - {product}", below=0, **factors), truth


@held_out
def weak_seam():
    """One site in 2,000 has an old slip surface, where the strength drops to its residual."""
    problem = fr.Problem(
        "where(site < 0.0005, 0.45, 1)*strength - stress",
        below=0,
        site=fr.Uniform(0, 1),
        strength=fr.LogNormal(100, cov=0.18),
        stress=fr.LogNormal(35, cov=0.15),
    )
    peak, residual = (
        mean_over(lognormal(35, 0.15), lambda stress, share=share: lognormal(100, 0.18).cdf(stress / share))
        for share in (1, 0.45)
    )
    return problem, 0.9995 * peak + 0.0005 * residual


@held_out
def comb_of_joints():
    """Many narrow strips: a high load fails only where it stands on a joint."""
    problem = fr.Problem("where(x1 % 0.8 < 0.04, 3, 7) - x2", below=0, **alike(2, NORMAL))
    starts = 0.8 * np.arange(-12, 13)
    on_joint = (stats.norm.cdf(starts + 0.04) - stats.norm.cdf(starts)).sum()
    return problem, on_joint * stats.norm.sf(3) + (1 - on_joint) * stats.norm.sf(7)


@held_out
def three_pockets():
    """Three balls in six variables, of which the response gives no sign, and a plane that leads away from them."""
    centres = np.array([[-2, 3, 0, 0, 1, 0], [-1, -2, -3, 0, 0, 1], [-2, 0, 1, -3, 0, -1]])
    squares = [" + ".join(f"(x{i} - {x})**2" for i, x in enumerate(centre, 1)) for centre in centres]
    problem = fr.Problem(f"where(min({', '.join(squares)}) < 1.44, -1, 4.4 - x1)", below=0, **alike(6, NORMAL))
    return problem, stats.norm.sf(4.4) + stats.ncx2.cdf(1.44, 6, np.square(centres).sum(axis=1)).sum()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    samples = int(sys.argv[1]) if sys.argv[1:] else None
    print(
        "| problem | pf | largest error | wrong | wrong, unflagged | right, flagged | most runs |\n" + "|---" * 7 + "|"
    )
    for name, make in PROBLEMS.items():
        problem, truth = make()
        runs = [fr.auto(problem, samples, seed) for seed in range(SEEDS)]
        errors = np.array([error(run, truth)[0] for run in runs])
        reliable = np.array([run["reliable"].item() for run in runs])
        right = (1 + errors >= 1 / TOLERANCE) & (1 + errors <= TOLERANCE)
        shown = f"{truth:.2e}" if truth < 0.5 else f"1 − {1 - truth:.2e}"
        print(
            f"| {name} | {shown} | {errors[np.abs(errors).argmax()]:+.1%} | {(~right).sum()} | "
            f"{(~right & reliable).sum()} | {(right & ~reliable).sum()} | "
            f"{max(run['evaluations'].item() for run in runs):,} |",
            flush=True,
        )
