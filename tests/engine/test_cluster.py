"""A real Dask scheduler and two worker processes, on loopback."""

import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from support import CUBA

import contagio

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("cluster")]
SIS = contagio.Model(
    initial={"S": 190, "I": 10},
    parameters={"beta": 1.5, "gamma": 1},
    flows={"infection": "S -> I : beta * S * I / 200", "recovery": "I -> S : gamma * I"},
    infected=["I"],
)
OBSERVED = pd.DataFrame({"time": range(1, 9), "ill": [14, 23, 28, 41, 44, 55, 61, 60]})
REGIONS = pd.concat([pd.read_csv(CUBA)[:years].assign(region=name) for name, years in (("a", 10), ("b", 11))])
JOBS = {
    "ensemble": lambda **on: contagio.simulate_many(SIS, [0, 5], {"beta": np.linspace(1, 2, 3000)}, **on),
    "stochastic": lambda **on: contagio.simulate_stochastic(SIS, 5, runs=300, seed=4, **on),
    "fit": lambda **on: contagio.fit(
        SIS, OBSERVED, observe={"ill": "I"}, estimate={"beta": (1, 3), "I": (1, 40)}, bootstrap=24, **on
    ),
    "sensitivity": lambda **on: contagio.sensitivity(
        SIS, 5, unknown={"beta": (1, 2), "gamma": (0.5, 1)}, outputs={"ill": "I"}, samples=1024, **on
    ),
    "groups": lambda **on: contagio.estimate(REGIONS, by="region", model="classic", **on),
    "network": lambda **on: contagio.network_chance(
        contagio.load_network("erdos-renyi:300:4", infectious=0.05), transmission=0.2, suppression=0.3, runs=60, **on
    ),
}


def unused_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    import distributed

    local = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=0, processes=False, **local) as scheduler,
        distributed.Client(scheduler, set_as_default=False) as client,
    ):
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            scheduler.scheduler_address,
            "--host",
            "127.0.0.1",
        ]
        command += [
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--local-directory",
            str(tmp_path_factory.mktemp("dask")),
        ]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=60)
            yield client, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.parametrize("name", JOBS)
def test_the_place_of_the_work_never_changes_the_result(name, cluster):
    serial = JOBS[name](workers=1).to_dict()
    assert JOBS[name](workers=2).to_dict() == serial
    assert JOBS[name](scheduler=cluster[0].scheduler.address).to_dict() == serial


def test_a_worker_may_die_part_way(cluster):
    client, workers = cluster
    busy_when_killed = []

    def kill_once_busy():
        deadline = time.monotonic() + 30
        while not all(client.processing().values()) and time.monotonic() < deadline:
            time.sleep(0.005)
        workers[0].kill()
        busy_when_killed.append(time.monotonic() < deadline)

    killer = threading.Thread(target=kill_once_busy)
    killer.start()
    survived = contagio.simulate_stochastic(SIS, 50, runs=8000, scheduler=client)
    killer.join()
    assert busy_when_killed == [True]
    assert len(client.nthreads()) == 1
    assert survived.to_dict() == contagio.simulate_stochastic(SIS, 50, runs=8000).to_dict()


def test_an_unreachable_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr("contagio.engine.cluster._CONNECT_SECONDS", 0.3)
    outcome = cli("simulate", "aids", "--until", 1, "--stochastic", "--runs", 2, "--scheduler", unused_address())
    assert (outcome.status, "No Dask scheduler answers" in outcome.err) == (2, True)
