"""Write data/synthetic-site.ags: the investigation of an invented site on soft clay, for the demo.

    python benchmarks/synthetic_site.py data/synthetic-site.ags

`SOILS` holds the true values. A specimen follows two straight lines in log σ′, which meet at σ′p = σ′₀ + POP, and it
swells back along the first. Its Cc is in proportion to its e0. The vane strength is 0.22 σ′p (Mesri 1975).
"""

import sys
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from calib.units import WATER_UNIT_WEIGHT


@dataclass(frozen=True)
class Clay:
    """The medians of a soil unit. `base` is in m, `pop` in kPa and `cv` in m²/year; the last three are in per cent."""

    name: str
    description: str
    base: float
    e0: float
    cc: float
    cs: float
    pop: float
    cv: float
    c_alpha_over_cc: float
    clay_fraction: float
    liquid_limit: float
    plastic_limit: float


SOILS = (
    Clay("Crust", "Firm brown mottled grey silty CLAY", 2.0, 1.05, 0.32, 0.040, 110.0, 4.0, 0.035, 38, 58, 26),
    Clay("Estuarine clay", "Very soft to soft grey silty CLAY", 9.0, 1.75, 0.72, 0.070, 22.0, 1.5, 0.040, 48, 74, 30),
)
FILL, FILL_DESCRIPTION, FILL_BASE, FILL_BLOWS = "Made ground", "MADE GROUND: Brown gravelly SAND", 0.6, 14
SAND, SAND_DESCRIPTION, SAND_BASE, SAND_BLOWS = "Terrace sand", "Dense grey gravelly SAND", 12.0, 35
ROCK, ROCK_DESCRIPTION, LOG_BASE = "Bedrock", "Medium strong red SANDSTONE", 14.0
SAND_DENSITY, WATER_TABLE, PARTICLE_DENSITY = 2.0, 1.0, 2.68
SCATTER = {
    **{"base": 0.04, "water table": 0.1, "e0": 0.06, "cc": 0.08, "cs": 0.12, "preconsolidation": 0.08},
    **{"cv": 0.2, "c_alpha": 0.12, "compression of a step": 0.04, "index test": 0.04, "strength": 0.12},
}
"""The standard deviations of logarithms."""

OEDOMETER_DEPTHS = {
    "BH1": (0.8, 2.5, 4.5, 7.0),
    "BH2": (1.6, 3.5, 5.5, 8.3),
    "BH3": (1.1, 3.0, 6.0),
    "BH4": (1.4, 5.0, 7.5),
}
INDEX_DEPTHS = (0.9, 1.5, *np.arange(2.4, 8.4, 0.8))
STRESSES = (6, 12, 25, 50, 100, 200, 400, 800, 200, 50)

_SAMPLE = "LOCA_ID::ID SAMP_TOP:m:2DP SAMP_REF::X SAMP_TYPE::PA SAMP_ID::ID"
_SPECIMEN = f"{_SAMPLE} SPEC_REF::X SPEC_DPTH:m:2DP"
HEADINGS = {
    "PROJ": "PROJ_ID::ID PROJ_NAME::X PROJ_MEMO::X",
    "TRAN": "TRAN_ISNO::X TRAN_DATE:yyyy-mm-dd:DT TRAN_PROD::X TRAN_STAT::X TRAN_AGS::X TRAN_RECV::X TRAN_DLIM::X "
    "TRAN_RCON::X",
    "ABBR": "ABBR_HDNG::X ABBR_CODE::X ABBR_DESC::X",
    "TYPE": "TYPE_TYPE::X TYPE_DESC::X",
    "UNIT": "UNIT_UNIT::X UNIT_DESC::X",
    "LOCA": "LOCA_ID::ID LOCA_FDEP:m:2DP",
    "GEOL": "LOCA_ID::ID GEOL_TOP:m:2DP GEOL_BASE:m:2DP GEOL_DESC::X GEOL_GEOL::PA",
    "WSTG": "LOCA_ID::ID WSTG_DPTH:m:2DP",
    "ISPT": "LOCA_ID::ID ISPT_TOP:m:2DP ISPT_NVAL::0DP",
    "IVAN": "LOCA_ID::ID IVAN_DPTH:m:2DP IVAN_TESN::X IVAN_IVAN:kPa:0DP",
    "SAMP": _SAMPLE,
    "LNMC": f"{_SPECIMEN} LNMC_MC:%:1DP",
    "LLPL": f"{_SPECIMEN} LLPL_LL:%:0DP LLPL_PL:%:0DP",
    "LDEN": f"{_SPECIMEN} LDEN_BDEN:Mg/m3:2DP",
    "GRAG": f"{_SPECIMEN} GRAG_CLAY:%:1DP",
    "CONG": f"{_SPECIMEN} CONG_MCI:%:1DP CONG_BDEN:Mg/m3:2DP CONG_PDEN:Mg/m3:2DP CONG_IVR::3DP",
    "CONS": f"{_SPECIMEN} CONS_INCN::X CONS_IVR::3DP CONS_INCF:kPa:0DP CONS_INCE::3DP CONS_INSC::4DP "
    "CONS_CVRT:m2/yr:2DP",
}
"""Each group's headings, as name:unit:type."""
_TYPES = {"ID": "Unique identifier", "X": "Text", "PA": "Text listed in ABBR", "DT": "Date"}
_UNITS = {
    "m": "metre",
    "kPa": "kilopascal",
    "%": "per cent",
    "Mg/m3": "megagram per cubic metre",
    "m2/yr": "square metre per year",
    "yyyy-mm-dd": "year, month and day",
}

