"""Time and memory of whole commands, each beside a peer run in the same way.

    python benchmarks/commands.py [SITE.ags]

The peer of each command is the least that any tool on the same libraries pays: importing them. The peer of the large
Monte Carlo run is the published scheme written plainly in NumPy, with all draws at once.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

GEOFRAG = [sys.executable, "-c", "from fragility.cli import main; main()"]
SYNTHETIC_LAB = Path(__file__).resolve().parents[1] / "data" / "synthetic-lab.csv"
PLAIN_NUMPY = """
import numpy as np, calib
n, rng, draws = 10**6, np.random.default_rng(1), calib.load("venice-2011").draws
rows = rng.integers(len(draws["xi"]), size=n)
e_g, e_c, rho_c, alpha, sigma, xi = (draws[k][rows] for k in ("e_g", "e_c", "rho_c", "alpha", "sigma", "xi"))
z = np.arange(20)[:, None] + 0.5
e0 = 0.9 * rng.lognormal(-0.005, 0.1, (20, n))
added = 106.5 * rng.lognormal(-0.005, 0.1, n) * (1 - (z / np.hypot(z, 20)) ** 3)
final = 18.5 * z - 9.81 * (z - 0.5) + added
e1v = e_g * np.exp(0.25 - 4.76 * 0.4) + (e_c - 0.12) * 0.4
delta = np.maximum(1 - final / 101.325 * (e0 / e1v) ** (1 / rho_c), 0)
e = e0 * (1 - rho_c * (1 - delta**alpha) * added / final) * np.exp(sigma * added**xi * rng.normal(size=(20, n)))
print((((e0 - e) / (1 + e0)).sum(axis=0) > 1).mean())
"""


def problem(
    layers: int, thickness: float, thresholds: list[float], methods: list[str], samples: int, extra: str
) -> str:
    layer = (
        f'[[model.layers]]\nthickness = {thickness}\nunit_weight = 18.5\nlaw = "unified"\nff = 0.4\n{extra}\n'
        'e0 = { dist = "lognormal", mean = 0.9, cov = 0.1 }\n'
    )
    return (
        '[model]\nkind = "settlement"\nposterior = "venice-2011"\nwater_table = 0.5\n'
        'load = { shape = "circle", radius = 20.0, pressure = { dist = "lognormal", mean = 106.5, cov = 0.1 } }\n'
        f"{layer * layers}[limit]\nabove = {thresholds}\n[analysis]\nmethods = {methods}\nsamples = {samples}\nseed = 1"
    )


def measure(command: list[str], folder: Path, **environment: str) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(command, cwd=folder, env=os.environ | environment, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {command}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def compare(label: str, arguments: str | list[str], peer: str, repeats: int = 3, **environment: str) -> None:
            command = GEOFRAG + (arguments.split() if isinstance(arguments, str) else arguments)
            seconds, memory = min(measure(command, folder, **environment) for _ in range(repeats))
            base, base_memory = min(measure([sys.executable, "-c", peer], folder) for _ in range(repeats))
            print(
                f"| {label} | {seconds:.2f} | {memory:.0f} | {base:.2f} | {base_memory:.0f} | {seconds / base:.2f} |",
                flush=True,
            )

        curve = [round(0.3 + 0.02 * step, 2) for step in range(50)]
        (folder / "curve.toml").write_text(problem(5, 4.0, curve, ["form", "mc", "clt"], 10**5, ""))
        (folder / "slices.toml").write_text(problem(20, 1.0, [1.0], ["mc"], 10**6, "sublayers = 1"))
        (folder / "converged.toml").write_text(problem(20, 1.0, [1.0], ["mc"], 10**6, ""))
        cold = {
            "NUMBA_CACHE_DIR": str(folder / "numba"),
            "MPLCONFIGDIR": str(folder / "matplotlib"),
            "PYTENSOR_FLAGS": f"cxx=,base_compiledir={folder / 'pytensor'}",
        }
        print("| command | s | MB | peer's s | peer's MB | time ratio |\n|---|---|---|---|---|---|")
        compare("`--help`", "--help", "import typer")
        compare("`demo --out`, cold", "demo --out demo", "import pymc, nutpie, matplotlib.figure", 1, **cold)
        for site in sys.argv[1:]:
            compare(
                f"`calibrate {Path(site).name}`", ["calibrate", str(Path(site).resolve())], "import pymc, nutpie", 1
            )
        measure([*GEOFRAG, "calibrate", str(SYNTHETIC_LAB), "--out", "lab.nc", "--seed", "1"], folder)
        saved = "--posterior lab.nc"
        compare("3 methods, 50 thresholds", f"run curve.toml {saved}", "import xarray, scipy.special, h5netcdf, numba")
        compare("10⁶ draws, 20 layers, stepwise", "run slices.toml", PLAIN_NUMPY, 1)
        compare("the same, continuous and converged in depth", f"run converged.toml {saved}", PLAIN_NUMPY, 1)


if __name__ == "__main__":
    main()
