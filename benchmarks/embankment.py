"""The embankment of D-Settlement's third tutorial as a problem, from the tables in a folder.

The tables (Deltares, MIT licence) are not part of this project. The levels below are from their SOURCE.txt.
"""

import csv
from pathlib import Path

import numpy as np

import fragility as fr
from calib.records.plate import Readings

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


def stages(folder, unit_weight=18.0):
    """Each lift as a trapezoid with its height over the plate. A removal takes fill off the top."""

    def lift(height, start, **removal):
        load = fr.Embankment(32.0, 103.0, height=height, unit_weight=unit_weight, x=1.0)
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