Cell = str | float
Rows = dict[str, list[tuple[Cell, ...]]]


def bulk_density(e0: float) -> float:
    """Saturated, in Mg/m³."""
    return (PARTICLE_DENSITY + e0) / (1 + e0)


class SimulatedBorehole:
    """Adds the log and the tests of one borehole to the file's `rows`."""

    def __init__(self, name: str, rows: Rows, random: np.random.Generator) -> None:
        self.name, self.rows, self.random = name, rows, random
        self.bases = [round(self.about(soil.base, "base"), 1) for soil in SOILS]
        self.water_table = round(self.about(WATER_TABLE, "water table"), 1)

    def about(self, median: float, scatter: str) -> float:
        return median * self.random.lognormal(0, SCATTER[scatter])

    def log(self) -> None:
        strata = [(FILL_DESCRIPTION, FILL), *((soil.description, soil.name) for soil in SOILS)]
        strata += [(SAND_DESCRIPTION, SAND), (ROCK_DESCRIPTION, ROCK)]
        depths = pairwise([0.0, FILL_BASE, *self.bases, SAND_BASE, LOG_BASE])
        self.rows["LOCA"].append((self.name, LOG_BASE))
        self.rows["GEOL"] += [(self.name, *ends, *words) for ends, words in zip(depths, strata, strict=True)]
        self.rows["WSTG"].append((self.name, self.water_table))
        for depth, blows in ((0.1, FILL_BLOWS), (SAND_BASE - 2, SAND_BLOWS), (SAND_BASE - 1, SAND_BLOWS)):
            self.rows["ISPT"].append((self.name, depth, self.about(blows, "strength")))
            self.rows["LDEN"].append((*self._specimen(depth), self.about(SAND_DENSITY, "index test")))

    def index_tests(self, depth: float) -> None:
        soil, specimen = self._soil(depth), self._specimen(depth)
        e0 = self.about(soil.e0, "e0")
        limits = (self.about(limit, "index test") for limit in (soil.liquid_limit, soil.plastic_limit))
        self.rows["LNMC"].append((*specimen, 100 * e0 / PARTICLE_DENSITY))
        self.rows["LDEN"].append((*specimen, bulk_density(e0)))
        self.rows["LLPL"].append((*specimen, *limits))
        self.rows["GRAG"].append((*specimen, self.about(soil.clay_fraction, "index test")))
        self.rows["IVAN"].append((self.name, depth, "1", self.about(0.22 * self._preconsolidation(depth), "strength")))

    def oedometer(self, depth: float) -> None:
        soil, specimen = self._soil(depth), self._specimen(depth)
        e0, corner, cv = self.about(soil.e0, "e0"), self._preconsolidation(depth), self.about(soil.cv, "cv")
        cc, cs = self.about(soil.cc * e0 / soil.e0, "cc"), self.about(soil.cs, "cs")
        self.rows["CONG"].append((*specimen, 100 * e0 / PARTICLE_DENSITY, bulk_density(e0), PARTICLE_DENSITY, e0))
        self.rows["GRAG"].append((*specimen, self.about(soil.clay_fraction, "index test")))
        void_ratio = e0
        for number, (before, stress) in enumerate(pairwise((STRESSES[0] / 2, *STRESSES)), 1):
            cycles, beyond_yield = np.log10(stress / before), max(np.log10(stress / max(before, corner)), 0.0)
            fall = self.about(cs * cycles + (cc - cs) * beyond_yield, "compression of a step")
            rates: tuple[Cell, Cell] = "", ""
            if cycles > 0:
                # Cα follows the slope of the curve (Mesri and Godlewski 1977), and so does mv, which divides cv.
                slope = fall / cycles
                c_alpha = self.about(soil.c_alpha_over_cc * slope, "c_alpha") / (1 + e0)
                rates = c_alpha, self.about(cv * max(cc / slope, 1.0), "cv")
            self.rows["CONS"].append((*specimen, str(number), void_ratio, stress, void_ratio - fall, *rates))
            void_ratio -= fall

    def _soil(self, depth: float) -> Clay:
        return SOILS[np.searchsorted(self.bases, depth)]

    def _preconsolidation(self, depth: float) -> float:
        thicknesses = np.diff(np.minimum([0.0, FILL_BASE, *self.bases], depth))
        total = WATER_UNIT_WEIGHT * thicknesses @ [SAND_DENSITY, *(bulk_density(soil.e0) for soil in SOILS)]
        initial = total - WATER_UNIT_WEIGHT * max(depth - self.water_table, 0.0)
        return self.about(initial + self._soil(depth).pop, "preconsolidation")

    def _specimen(self, depth: float) -> tuple[Cell, ...]:
        """The key of a specimen from a new sample."""
        number = 1 + sum(row[0] == self.name for row in self.rows["SAMP"])
        self.rows["SAMP"].append(sample := (self.name, depth, str(number), "P", f"{self.name}-{number}"))
        return *sample, "1", depth


