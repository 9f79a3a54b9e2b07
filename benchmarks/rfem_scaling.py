"""How a whole Monte Carlo study grows with cores, realisations and elements. Each runs in a fresh process (Linux).

python benchmarks/rfem_scaling.py [cores | meshes]
"""

import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

# The problem, its refinement, the realisations and the cores.
RUNS = (
    ("slope", 1, 2000, 1),
    ("slope", 1, 20000, 1),
    ("slope", 1, 20000, 2),
    ("footing", 1, 2000, 1),
    ("footing", 1, 2000, 2),
)
# A slope's refinement, and its realisations.
MESHES = ((1, 4096), (2, 1024), (3.2, 512), (4, 256))


def study(kind, refinement, samples, cores):
    """The elements, then the wall and CPU times of set-up and of sampling, and the peak in MB."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-cores:])
    import numpy as np  # Only now, so that BLAS counts the cores that it may use.

    import fragility as fr

    def field(mean, cov, length):
        return fr.Field(fr.LogNormal(mean, cov=cov), length)

    def clocks():
        return np.array([time.perf_counter(), time.process_time()])

    start = clocks()
    if kind == "slope":
        problem = fr.Problem(fr.Slope(1, 26.57, 20, field(5, 0.5, 1), refinement=refinement), below=1).deciding()
    else:
        model = fr.Bearing(1, field(100, 0.3, 2), field(0.577, 0.3, 2), refinement=refinement)
        problem = fr.Problem(model, below=[1500, 2000])
    ready = clocks()
    fr.mc(problem, samples, seed=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    return len(problem.model.mesh), ready - start, clocks() - ready, peak


def in_fresh_process(*run):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(study, *run).result()


def row(*cells):
    print("", *cells, "", sep=" | ", flush=True)


def by_cores():
    print("| problem | elements | realisations | cores | set-up, s | sampling, s | its CPU time, s | peak, MB |")
    print("|---|---|---|---|---|---|---|---|")
    for kind, refinement, samples, cores in RUNS:
        elements, setup, sampling, peak = in_fresh_process(kind, refinement, samples, cores)
        row(kind, f"{elements:,}", f"{samples:,}", cores, *(f"{x:.1f}" for x in (setup[0], *sampling)), f"{peak:.0f}")


def by_mesh():
    print("| refinement | elements | realisations | set-up, s | each realisation, ms | ratio | peak, MB |")
    print("|---|---|---|---|---|---|---|")
    times = []
    for refinement, samples in MESHES:
        elements, setup, sampling, peak = in_fresh_process("slope", refinement, samples, 1)
        times.append(1e3 * sampling[1] / samples)
        measured = f"{setup[1]:.1f}", f"{times[-1]:.1f}", f"{times[-1] / times[0]:.0f}", f"{peak:.0f}"
        row(refinement, f"{elements:,}", f"{samples:,}", *measured)


if __name__ == "__main__":
    tables = {"cores": by_cores, "meshes": by_mesh}
    for name in sys.argv[1:] or tables:
        tables[name]()
