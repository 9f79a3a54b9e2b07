"""One stratum typed as 1, 4 and 20 layers, under each posterior; and then an embankment on two tills.

    python benchmarks/layering.py POSTERIOR.nc...

Both profiles are invented, and suit the posteriors of llwr.ags. The stratum is 20 m thick with e0 = 0.45, under 60 kPa
on a circle of radius 20 m. The embankment is 6 m high, on 3 m of incompressible crust and 6 m and 11 m of till.
"""

import sys
import warnings

import calib
import fragility as fr

SAMPLING = {"samples": 100_000, "seed": 1}


def stratum(posterior: calib.Posterior, count: int, **keys: str) -> str:
    layers = [fr.Layer(20 / count, 21.0, fr.Calibrated(posterior, 0.45))] * count
    found = fr.mc(fr.Problem(fr.Settlement(fr.Circle(20.0, 60.0), layers, 2.0, **keys), above=0.25), **SAMPLING)
    return f"{1000 * found['mean'].item():.0f} ± {1000 * found['sd'].item():.1f}; {found['pf'].item():.2g}"


def embankment(posterior: calib.Posterior, **history: float) -> str:
    layers = [
        fr.Layer(3.0, 20.0, fr.Modulus(1e12)),
        fr.Layer(6.0, 21.0, fr.Calibrated(posterior, 0.48, 0.28, **history)),
        fr.Layer(11.0, 22.0, fr.Calibrated(posterior, 0.32, 0.2, **history)),
    ]
    load = fr.Embankment(12.0, slope=2.0, height=6.0, unit_weight=20.0)
    found = fr.mc(fr.Problem(fr.Settlement(load, layers, 2.0), above=[0.2, 0.3, 0.4]), **SAMPLING)
    return " | ".join(
        [f"{found['mean'].item():.3f}", f"{found['sd'].item():.3f}", *(f"{x:.2g}" for x in found["pf"].values)]
    )


def main() -> None:
    warnings.simplefilter("ignore")
    posteriors = [calib.load(path) for path in sys.argv[1:]]
    for posterior in posteriors:
        for keys in ({}, {"correlation_length": "layer"}):
            print(f"| {posterior.law} {keys} | {' | '.join(stratum(posterior, n, **keys) for n in (1, 4, 20))} |")
    for posterior in posteriors:
        for history in ({}, {"ocr": 1.0}, {"ocr": 3.0}):
            print(f"| {posterior.law} {history} | {embankment(posterior, **history)} |")


if __name__ == "__main__":
    main()