def front_matter() -> Rows:
    """The groups that describe the file itself."""
    warning = "Synthetic data: every log and test is simulated. Do not design with it."
    units = (FILL, *(soil.name for soil in SOILS), SAND, ROCK)
    return {
        "PROJ": [("SYNTHETIC", "A synthetic site on soft clay", warning)],
        "TRAN": [("1", "2026-01-01", "geofrag", "Synthetic", "4.1.1", "Users of geofrag", "|", "+")],
        "ABBR": [("SAMP_TYPE", "P", "Piston sample"), *(("GEOL_GEOL", name, f"{name} (invented)") for name in units)],
        "TYPE": [*_TYPES.items(), *((f"{places}DP", f"Value with {places} decimal places") for places in range(5))],
        "UNIT": [*_UNITS.items()],
    }


def group_text(name: str, rows: list[tuple[Cell, ...]]) -> str:
    headings, units, types = zip(*(each.split(":") for each in HEADINGS[name].split()), strict=True)
    lines = [("GROUP", name), ("HEADING", *headings), ("UNIT", *units), ("TYPE", *types)]
    for row in rows:
        cells = (x if isinstance(x, str) else f"{x:.{kind[0]}f}" for x, kind in zip(row, types, strict=True))
        lines.append(("DATA", *cells))
    return "".join(",".join(f'"{cell}"' for cell in line) + "\r\n" for line in lines)


def main() -> None:
    random, rows = np.random.default_rng(1), defaultdict(list, front_matter())
    for name, depths in OEDOMETER_DEPTHS.items():
        hole = SimulatedBorehole(name, rows, random)
        hole.log()
        for depth in INDEX_DEPTHS:
            hole.index_tests(depth)
        for depth in depths:
            hole.oedometer(depth)
    Path(sys.argv[1]).write_bytes("\r\n".join(group_text(name, rows[name]) for name in HEADINGS).encode())


if __name__ == "__main__":
    main()
