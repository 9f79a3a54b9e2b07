"""On a cluster of our own, on loopback."""

import os
import socket

import pytest

import fragility as fr
from calib import InputError

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def address():
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster.scheduler_address


@pytest.mark.long
def test_a_worker_killed_halfway_changes_nothing(address, tmp_path):
    here = os.getpid()

    def margin(R, S):
        if os.getpid() != here:
            with (tmp_path / "batches").open("a") as log:
                print(os.getpid(), file=log)
            if len((tmp_path / "batches").read_text().split()) >= 6 and not (tmp_path / "killed").exists():
                (tmp_path / "killed").touch()
                os._exit(9)
        return R - S

    problem = fr.Problem(margin, R=fr.Normal(4, 1), S=fr.Normal(2, 1), below=0)
    options = {"methods": ["mc", "lhs"], "samples": 200_000, "seed": 1, "sweep": fr.Sweep("S", [1.0])}
    local, remote = fr.run(problem, **options), fr.run(problem, scheduler=address, **options)
    assert (tmp_path / "killed").exists()
    assert len(set((tmp_path / "batches").read_text().split())) >= 2
    for method in options["methods"]:
        assert remote.results[method].equals(local.results[method])
        assert remote.swept[method].equals(local.swept[method])


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr("fragility.execution.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            fr.run(fr.Problem("x", x=fr.Normal(0, 1), above=1), scheduler=f"127.0.0.1:{ours.getsockname()[1]}")


@pytest.mark.long
def test_finite_elements_give_the_same_answer_on_workers(address):
    cohesion = fr.Field(fr.LogNormal(5, cov=0.5), 1.0)
    problem = fr.Problem(fr.Slope(1, 45, 20, cohesion, refinement=0.4), below=1)
    local, remote = (fr.run(problem, methods=["mc"], samples=600, scheduler=at).results["mc"] for at in (None, address))
    assert remote.equals(local)


@pytest.mark.long
def test_a_multilevel_estimate_is_the_same_on_a_cluster(address):
    soil = fr.Field(fr.LogNormal(45, cov=0.3), [10, 2])
    problem, options = fr.Problem(fr.Slope(10, 45, 20, soil, refinement=0.8), below=1.15), {"samples": 800, "seed": 1}
    local, remote = (fr.run(problem, methods=["auto"], scheduler=at, **options) for at in (None, address))
    assert remote.results["auto"].equals(local.results["auto"])
    assert local.results["auto"]["refinement"] == 0.8
