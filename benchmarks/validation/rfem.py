"""Rerun the studies of the RFEM thesis, and print our figures beside its own as Markdown.

    python benchmarks/validation/rfem.py [--samples N] [STUDY ...]

± is one standard error. Θ is the correlation length over the block's height, the footing's width or the wall's or
slope's height, each 1 m unless it says otherwise, and V is the coefficient of variation. Soil with friction has
no dilation, as in the thesis, unless a row says otherwise. Rows share one seed, so their errors are
correlated. † marks a result that is flagged, for too few failures or for undecided realisations.

The footing's even mesh, of squares a tenth of its width, is a guess at the thesis's. "Tied edges" keeps the soil beside
it from slipping past, as moving the nodes under a footing does. The walls' even mesh is the thesis's: 64 × 32 squares
of H/20, with the sample H/2 from the wall and H/2 down.
"""

import argparse
import warnings
from dataclasses import replace
from math import exp, hypot, inf, log, pi, sqrt

import numpy as np
from scipy.special import ndtr

import fragility as fr
from fragility.fem.collapse.limit_problem import LimitProblem
from fragility.fem.mesh import Mesh, grid, vertical

TAN_30 = 0.577
PRANDTL = 100 * (exp(pi * TAN_30) * (TAN_30 + hypot(1, TAN_30)) ** 2 - 1) / TAN_30
"""The capacity for the mean soil, which the thesis designs by."""


def squares(left, across, down, size):
    return Mesh.of(grid(left + size * np.arange(across + 1), size * np.arange(-down, 1)))


class EvenWall(fr.EarthPressure):
    """On the mesh of the thesis's passive wall."""

    def _mesh(self):
        return squares(0.0, 64, 32, 0.05)


class EvenFooting(fr.Bearing):
    """On even squares, in ground 5 widths across and 2 deep. The thesis gives its own mesh only in a figure."""

    def _mesh(self):
        return squares(-2.5, 50, 20, 0.1)


class TiedFooting(EvenFooting):
    """The same, but the soil beside the footing shares its edge nodes, as in the thesis, and cannot slip past them."""

    def _limit_problem(self, mesh):
        under = (mesh.y == 0) & (np.abs(mesh.x) < 0.501)
        return LimitProblem.of_rigid_body(mesh, mesh.boxed(), vertical(under), force=-1.0)


def field(mean, cov, length, distribution=fr.LogNormal):
    return fr.Field(distribution(mean, cov=cov), length)


def uniform(model):
    problem = fr.Problem(model, below=0)
    return float(problem.model(problem.typical)[0])


def sampled(model, samples, **limit):
    """Each threshold's pf as text, and the Monte Carlo result."""
    problem = fr.Problem(model, **limit)
    result = fr.mc(problem.deciding() or problem, samples, seed=1)
    rows = zip(*(result[name].values for name in ("pf", "pf_se", "reliable")), strict=True)
    return [f"{pf:.3f} ± {error:.3f}{'' if sound else ' †'}" if pf else "none" for pf, error, sound in rows], result


def mean_ratio(result, reference, samples):
    return f"{float(result['mean']) / reference:.3f} ± {float(result['sd']) / reference / sqrt(samples):.3f}"


