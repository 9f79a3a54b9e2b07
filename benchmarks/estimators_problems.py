"""Problems with known answers. Each fails where its formula is below 0.

PUBLIC is the reliability set of TNO's RPRepo, as listed in otbenchmark 0.2.1. Its truths are closed forms or our own
integrals, which estimators_truths.py recomputes. TRAPS are ours, with closed forms, and aim at the methods' weak spots.
"""

from dataclasses import dataclass

import numpy as np
from scipy import integrate, stats

import fragility as fr

STANDARD = ("normal", 0.0, 1.0)
_FAMILIES = {
    "normal": fr.Normal,
    "lognormal": fr.LogNormal,
    "gumbel": fr.Gumbel,
    "exponential": fr.Exponential,
    "uniform": fr.Uniform,
}


@dataclass(frozen=True)
class Case:
    """A formula in x1, x2, …, each given as (family, mean, sd) or ("uniform", lower, upper)."""

    formula: str
    variables: list[tuple[str, float, float]]
    truth: float

    def distributions(self):
        return {f"x{i}": _FAMILIES[family](a, b) for i, (family, a, b) in enumerate(self.variables, 1)}

    def problem(self, below=0.0):
        return fr.Problem(self.formula, below=below, variables=self.distributions())


def total(first, last, term="x{}"):
    return "(" + " + ".join(term.format(i) for i in range(first, last + 1)) + ")"


def _each(family, *pairs):
    return [(family, float(a), float(b)) for a, b in pairs]


def _standard(formula, size, truth):
    return Case(formula, [STANDARD] * size, float(truth))


def _either(*tails):
    return -np.expm1(np.log1p(-np.array(tails)).sum())


def _mean_over(distribution, function):
    ends = distribution.ppf(1e-16), distribution.isf(1e-16)
    return integrate.quad(lambda x: distribution.pdf(x) * function(x), *ends, epsabs=0, limit=200)[0]


_tail = stats.norm.sf

PUBLIC = {
    "R-S": Case("x1 - x2", _each("normal", (4, 1), (2, 1)), _tail(np.sqrt(2))),
    "beam": Case("x1 - x2/(100*pi)", [("lognormal", 300.0, 30.0), ("normal", 75000.0, 5000.0)], 2.920e-2),
    "four-branch": _standard(
        "min(3 + 0.1*(x1 - x2)**2 - (x1 + x2)/sqrt(2), 3 + 0.1*(x1 - x2)**2 + (x1 + x2)/sqrt(2),"
        " x1 - x2 + 7/sqrt(2), x2 - x1 + 7/sqrt(2))",
        2,
        2.223e-3,
    ),
    "RP8": Case(
        "x1 + 2*x2 + 2*x3 + x4 - 5*x5 - 5*x6", _each("lognormal", *[(120, 12)] * 4, (50, 10), (40, 8)), 7.898e-4
    ),
    "RP14": Case(
        "x1 - 32/(pi*x2**3)*sqrt(x3**2*x4**2/16 + x5**2)",
        [
            ("uniform", 70.0, 80.0),
            ("normal", 39.0, 0.1),
            ("gumbel", 1500.0, 350.0),
            *_each("normal", (400, 0.1), (250000, 35000)),
        ],
        7.728e-4,
    ),
    "RP22": _standard("2.5 - (x1 + x2)/sqrt(2) + 0.1*(x1 - x2)**2", 2, 4.207e-3),
    "RP24": Case("2.5 - 0.2357*(x1 - x2) + 0.00463*(x1 + x2 - 20)**4", _each("normal", (10, 3), (10, 3)), 2.860e-3),
    "RP25": _standard("max(x1**2 - 8*x2 + 16, 32 - 16*x1 + x2)", 2, 4.149e-5),
    "RP28": Case("x1*x2 - 146.14", _each("normal", (78064, 11710), (0.0104, 0.00156)), 1.453e-7),
    "RP31": _standard("2 - x2 + 256*x1**4", 2, 3.227e-3),
    "RP33": _standard("min(3*sqrt(3) - x1 - x2 - x3, 3 - x3)", 3, 2.576e-3),
    "RP35": _standard("min(2 - x2 + exp(-0.1*x1**2) + (0.2*x1)**4, 4.5 - x1*x2)", 2, 3.479e-3),
    "RP38": Case(
        "155900 - x1*x2**3/(2*x3**3)*(x4**2 - 4*x5*x6*x7**2 + x4*(x6 + 4*x5 + 2*x6*x7))/(x4*x5*(x4 + x6 + 2*x6*x7))",
        [("normal", mean, mean / 10) for mean in (350, 50.8, 3.81, 173, 9.38, 33.1, 0.036)],
        8.051e-3,
    ),
    "RP53": Case("sin(2.5*x1) + 2 - (x1**2 + 4)*(x2 - 1)/20", _each("normal", (1.5, 1), (2.5, 1)), 3.132e-2),
    "RP54": Case(f"{total(1, 20)} - 8.951", [("exponential", 1.0, 1.0)] * 20, stats.gamma(20).cdf(8.951)),
    "RP55": Case(
        "min(0.2 + 0.6*(x1 - x2)**4 - (x1 - x2)/sqrt(2), 0.2 + 0.6*(x1 - x2)**4 + (x1 - x2)/sqrt(2),"
        " x1 - x2 + 5/sqrt(2) - 2.2, x2 - x1 + 5/sqrt(2) - 2.2)",
        [("uniform", -1.0, 1.0)] * 2,
        5.600e-1,
    ),
    "RP57": _standard("min(max(3 - x1**2 + x2**3, 2 - x1 - 8*x2), (x1 + 3)**2 + (x2 + 3)**2 - 4)", 2, 2.824e-2),
    "RP60": Case(
        "min(x1 - x5, max(min(x2, x3, x4) - x5/2, x4 - x5, min(x2, x3) - x5))",
        _each("lognormal", (2200, 220), (2100, 210), (2300, 230), (2000, 200), (1200, 480)),
        4.484e-2,
    ),
    "RP63": _standard(
        f"0.1*{total(2, 100, 'x{}**2')} - 4.5 - x1", 100, _mean_over(stats.chi2(99), lambda s: _tail(0.1 * s - 4.5))
    ),
    "RP75": _standard("3 - x1*x2", 2, 9.819e-3),
    "RP77": Case("where(x3 <= 5, x1 - x2 - x3, x3 - x2)", _each("normal", (10, 0.5), (0, 1), (4, 1)), 2.691e-7),
    "RP89": _standard("min(8 - x1**2 - x2, 6 - x1/5 - x2)", 2, 5.471e-3),
    "RP91": Case(
        "min(0.847 + 0.96*x2 + 0.986*x3 - 0.216*x4 + 0.077*x2**2 + 0.11*x3**2 + 7/378*x4**2 - x3*x2 - 0.106*x2*x4"
        " - 0.11*x3*x4, 84000*x1/sqrt(x3**2 + x4**2 - x3*x4 + 3*x5**2) - 1, 84000*x1/abs(x4) - 1)",
        _each("normal", (0.07433, 0.005), (0.1, 0.01), (13, 60), (4751, 48), (-684, 11)),
        7.003e-4,
    ),
    "RP107": _standard(f"5*sqrt(10) - {total(1, 10)}", 10, _tail(5)),
    "RP110": _standard(
        "min(where(x1 <= 3.5, 0.85 - 0.1*x1, 4 - x1), where(x2 <= 2, 2.3 - x2, 0.5 - 0.1*x2))",
        2,
        _either(_tail(4), _tail(5)),
    ),
    "RP111": _standard("12.5 - abs(x1*x2)", 2, 8.035e-7),
}

