"""CPU time, memory and error of large random fields on a slope's graded mesh. Each runs in a fresh process (Linux).

python benchmarks/fields.py
"""

import os
import resource
import subprocess
import sys
import time
from dataclasses import astuple, dataclass

import numpy as np

import fragility as fr
from fragility.fem.collapse.slope_mesh import slope_mesh
from fragility.models.base import Model
from fragility.parts import Part, Real
from fragility.variables.fields.cells import Cells, FieldGeometry
from fragility.variables.fields.generator import field_generator
from fragility.variables.fields.local_averages import covariance
from fragility.variables.spatial import CorrelationStructure

LENGTHS = (10.0, 2.0)
DRAWS = 128
CHECKED_CELLS = 1500
NOISE = 1e-3
# The model, the mesh's refinement, and that of a coarser mesh whose averages are known.
GENERATORS = (
    ("markov", 2, None),
    ("markov", 4, None),
    ("markov", 4, 1),
    ("gaussian", 4, None),
    ("markov", 14.7, None),
)


def cells_at(refinement):
    return slope_mesh(10, 26.57, 2, [], refinement).cells()


@dataclass(frozen=True)
class MeanStrength(Part, Model):
    strength: Real

    def cells(self, medians):
        return {"strength": cells_at(14.7)}

    def __call__(self, values):
        return values["strength"].mean(axis=0)


def peak():
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f}"


def largest_error(generator, structure, geometry):
    """Of some cells' covariance with each other, summed over the generator's response to each mode and known value."""
    chosen = np.random.default_rng(0).choice(len(geometry.cells.x), CHECKED_CELLS, replace=False)
    cells, count = Cells(*np.array(astuple(geometry.cells))[:, chosen]), len(geometry.noise)
    found = np.zeros((len(chosen), len(chosen)))
    for start in range(0, generator.modes, 512):
        response = generator(np.eye(generator.modes, 512, -start), np.zeros((count, 1)), [])[chosen]
        found += response @ response.T
    if count:
        known = np.linalg.cholesky(covariance(structure, geometry.points, geometry.points) + np.diag(geometry.noise))
        response = generator(np.zeros((generator.modes, count)), known, [])[chosen]
        found += response @ response.T
    return np.abs(found - covariance(structure, cells, cells)).max()


def generator_alone(model, refinement, coarse):
    points = cells_at(coarse) if coarse else Cells(*np.empty((4, 0)))
    structure = CorrelationStructure(LENGTHS, model)
    geometry = FieldGeometry(cells_at(refinement), points, np.full(len(points.x), NOISE))
    start = time.process_time()
    generator = field_generator(structure, geometry, False)
    ready, rng = time.process_time(), np.random.default_rng(1)
    for _ in range(DRAWS // 32):
        generator(rng.standard_normal((generator.modes, 32)), np.zeros((len(points.x), 1)), [])
    measured = f"{ready - start:.1f}", f"{(time.process_time() - ready) / DRAWS * 1e3:.1f}", peak()
    # The check's cost grows with the square of the cells.
    error = f"{largest_error(generator, structure, geometry):.2%}" if generator.modes < 20_000 else ""
    name = f"{model}, given {len(points.x):,} coarse cells" if coarse else model
    print("", name, f"{len(geometry.cells.x):,}", *measured, error, "", sep=" | ")


def whole_problem():
    start = time.process_time()
    problem = fr.Problem(MeanStrength(fr.Field(fr.LogNormal(50, cov=0.3), LENGTHS)), below=48)
    ready = time.process_time()
    fr.mc(problem, 4 * DRAWS, seed=1)
    measured = f"{ready - start:.1f}", f"{(time.process_time() - ready) / (4 * DRAWS) * 1e3:.1f}", peak()
    print("", "markov, a whole `Problem` and `mc`", f"{problem.joint.size:,}", *measured, "", "", sep=" | ")


if __name__ == "__main__":
    if len(sys.argv) == 1:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-1:])  # The runs inherit this one core.
        print("| field | cells | set-up, s | a draw, ms | peak, MB | largest error |")
        print("|---|---|---|---|---|---|", flush=True)
        for number in range(len(GENERATORS) + 1):
            subprocess.run([sys.executable, __file__, str(number)], check=True)
    elif (number := int(sys.argv[1])) < len(GENERATORS):
        generator_alone(*GENERATORS[number])
    else:
        whole_problem()
