"""The scenario study of Löfman and Korkiala-Tanttu (2021): FOSM against Latin hypercube sampling in 5,643 cases.

    python benchmarks/lofman_study.py --out DIR

It writes the error charts and a table of every case, then checks a few cases against `fr.fosm` and `fr.lhs`.

The cases cross 5 void ratios, 3 levels of Cc and Cs, 4 loads (3 at e0 = 3), 3 levels of uncertainty and 32 values of
k = POP / q. The paper names only five of those values, so the others are ours. `nc-errors.png` matches its Figures 2 to
4, and `oc-moments.png` and `oc-percentile.png` its Figures 5 and 6.
"""

import argparse
import csv
import sys
import time
import warnings
from dataclasses import astuple
from pathlib import Path

import numpy as np
from validation.lofman import CLAY, FITS, RATIOS, SAMPLES, SCENARIOS, STATISTICS, UNCERTAINTY, extreme, study

import fragility as fr
from calib.atomic import replacing
from calib.errors import GeofragWarning, InputError
from fragility.report import plotting

KS = (0.0, *RATIOS)
LEVELS = np.array([scenario.uncertainty for scenario in SCENARIOS])
CHECKED = ((0, 0.0), (40, 1.0), (85, 0.8), (110, 1.25), (150, 1.0), (170, 3.0))
# Two independent samples of 10⁵ differ by about 1% in the sd of the most skewed of these cases.
FOSM_TOLERANCE, LHS_TOLERANCE = 1e-6, 0.04


def normally_consolidated(found):
    """The paper's Figures 2 to 4 in one: every case's error, by uncertainty."""
    canvas, panels = plotting.panels(7, 4, 1.9)
    across = np.random.default_rng(0).uniform(-0.25, 0.25, len(LEVELS))
    for axes, name in zip(panels, STATISTICS + FITS, strict=True):
        for index, level in enumerate(UNCERTAINTY):
            cases = level == LEVELS
            axes.plot(index + across[cases], 100 * found[name][cases, 0], ls="none", ms=2, **plotting.series(index))
        axes.axhline(0, color=plotting.GREY, linewidth=0.8)
        axes.set_xticks(range(3), list(UNCERTAINTY))
        axes.set_title(f"95%: {name}".replace(", ", ",\n") if name in FITS else name.capitalize())
    canvas.suptitle(f"Normally consolidated clay, {len(LEVELS)} cases", size=9)
    canvas.supxlabel("Uncertainty", size=8)
    canvas.supylabel("Error of FOSM (%)", size=8)
    return canvas


def overconsolidated(found, names, subject):
    """The paper's Figures 5 and 6: the median and the range of the errors against k."""
    canvas, panels = plotting.panels(3, 3, 2.8, sharey=True)
    for axes, level in zip(panels, UNCERTAINTY, strict=True):
        for index, name in enumerate(names):
            errors, look = 100 * found[name][level == LEVELS, 1:], plotting.series(index)
            axes.fill_between(RATIOS, errors.min(axis=0), errors.max(axis=0), color=look["color"], alpha=0.25, lw=0)
            axes.plot(RATIOS, np.median(errors, axis=0), ms=2, lw=1, **look)
        axes.set(title=f"{level.capitalize()} uncertainty", xlabel="k = POP / q", xlim=(0, 4.1))
    panels[0].set_ylabel(f"Error of FOSM in the {subject} (%)")
    keys = [(name, plotting.line_key(**plotting.series(index))) for index, name in enumerate(names)]
    plotting.legend(canvas, keys, columns=2 if len(keys) > 3 else 3)
    canvas.supxlabel(f"Overconsolidated clay, {len(LEVELS) * len(RATIOS):,} cases: median and range", size=8)
    return canvas


def write(found, folder):
    with replacing(folder / "cases.csv") as scratch, open(scratch, "w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        headings = [f"error of {name}" if name in STATISTICS + FITS else name for name in found]
        table.writerow(["uncertainty", "e0", "bound", "load", "k", *headings])
        for row, column in np.ndindex(len(SCENARIOS), len(KS)):
            results = (f"{each[row, column]:.6g}" for each in found.values())
            table.writerow([*astuple(SCENARIOS[row]), KS[column], *results])
    with plotting.style():
        charts = {
            "nc-errors": normally_consolidated(found),
            "oc-moments": overconsolidated(found, STATISTICS, "moments"),
            "oc-percentile": overconsolidated(found, FITS, "95th percentile"),
        }
        for name, canvas in charts.items():
            with replacing(folder / f"{name}.png") as scratch:
                canvas.savefig(scratch, format="png", dpi=160)


def gaps(found):
    """The largest relative differences, in mean or sd, from `fr.fosm` and from `fr.lhs` on the layered model."""
    differences = {"FOSM": [], "LHS": []}
    for row, k in CHECKED:
        problem = SCENARIOS[row].problem(k)
        for method, result in (("FOSM", fr.fosm(problem)), ("LHS", fr.lhs(problem, SAMPLES, seed=2))):
            for name in ("mean", "sd"):
                differences[method].append(float(result[name]) / CLAY / found[f"{method} {name}"][row, KS.index(k)] - 1)
    return [abs(extreme(np.array(each))) for each in differences.values()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write the charts and table")
    folder, start = parser.parse_args().out, time.perf_counter()
    warnings.simplefilter("ignore", GeofragWarning)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        found = study(KS)
        write(found, folder)
    except (OSError, InputError) as error:
        parser.error(f"cannot write to {folder}: {error}")

    print("| largest error of FOSM | normally consolidated | k < 0.5 | k > 2.5 | any k |\n|---|---|---|---|---|")
    ks = np.array(KS)
    for name in STATISTICS + FITS:
        cells = (f"{extreme(found[name][:, of]):+.2%}" for of in (ks == 0, (ks > 0) & (ks < 0.5), ks > 2.5, ks > 0))
        heading = f"95th percentile: {name}" if name in FITS else name
        print(f"| {heading} | {' | '.join(cells)} |")
    for label, strain in (("normally consolidated", found["LHS mean"][:, 0]), ("others", found["LHS mean"][:, 1:])):
        print(
            f"{strain.size:,} {label}: mean strain {strain.min():.4f} to {strain.max():.3f}, mean {strain.mean():.4f}"
        )
    fosm, lhs = gaps(found)
    print(f"On {len(CHECKED)} cases, fr.fosm differs by at most {fosm:.1e} and fr.lhs by {lhs:.2%}.")
    print(f"{time.perf_counter() - start:.0f} s, of which {time.process_time():.0f} s of CPU. Saved in {folder}.")
    if not (fosm < FOSM_TOLERANCE and lhs < LHS_TOLERANCE):
        sys.exit("The study disagrees with the estimators.")


if __name__ == "__main__":
    main()