TRAPS = {
    "plateau": _standard("min(1, 3 - x1)", 1, _tail(3)),
    "deep plateau": _standard(f"min(0.2, 5 - {total(1, 6)}/sqrt(6))", 6, _tail(5)),
    "pass or fail": _standard(f"where({total(1, 30)}/sqrt(30) > 4.5, -1, 1)", 30, _tail(4.5)),
    "stairs": _standard("3.5 - floor((x1 + x2)/sqrt(2))", 2, _tail(4)),
    "thin band": _standard("abs((x1 + x2)/sqrt(2) - 3) - 0.01", 2, _tail(2.99) - _tail(3.01)),
    "island": _standard("(x1 - 3)**2 + (x2 - 3)**2 - 0.09", 2, stats.ncx2(2, 18).cdf(0.09)),
    "hidden island": _standard(
        "min(5.5 + x1, 50*((x1 - 3)**2 + (x2 - 2)**2 - 0.04))", 2, _tail(5.5) + stats.ncx2(2, 13).cdf(0.04)
    ),
    "outside a sphere": _standard(f"60 - {total(1, 15, 'x{}**2')}", 15, stats.chi2(15).sf(60)),
    "inside a sphere": _standard(f"{total(1, 10, 'x{}**2')} - 0.5", 10, stats.chi2(10).cdf(0.5)),
    "corner": _standard("1.5 - min(x1, x2, x3, x4, x5)", 5, _tail(1.5) ** 5),
    "40 ways to fail": _standard(f"5 - max{total(1, 40).replace(' +', ',')}", 40, _either(*[_tail(5)] * 40)),
    "30 oblique ways": _standard(
        "5 - max(" + ", ".join(f"(x{i} + x{i + 30})/sqrt(2)" for i in range(1, 31)) + ")", 60, _either(*[_tail(5)] * 30)
    ),
    "brittle mode": _standard(
        f"min(5 - {total(1, 25)}/5, where({total(26, 50)}/5 > 4.7, -1, 10))", 50, _either(_tail(5), _tail(4.7))
    ),
    "two-sided": _standard(f"4.8 - abs{total(1, 100)}/10", 100, 2 * _tail(4.8)),
    "300 variables": _standard(f"4.5 - {total(1, 300)}/sqrt(300)", 300, _tail(4.5)),
    "brittle part": _standard(f"min(5 - {total(2, 50)}/7, where(x1 > 4.6, -1, 10))", 50, _either(_tail(5), _tail(4.6))),
    "brittle pair": _standard(
        f"min(5 - {total(3, 27)}/5, where(x1 - x2 > 4.6*sqrt(2), -1, 10))", 27, _either(_tail(5), _tail(4.6))
    ),
    "steep mode": _standard(
        f"min(5 - {total(1, 25)}/5, 100*(4.7 - {total(26, 50)}/5))", 50, _either(_tail(5), _tail(4.7))
    ),
    "heavy tails": Case(f"45 - {total(1, 15)}", [("exponential", 1.0, 1.0)] * 15, float(stats.gamma(15).sf(45))),
    "unlike sizes": Case("x1*1e-9 - x2*1e9", _each("normal", (6e9, 1e9), (1e-9, 1e-9)), _tail(5 / np.sqrt(2))),
    "far tail": _standard("9 - (x1 + x2 + x3)/sqrt(3)", 3, _tail(9)),
    "nearly certain": _standard("(x1 + x2)/sqrt(2) - 4.5", 2, 1 - _tail(4.5)),
}


def error(dataset, truth):
    """The relative error of the less likely side's probability."""
    beta = dataset["beta"].values
    return np.where(truth < 0.5, _tail(beta) / truth, _tail(-beta) / np.maximum(1 - truth, 1e-300)) - 1
