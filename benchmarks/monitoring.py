"""Forecasts from plate readings: a real record beside Asaoka's method, and coverage on synthetic records.

python benchmarks/monitoring.py record E790M.csv    # docs/_static/data/E790M.csv of github.com/cemsbv/BAEC
python benchmarks/monitoring.py coverage [RECORDS]

The record has 47 readings under 5.6 m of fill, complete on day 205. Asaoka's line is fitted in steps of 7 days from the
end of the last large lift. A synthetic site is drawn from the prior, read to day 150, and forecast for day 600.
"""

import sys
import time
import warnings

import numpy as np

from calib.errors import GeofragWarning
from calib.io.read.plate import read_plate
from calib.records.plate import Readings
from fragility import Layer, LogNormal, Normal, Problem, Settlement
from fragility.models.laws.classical import CompressionRatio
from fragility.models.settlement.drains import Drains
from fragility.models.settlement.loads import UniformLoad
from fragility.models.settlement.stages import Stage
from fragility.monitoring.fan import fan
from fragility.monitoring.fill import fill_stages
from fragility.study.update import update


def polder(readings):
    """The record comes with no soil data, so these are wide guesses for peat and soft clay with drains."""
    law = CompressionRatio(LogNormal(0.3, cov=0.35), 0.04, pop=LogNormal(12.0, cov=0.5))
    rates = {"cv": 0.005, "ch": LogNormal(0.01, cov=1.0), "c_alpha_strain": LogNormal(0.015, cov=0.5)}
    model = Settlement(
        layers=[Layer(LogNormal(8.0, cov=0.3), LogNormal(13.5, cov=0.06), law, **rates)],
        water_table=0.3,
        stages=fill_stages(readings, UniformLoad(height=1.0, unit_weight="fill")),
        submergence=True,
        drains=Drains(1.5, 0.065, smear_ratio=2.0, permeability_ratio=2.0),
        time=float(readings.days[-1]),
    )
    return Problem(model, fill=Normal(18.0, 1.0), above=2.0)


def asaoka(readings, since, days, step=7.0):
    """Asaoka's (1978) line s(t + step) = a + b s(t) under constant load from the day `since`, carried on to `days`."""
    grid = np.arange(readings.days[-1], since - 1e-9, -step)[::-1]
    if len(grid) < 3:
        return np.full(len(days), np.nan)
    values = np.interp(grid, readings.days, readings.settlement)
    b, a = np.polyfit(values[:-1], values[1:], 1)
    final = a / (1 - b)
    return final + (values[-1] - final) * b ** ((days - grid[-1]) / step)


def record(path):
    readings = read_plate(path)
    problem, count = polder(readings), len(readings.days)
    # Asaoka needs a constant load. The last lift of over 0.5 m gives it the longest run that it can fairly have.
    since = max(s.start + s.duration for s in problem.model.stages if s.load.height > 0.5)
    low, median, high = np.nanquantile(fan(problem, readings.days[-1:])[0], (0.05, 0.5, 0.95))
    print(f"Measured on day {readings.days[-1]:g}: {readings.settlement[-1]:.3f} m. Asaoka starts on day {since:g}.")
    print(f"Prior: {median:.2f} m ({low:.2f} to {high:.2f})")
    cuts = {"half of the days": readings.days[-1] / 2, "half of the readings": readings.days[count // 2]}
    for name, until in (cuts | {"two thirds of the readings": readings.days[2 * count // 3]}).items():
        began, later = time.process_time(), readings[readings.days > until]
        posterior = update(problem, readings, until=until, seed=1)
        seconds, updated = time.process_time() - began, problem.updated(posterior)
        low, median, high = np.nanquantile(fan(updated, later.days, as_read=True), (0.05, 0.5, 0.95), axis=1)
        simple = asaoka(readings[readings.days <= until], since, later.days)
        ours, theirs = (1000 * np.sqrt(np.mean((x - later.settlement) ** 2)) for x in (median, simple))
        print(
            f"{name}, to day {posterior.monitoring.until:g}: {median[-1]:.3f} m ({low[-1]:.3f} to {high[-1]:.3f}), "
            f"rms {ours:.0f} mm, {posterior.diagnostics['held_back']}; Asaoka {simple[-1]:.3f} m, rms {theirs:.0f} mm; "
            f"misfit {1000 * posterior.diagnostics['misfit']:.0f} mm, {seconds:.0f} s of CPU",
            *posterior.warnings,
            sep="\n  ",
            flush=True,
        )


def coverage(count="20"):
    """Synthetic ground drawn from the prior, read to day 150 and forecast for day 600."""

    def site(ch="ch", **creep):
        layer = Layer(6.0, 15.0, CompressionRatio("cr"), sublayers=3, cv=0.002, ch=ch, **creep)
        stages = [Stage(UniformLoad(50.0), 0.0, 20.0)]
        start = {"creep_start": 100.0} if creep else {}
        model = Settlement(layers=[layer], stages=stages, drains=Drains(1.8, 0.065), time=600.0, **start)
        return Problem(model, cr=LogNormal(0.2, cov=0.3), ch=LogNormal(0.01, cov=0.5), above=1.0)

    days, rng, problem = np.arange(10.0, 151.0, 10.0), np.random.default_rng(1), site()
    times = np.r_[days, 600.0]
    lags = np.exp(-np.abs(times - times[:, None]) / 40) - np.exp(-(times + times[:, None]) / 40)
    for name, truth in (("the model is right", problem), ("the ground also creeps", site(c_alpha_strain=0.008))):
        rows = []
        for seed in range(int(count)):
            values = truth.model_inputs(truth.joint.from_normal(rng.standard_normal((1, 2))))[0]
            ground = truth.model.history(values, times)[:, 0] + rng.multivariate_normal(0 * times, 0.01**2 * lags)
            read = ground[:-1] + 0.002 * rng.standard_normal(len(days))
            posterior = update(problem, Readings(days, read - read[0], synthetic=True), seed=seed)
            draws = fan(problem.updated(posterior), times[-1:])[0]
            cr = np.mean(posterior.draws["cr"] < values["layer1.cr"])
            rows.append((np.mean(draws < ground[-1]), cr, draws.std(), len(posterior.warnings)))
        ranks, cr, spreads, warned = np.array(rows).T
        print(
            f"Synthetic, {name}: of {count} truths, {np.sum(abs(ranks - 0.5) < 0.45)} lie in the 90% band and "
            f"{np.sum(abs(ranks - 0.5) < 0.25)} in the 50% band; CR in its 90% band {np.sum(abs(cr - 0.5) < 0.45)}; "
            f"sd {np.median(spreads):.3f} m against {fan(problem, times[-1:]).std():.3f}; {np.sum(warned > 0)} warned",
            flush=True,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", GeofragWarning)
    {"record": record, "coverage": coverage}[sys.argv[1]](*sys.argv[2:])
