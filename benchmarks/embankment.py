"""The embankment of D-Settlement's third tutorial: forecasts beside that program's and the readings, and speed.

python benchmarks/embankment.py forecast FOLDER
python benchmarks/embankment.py update FOLDER
python benchmarks/embankment.py speed FOLDER

The folder holds soils.csv, fill.csv, measured.csv and computed.csv, extracted from the tutorial in
github.com/Deltares/GEOLib (Deltares, MIT licence). The levels and drains below are from its input file.

Asaoka's line needs a constant load. Before day 512 there is none, and it takes the last eight weeks, lifts and all.
"""

import csv
import resource
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from monitoring import asaoka

import fragility as fr
from calib.records.plate import Readings
from fragility.models.settlement.forecast import JUST_BEFORE
from fragility.models.settlement.mesh import coupled_meshes
from fragility.models.settlement.resolution import Resolution
from fragility.monitoring.fan import fan

GROUND, WATER, DRAIN_TIPS = -1.86, -2.20, -7.5
BASES = (-2.15, -7.60, -15.0)
SECONDS = 86_400
BAND = 2 * (0.100 + 0.003) / np.pi
"""The diameter of the circle with the perimeter of a 100 × 3 mm strip."""


def table(folder, name):
    with (Path(folder) / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def series(folder, name):
    return np.array([[float(row["day"]), float(row["settlement_m"])] for row in table(folder, name)]).T


def readings(folder):
    return Readings(*series(folder, "measured"), source="measured.csv")


def layers(folder, uncertain):
    """With the file's means; if `uncertain`, as lognormal variables with its standard deviations too."""
    found = []
    for row, thickness in zip(table(folder, "soils"), -np.diff([GROUND, *BASES]), strict=True):

        def value(name, scale=1.0, row=row):
            mean, sd = scale * float(row[name]), scale * float(row[f"{name}_sd"])
            return fr.LogNormal(mean, sd) if uncertain and sd else mean

        law = fr.CompressionRatio(value("CR"), value("RR"), pop=value("POP_kPa"))
        rates = {"cv": value("cv_m2_s", SECONDS), "c_alpha_strain": value("Ca")} if float(row["Ca"]) else {}
        # The peat's unit weight is within 1.4 sd of water's, so it stays at its mean.
        weight = float(row["unit_weight_kN_m3"])
        found.append(fr.Layer(thickness, weight, law, name=row["soil"], free_draining=not rates, **rates))
    return found


def stages(folder):
    """Each lift as a trapezoid with its height over the plate. A removal takes fill off the top."""

    def lift(height, start, **removal):
        load = fr.Embankment(32.0, 103.0, height=height, unit_weight=18.0, x=1.0)
        return fr.Stage(load, start, **removal)

    rows = table(folder, "fill")
    levels = [GROUND, *(float(row["top_level_m_at_x50"]) for row in rows)]
    standing, removed = [], []
    for row, rise in zip(rows, np.diff(levels), strict=True):
        if rise >= 0:
            standing.append((rise, float(row["day"])))
        else:
            height, start = standing.pop()
            standing.append((height + rise, start))
            removed.append(lift(-rise, start, removed=float(row["day"])))
    return [*(lift(*each) for each in standing), *removed]


def embankment(folder, uncertain=False, vacuum=True, **keys):
    suction = fr.Vacuum(35.0, 154.0, 538.0) if vacuum else None
    drains = fr.Drains(1.0, BAND, pattern="square", installed=20.0, depth=GROUND - DRAIN_TIPS, vacuum=suction)
    usual = {"stages": stages(folder), "drains": drains, "submergence": True, "creep": "isotache", "time": 877.0}
    return fr.Settlement((), layers(folder, uncertain), GROUND - WATER, drainage="bottom", **usual | keys)


def rms(first, second):
    return 1000 * np.sqrt(np.mean((first - second) ** 2))


def forecast(folder):
    """With the file's own parameters, and no fitting but in the last row."""
    read, shown = readings(folder), np.array([24.0, 149, 232, 379, 512, 877, 10_000])
    days, theirs = np.r_[read.days, shown], series(folder, "computed")

    def ours(model):
        problem = fr.Problem(model, above=3.0)
        return problem.model.history(problem.typical, days - JUST_BEFORE)[:, 0]

    stated = embankment(folder)
    slower = [each if each.free_draining else replace(each, cv=each.cv / 4) for each in stated.layers]
    rows = {
        "Readings": np.interp(days, read.days, read.settlement, right=np.nan),
        "D-Settlement": np.interp(days, *theirs),
        "geofrag": ours(stated),
        "with no vacuum": ours(embankment(folder, vacuum=False)),
        "linear flow, secondary creep, no vacuum": ours(embankment(folder, vacuum=False, creep="secondary")),
        "with the vacuum and a quarter of cv": ours(replace(stated, layers=slower)),
    }
    print(f"| | {' | '.join(f'{day:g}' for day in shown)} | 512 to 877, mm | rms, mm | from D-Settlement |")
    for name, row in rows.items():
        on_days, (*_, early, late, _) = row[: len(read.days)], row[len(read.days) :]
        errors = rms(on_days, read.settlement), rms(on_days, rows["D-Settlement"][: len(read.days)])
        figures = [f"{x:.2f}" for x in row[len(read.days) :]] + [f"{x:.0f}" for x in (1000 * (late - early), *errors)]
        print(f"| {name} | {' | '.join(figures)} |")


def update(folder):
    """Day 877 from the early readings, with the file's standard deviations as the prior."""
    read = readings(folder)
    lifts = np.array([float(row["day"]) for row in table(folder, "fill")])
    print(f"Measured: {read.settlement[-1]:.3f} m")
    for vacuum in (True, False):
        problem = fr.Problem(embankment(folder, uncertain=True, vacuum=vacuum), above=3.0)
        for until in (200, 300, 512):
            began, known, later = time.process_time(), read[read.days <= until], read[read.days > until]
            posterior = fr.update(problem, read, until=until, seed=1)
            seconds, draws = time.process_time() - began, fan(problem.updated(posterior), later.days - JUST_BEFORE)
            low, median, high = np.quantile(draws, (0.05, 0.5, 0.95), axis=1)
            # Asaoka needs a constant load. Where the last lift is too recent for that, he gets the last eight weeks.
            simple = asaoka(known, min(lifts[lifts < until].max(), known.days[-1] - 56), later.days)
            print(
                f"vacuum {vacuum}, to day {until}: {median[-1]:.2f} m ({low[-1]:.2f} to {high[-1]:.2f}), "
                f"rms {rms(median, later.settlement):.0f} mm, {posterior.diagnostics['held_back']}; "
                f"Asaoka {simple[-1]:.2f} m, rms {rms(simple, later.settlement):.0f} mm; {seconds:.1f} s of CPU",
                *posterior.warnings,
                sep="\n  ",
                flush=True,
            )


def speed(folder):
    """Monte Carlo for day 877, with everything in it. The peer is linear flow with secondary creep and no vacuum."""

    def each_draw(problem, samples, cores):
        """The best of three, in ms of wall time."""
        times = []
        with patch("fragility.execution.executor.core_count", lambda: cores):
            for _ in range(3):
                began = time.perf_counter()
                fr.mc(problem, samples=samples, seed=1)
                times.append(1000 * (time.perf_counter() - began) / samples)
        return min(times)

    def megabytes():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)

    problem = fr.Problem(embankment(folder, uncertain=True), above=3.5)
    one, two, before = each_draw(problem, 20_480, 1), each_draw(problem, 20_480, 2), megabytes()
    fr.mc(problem, samples=200_000, seed=1)
    print(f"{before:.0f} MB at the peak after 20,000 draws, and {megabytes():.0f} MB after 200,000")
    linear = fr.Problem(embankment(folder, uncertain=True, vacuum=False, creep="secondary"), above=3.5)
    peer = each_draw(linear, 1024, 1)
    print(f"{one:.3f} ms a draw on one core, {one / two:.2f} times that rate on two; the peer takes {peer:.2f} ms")
    model, bound, days = problem.model, problem.model.bound(problem.typical), readings(folder).days
    fine = model._at(Resolution(coupled_meshes(bound, bound.strata(problem.typical), 8), 8))
    errors = np.abs(model.history(problem.typical, days) / fine.history(problem.typical, days) - 1)
    last = np.abs(model(problem.typical) / fine(problem.typical) - 1).max()
    print(
        f"Beside 8 times the cells and steps, in 256 draws: {last:.3%} on day 877, {errors.max():.2%} on any day read"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"forecast": forecast, "update": update, "speed": speed}[sys.argv[1]](sys.argv[2])