def block(samples):
    def model(cov, length):
        return fr.Block(1, 1, field(100, cov, length), field(TAN_30, cov, length), dilation=0)

    strength = uniform(fr.Block(1, 1, 100, TAN_30, dilation=0))
    yield "uniform: strength, kPa", f"{strength:.1f}", "346.4"
    factors = np.array([1.2, 1.3, 1.4, 1.5])
    found, _ = sampled(model(0.2, inf), samples, below=strength / factors)
    for factor, ours, theirs in zip(factors, found, (0.236, 0.137, 0.079, 0.039), strict=True):
        yield f"Θ = ∞, V = 0.2: pf at FS {factor}", ours, theirs
    for length in (0.01, 0.1, 0.3, 1, 10):
        _, result = sampled(model(0.3, length), samples // 4, below=strength / factors)
        theirs = "lowest here" if 0.1 <= length <= 1 else ""
        yield f"Θ = {length}, V = 0.3: mean over uniform", mean_ratio(result, strength, samples // 4), theirs
    (pf, _), result = sampled(model(0.5, 0.001), samples // 4, below=[strength / 1.3, 0])
    yield "Θ = 0.001, V = 0.5: mean, kPa", f"{float(result['mean']):.1f}", "293.7 from the right medians"
    yield "Θ = 0.001, V = 0.5: pf at FS 1.3", pf, "1, from wrong medians"


def footing(samples):
    factors, soil = np.array([1.5, 2, 3]), fr.Bearing(1, 100, TAN_30, dilation=0)
    yield "uniform, associated: capacity, kPa", f"{uniform(replace(soil, dilation=None)):.0f}", "3012 (Prandtl)"
    ratios = (f"{uniform(replace(soil, refinement=r)) / PRANDTL:.2f}" for r in (0.25, 0.5, 1, 2))
    yield "uniform: capacity over Prandtl's at refinement 0.25, 0.5, 1, 2", ", ".join(ratios), ""
    for cov, length, lowest in ((0.2, 2, "0.97"), (0.5, 0.2, ""), (0.5, 0.7, ""), (0.5, 2, "0.74"), (0.5, 6, "")):
        model = fr.Bearing(1, field(100, cov, length), field(TAN_30, cov, length), dilation=0)
        found, result = sampled(model, samples // 4, below=PRANDTL / factors)
        case = f"Θ = {length}, V = {cov}"
        yield (
            f"{case}: mean over Prandtl's",
            mean_ratio(result, PRANDTL, samples // 4),
            lowest and f"{lowest}, the lowest",
        )
        if cov == 0.5:
            yield f"{case}: pf at FS 1.5, 2, 3", ", ".join(found), "0.38, 0.19, 0.05 at worst" if length == 2 else ""


def scatter(samples):
    """Checks on why the thesis's footing is stronger than ours, and scatters less."""
    factors = np.array([1.5, 2, 3])
    prandtl = "c * (exp(3.14159265 * t) * (t + sqrt(1 + t**2))**2 - 1) / t"
    for cov, theirs in ((0.2, "near 0 at FS 1.5"), (0.3, "0.09, –, 0 at worst"), (0.5, "0.38, 0.19, 0.05 at worst")):
        soil = {"c": fr.LogNormal(100, cov=cov), "t": fr.LogNormal(TAN_30, cov=cov)}
        found, _ = sampled(prandtl, 100 * samples, below=PRANDTL / factors, **soil)
        yield f"Prandtl's formula (Θ = ∞), V = {cov}: pf at FS 1.5, 2, 3", ", ".join(found), theirs
    for words, kind in (("even mesh", EvenFooting), ("even mesh, tied edges", TiedFooting)):
        yield (
            f"{words}, uniform: capacity over Prandtl's",
            f"{uniform(kind(1, 100, TAN_30, dilation=0)) / PRANDTL:.2f}",
            "",
        )
    for cov, theirs in ((0.2, "0.97; near 0"), (0.5, "0.74; 0.38, 0.19, 0.05")):
        cohesion, tan_phi = field(100, cov, 2), field(TAN_30, cov, 2)
        models = {
            "associated": fr.Bearing(1, cohesion, tan_phi),
            "associated, only c random": fr.Bearing(1, cohesion, TAN_30),
            "even mesh": EvenFooting(1, cohesion, tan_phi, dilation=0),
            "even mesh, tied edges": TiedFooting(1, cohesion, tan_phi, dilation=0),
        }
        for words, model in models.items():
            found, result = sampled(model, samples // 4, below=PRANDTL / factors)
            ours = f"{mean_ratio(result, PRANDTL, samples // 4)}; {', '.join(found)}"
            yield f"{words}, Θ = 2, V = {cov}: mean over Prandtl's; pf", ours, theirs


def _wall(side, cases, samples, words="", kind=fr.EarthPressure, dilation=0):
    for cov, length, theirs in cases:
        model = kind(side, 1, 20, 0, field(TAN_30, cov, length), sample=(0.5, 0.5), dilation=dilation)
        limit = {"above": [1.5, 2]} if side == "active" else {"below": [1 / 1.5, 1 / 2]}
        found, _ = sampled(model, samples // 2, **limit)
        yield f"{words}Θ = {length}, V = {cov}: pf at FS 1.5, 2", ", ".join(found), theirs


def passive(samples):
    worst = [(0.2, 0.2, "0.05, 0"), (0.3, 0.2, "–, 0.03"), (0.4, 0.2, "0.20, 0.07, the worst Θ")]
    yield from _wall("passive", [*worst, *((0.4, length, "") for length in (0.03, 0.6, 3))], samples)
    yield from _wall("passive", worst[-1:], samples, "associated, ", dilation=None)
    yield from _wall("passive", worst[-1:], samples, "even mesh, ", EvenWall)


def active(samples):
    worst = [(0.3, 0.5, "–, 0.04"), (0.4, 0.5, "–, 0.08, the worst Θ")]
    yield from _wall("active", [*worst, *((0.4, length, "") for length in (0.05, 0.2, 1, 5))], samples)
    yield from _wall("active", worst[-1:], samples, "associated, ", dilation=None)
    yield from _wall("active", worst[-1:], samples, "even mesh, ", EvenWall)


def undrained(samples):
    spread = sqrt(log(1.25))
    for angle, factor, pf in ((26.57, 1.45, 0.289), (45, 1.35, 0.342), (55, 1.32, 0.365), (63.5, 1.26, 0.40)):
        ours = uniform(fr.Slope(1, angle, 20, 5))
        yield f"{angle}°: FS", f"{ours:.3f}", factor
        (found,), _ = sampled(fr.Slope(1, angle, 20, field(5, 0.5, inf)), samples, below=1)
        exact = ndtr(spread / 2 - log(ours) / spread)
        yield f"{angle}°, Θ = ∞, V = 0.5: pf", f"{found} ({exact:.3f} from our FS)", pf


def anisotropic(samples):
    table = {(1, 1): 0.185, (2, 2): 0.221, (inf, 1): 0.278, (inf, 2): 0.296, (1, inf): 0.108, (2, inf): 0.194}
    for lengths, theirs in table.items():
        (ours,), _ = sampled(fr.Slope(1, 26.57, 20, field(5, 0.5, lengths)), 2 * samples, below=1)
        yield f"(Θh, Θv) = {lengths}, V = 0.5: pf".replace("inf", "∞"), ours, theirs


def layered(_):
    for ratio in (0.2, 0.4, 0.6, 0.8, 1.0):
        slopes = (fr.Slope(1, 26.57, 20, 10, layers=[fr.SlopeLayer(0.4, top, 10 * ratio)]) for top in (0, 0.8, 1.6))
        ours = ", ".join(f"{uniform(slope):.2f}" for slope in slopes)
        yield f"strength ratio {ratio}: FS with a layer 0.4 H thick at the top, middle, base", ours, "a figure only"


def drained(samples):
    def slope(cohesion, tan_phi):
        return fr.Slope(10, 26.57, 20, cohesion, tan_phi, dilation=0)

    yield "10 m, c = 5 kPa, φ = 20°: FS", f"{uniform(slope(5, 0.364)):.3f}", "1.1"
    for cohesion, tan_phi, words in ((5, 0.5317, "5 kPa, φ = 28°"), (12, 0.364, "12 kPa, φ = 20°")):
        yield f"10 m, c = {words}: FS", f"{uniform(slope(cohesion, tan_phi)):.3f}", "1.48"
    for value in (-0.5, 0.0, 0.5):
        model = slope(field(5, 0.3, 10, fr.Normal), field(0.364, 0.3, 10, fr.Normal))
        (ours,), _ = sampled(model, samples // 2, below=1, correlation=fr.Correlation(("cohesion", "tan_phi"), value))
        yield f"the first, normal, Θ = 1, V = 0.3, correlation {value}: pf", ours, "rises with the correlation"


STUDIES = {
    study.__name__: study
    for study in (block, footing, scatter, passive, active, undrained, anisotropic, layered, drained)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(STUDIES))
    parser.add_argument("--samples", type=int, default=2000)
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"no such study: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore")
    for name in arguments.studies or STUDIES:
        print(f"\n### {name.capitalize()}\n\n| case | geofrag | thesis |\n|---|---|---|")
        for row in STUDIES[name](arguments.samples):
            print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print("\n† Flagged as not reliable: too few failures, or some draws undecided.")


if __name__ == "__main__":
    main()
