"""Predict each specimen's cv, Cα / Cc and swelling index from the other specimens of its site.

    python benchmarks/rates.py FILE...

Each file is a site. The held-out specimen is known by its soil unit and e0, as a layer is. What is predicted is the
mean of the logarithms of its steps, so the scatter of that mean is added to the layer's. The log score is the mean log
density of that mean: higher is better.
"""

import sys
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import stats

import calib
from calib.calibration.rates import PROPERTIES, PooledProperty, draw_property, draw_rates
from calib.calibration.soil import Soil
from calib.laws.unified.law import unified

DRAWS = 4000
FEWEST_SPECIMENS = 5
MODELS = [
    ("cv", "", PROPERTIES["cv"]),
    ("cv", ", with no slope on e0", replace(PROPERTIES["cv"], on_e0=None)),
    ("c_alpha_ratio", "", PROPERTIES["c_alpha_ratio"]),
    ("swelling_index", "", PROPERTIES["swelling_index"]),
]


def held_out(name: str, prior: PooledProperty, data: calib.LabData) -> Iterator[tuple[float, float, float]]:
    """For each specimen with a value: its rank in the prediction, its log density, and the error of the median."""
    random = np.random.default_rng(0)
    for specimen in data.specimens:
        if not (logs := np.log(prior.measured(specimen))).size:
            continue
        others = replace(data, specimens=tuple(each for each in data.specimens if each is not specimen))
        draws = draw_property(name, prior, others, DRAWS, random)
        names = Soil(calib.Posterior("others", draws, law="index", data=others), unit=specimen.unit).pooled(name)
        assert names
        centre = np.log(draws[names.median])
        if names.on_e0:
            centre += draws[names.on_e0] * np.log(specimen.void_ratio[0] / names.typical_e0)
        forecast = stats.norm(centre, np.hypot(draws[names.log_sd], draws[f"{name}_scatter_in_test"] / logs.size**0.5))
        yield forecast.cdf(logs.mean()).mean(), np.log(forecast.pdf(logs.mean()).mean()), logs.mean() - centre.mean()


def main() -> None:
    sites = [data for data in map(calib.read, sys.argv[1:]) if len(data.specimens) >= FEWEST_SPECIMENS]
    print("| quantity | sites | specimens | in the 90% interval | log score | rms error of ln |")
    print("|---|---|---|---|---|---|")
    for name, remark, prior in MODELS:
        by_site = [found for data in sites if (found := list(held_out(name, prior, data)))]
        if by_site:
            rank, score, error = np.concatenate(by_site).T
            figures = f"{np.mean(np.abs(rank - 0.5) <= 0.45):.0%} | {score.mean():.2f} | {np.mean(error**2) ** 0.5:.2f}"
            print(f"| `{name}`{remark} | {len(by_site)} | {len(rank)} | {figures} |")
    seconds = []
    for data in sites:
        start = time.process_time()
        draw_rates(data, unified("continuous", "heteroskedastic", "partial", False), 6000, np.random.default_rng(0))
        seconds.append(time.process_time() - start)
    print(f"\n6,000 draws of all three take at most {max(seconds):.2f} s of CPU.")


if __name__ == "__main__":
    main()
