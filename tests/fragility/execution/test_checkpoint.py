import json
import subprocess
import sys
import time
from dataclasses import dataclass

import numpy as np
import pytest

import fragility as fr
from fragility.execution.checkpoint import Checkpoint
from fragility.models.base import Model
from fragility.parts import Part, Real


@pytest.fixture
def costly():
    """A costly model's class, and a log of its batches. It is interrupted at the batch that `log.stop` names."""

    class Log(list):
        stop = None

    log = Log()

    @dataclass(frozen=True)
    class Square(Part, Model):
        costly = True
        x: Real
        power: int = 2

        def __call__(self, values):
            if log.stop is not None and len(log) >= log.stop:
                raise KeyboardInterrupt
            log.append(np.size(values["x"]))
            return values["x"] ** self.power

    return Square, log


def run(model, folder, method="mc"):
    problem = fr.Problem(model, above=[4.0, 9.0])
    return fr.run(problem, methods=[method], samples=60_000, checkpoint=folder).results[method]


@pytest.mark.parametrize("method", ["mc", "lhs", "subset"])
def test_an_interrupted_study_loses_no_batch_and_gives_the_same_answer(costly, tmp_path, method):
    square, log = costly
    whole, total = run(square(fr.Normal(1, 1)), None, method), sum(log)
    log.clear()
    log.stop = 2
    with pytest.raises(KeyboardInterrupt):
        run(square(fr.Normal(1, 1)), tmp_path, method)
    log.stop = None
    assert run(square(fr.Normal(1, 1)), tmp_path, method).equals(whole)
    assert sum(log) == total


def test_another_model_or_other_inputs_do_not_reuse_batches(costly, tmp_path):
    square, _ = costly
    run(square(fr.Normal(1, 1)), tmp_path)
    assert run(square(fr.Normal(1, 1), 3), tmp_path)["mean"] == pytest.approx(4, rel=0.05)
    assert run(square(fr.Normal(2, 1)), tmp_path)["mean"] == pytest.approx(5, rel=0.05)


def test_a_damaged_batch_is_run_again_and_clearing_spares_other_files(costly, tmp_path):
    square, log = costly
    first = run(square(fr.Normal(1, 1)), tmp_path)
    damaged = next(tmp_path.iterdir())
    damaged.write_bytes(damaged.read_bytes()[:100])
    log.clear()
    assert run(square(fr.Normal(1, 1)), tmp_path).equals(first)
    assert len(log) == 1
    (tmp_path / "notes.txt").write_text("mine")
    Checkpoint(tmp_path).clear()
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_folder_that_cannot_be_written_does_not_stop_the_study(costly, tmp_path, capsys):
    (tmp_path / "file").write_text("")
    assert run(costly[0](fr.Normal(1, 1)), tmp_path / "file" / "inside")["reliable"].all()
    assert "cannot be resumed" in capsys.readouterr().err


@pytest.mark.long
def test_a_killed_command_resumes_to_the_same_answer(geofrag, tmp_path):
    (tmp_path / "slope.toml").write_text("""
        limit.below = 1.0
        analysis = { methods = ["mc"], samples = 2560 }
        [model]
        kind = "slope"
        height = 1.0
        angle = 45.0
        unit_weight = 20.0
        refinement = 0.5
        cohesion = { dist = "lognormal", mean = 5.0, cov = 0.5, correlation_length = 1.0 }
    """)
    command = [sys.executable, "-c", "from fragility.cli import main; main()", "run", "slope.toml"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not list(tmp_path.glob("slope.checkpoint/batch-*")):
            time.sleep(0.01)
        process.kill()
    assert 0 < len(list(tmp_path.glob("slope.checkpoint/batch-*"))) < 10
    resumed = json.loads(geofrag("run", "slope.toml", "--json")[1])["results"]["mc"]
    assert not (tmp_path / "slope.checkpoint").exists()
    assert resumed == fr.run(tmp_path / "slope.toml").summary()["results"]["mc"]
    assert resumed["running_pf"][-1] == resumed["pf"]
    assert resumed["failed_mean_sliding_volume"][0] > 0
    assert "mean" not in resumed
