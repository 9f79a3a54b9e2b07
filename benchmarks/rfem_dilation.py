"""The answers of soil that does not dilate, over those for associated flow and for Davis's strengths.

python benchmarks/rfem_dilation.py
"""

from dataclasses import replace

import numpy as np

import fragility as fr

DRAWS = 32


def field(mean, cov, length):
    return fr.Field(fr.LogNormal(mean, cov=cov), length)


MODELS = {
    "block": fr.Block(1, 1, field(100, 0.3, 0.3), field(0.577, 0.3, 0.3)),
    "footing": fr.Bearing(1, field(100, 0.3, 2), field(0.577, 0.3, 2)),
    "passive force": fr.EarthPressure("passive", 1, 20, 0, field(0.577, 0.4, 0.3)),
    "active force": fr.EarthPressure("active", 1, 20, 0, field(0.577, 0.4, 0.3)),
}


def main():
    print("| answer | over that for associated flow | over that for Davis's strengths |\n|---|---|---|")
    for name, model in MODELS.items():
        problem, associated = fr.Problem(replace(model, dilation=0), below=1), fr.Problem(model, below=1).model
        normal = np.random.default_rng(1).standard_normal((DRAWS, problem.joint.size))
        values = problem.model_inputs(problem.joint.from_normal(normal))[0]
        cos = 1 / np.hypot(1, values["tan_phi"])
        davis = {**values, "cohesion": values["cohesion"] * cos, "tan_phi": values["tan_phi"] * cos}
        ratios = problem.model(values) / [associated(values), associated(davis)]
        print("", name, *(f"{row.min():.2f} to {row.max():.2f}" for row in ratios), "", sep=" | ", flush=True)


if __name__ == "__main__":
    main()
