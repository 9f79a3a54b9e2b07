"""`auto` on random ground, beside plain sampling on one mesh.

python benchmarks/rfem_multilevel.py converged [SAMPLES]   # three slopes and a footing
python benchmarks/rfem_multilevel.py rare [SAMPLES]        # a pf near 10⁻⁴, on a given mesh
python benchmarks/rfem_multilevel.py speed                 # the first slope, common and rare
"""

import sys
import time
import warnings
from dataclasses import replace

import fragility as fr


def field(mean, cov, length):
    return fr.Field(fr.LogNormal(mean, cov=cov), length)


CLAY_SLOPE = fr.Slope(10, 26.57, 20, field(50, 0.3, [10, 2]))
CASES = {
    "clay at 26.57°, V = 0.3, θ = [10, 2] m: FS < 1.2": (CLAY_SLOPE, 1.2),
    "clay at 60°, V = 0.5, θ = 10 m: FS < 0.9": (fr.Slope(10, 60, 20, field(50, 0.5, 10), depth_ratio=1.5), 0.9),
    "c and tan φ at 35°, θ = [20, 4] m: FS < 1.2": (
        fr.Slope(10, 35, 19, field(12, 0.4, [20, 4]), field(0.5, 0.15, [20, 4]), depth_ratio=1.2),
        1.2,
    ),
    "2 m footing on clay, V = 0.4, θ = [8, 2] m: q < 350 kPa": (fr.Bearing(2, field(100, 0.4, [8, 2])), 350),
}


def timed(method, model, limit, **settings):
    """The result at the one limit, and the wall and CPU seconds with the set-up."""
    wall, cpu = time.perf_counter(), time.process_time()
    result = method(fr.Problem(model, below=limit), seed=1, **settings).isel(threshold=0)
    return result, time.perf_counter() - wall, time.process_time() - cpu


def shown(result, *names):
    return " ± ".join(
        f"{result[name].item():.2e}" if result["pf"] < 0.01 else f"{result[name].item():.3f}" for name in names
    )


def converged(samples="1000"):
    print("| case | converged | on its finest mesh | plain sampling there | CPU s | plain, for the same cov |")
    for name, (model, limit) in CASES.items():
        found, _, seconds = timed(fr.auto, model, limit)
        finest = replace(model, refinement=found["refinement"].item())
        began = time.process_time()
        problem = fr.Problem(finest, below=limit)
        ready = time.process_time()
        plain = fr.mc(problem, int(samples), seed=2).isel(threshold=0)
        more = (plain["pf_se"] / plain["pf"] * found["pf"] / found["pf_se"]).item() ** 2
        cost = ready - began + more * (time.process_time() - ready)
        cells = shown(found, "pf", "pf_se", "pf_mesh_error"), shown(found, "pf_finest", "pf_finest_se")
        cells += f"{shown(plain, 'pf', 'pf_se')} at {finest.refinement:g}", f"{seconds:.0f}", f"{cost:.0f}"
        print("", name, *cells, found["reason"].item(), sep=" | ", flush=True)


def rare(samples="400000"):
    model = replace(CLAY_SLOPE, refinement=0.8)
    for method, settings in ((fr.auto, {}), (fr.mc, {"samples": int(samples)})):
        found, _, seconds = timed(method, model, 1.05, **settings)
        print(found.attrs["method"], shown(found, "pf", "pf_se"), f"{seconds:.0f} s of CPU", found["reason"].item())


def speed():
    for limit in (1.2, 0.985):
        found, wall, cpu = timed(fr.auto, CLAY_SLOPE, limit)
        print(f"FS < {limit}: {shown(found, 'pf', 'pf_se', 'pf_mesh_error')} in {wall:.0f} s, {cpu:.0f} s of CPU")
        print(found["steps"].item(), found["reason"].item(), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"converged": converged, "rare": rare, "speed": speed}[sys.argv[1]](*sys.argv[2:])
