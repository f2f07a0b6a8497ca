"""A process pool, a Dask cluster and an S3 server, all on loopback."""

import multiprocessing
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time

import distributed
import pytest
from support.emission import logged
from support.fleet import added, all_results, weeks_at
from support.s3 import s3_bucket
from support.sites import make_site
from support.waiting import wait_until

from pocmeter.fleet.assess import workers
from pocmeter.fleet.assess.results import connect
from pocmeter.fleet.assess.running import assess_fleet
from pocmeter.fleet.store import files
from pocmeter.fleet.store.files import Store
from pocmeter_drivers.errors import DeviceError

PERCENTS = (40, 300, 90)
_WORKER = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    """The campaigns, a store of them without results, and the results from one process."""
    folder = tmp_path_factory.mktemp("fleet")
    campaigns = {f"P {n}": logged(folder / str(n), make_site(), weeks_at(n)) for n in PERCENTS}
    store = Store.at(folder / "store", create=True)
    for point, campaign in campaigns.items():
        added(store, campaign, point)
    copy = Store.at(shutil.copytree(store.root, folder / "copy"))
    assess_fleet(copy, workers=1)
    expected = all_results(copy)
    assert [week["verdict"] for week in expected["weeks"]] == ["fails", "complies", "complies"]
    return campaigns, store.root, expected


@pytest.fixture(scope="module")
def s3():
    with s3_bucket() as bucket:
        yield bucket


def test_a_pool_gives_the_same_results_after_a_worker_is_killed(fleet, tmp_path):
    _, root, expected = fleet
    store = Store.at(shutil.copytree(root, tmp_path / "store"))
    killer = threading.Thread(target=lambda: wait_until(multiprocessing.active_children)[0].kill())
    killer.start()
    outcome = assess_fleet(store, workers=2)
    killer.join()
    assert (outcome.faults, all_results(store)) == ({}, expected)


def test_a_cluster_on_s3_gives_the_same_results_after_a_worker_is_killed(fleet, s3):
    campaigns, _, expected = fleet
    store = Store.at(f"{s3}/fleet", create=True)
    for point, campaign in campaigns.items():
        assert added(store, campaign, point)
    assert not added(store, campaign, point)
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", scheduler_port=0,
        scheduler_kwargs={"dashboard": False},
    ) as cluster:  # fmt: skip
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += [*_WORKER, "--no-nanny", "--nthreads", "1", "--name"]
        children = {name: subprocess.Popen([*command, name]) for name in ("a", "b")}
        known, killed = cluster.scheduler.workers, []

        def kill_a_busy_one():
            busy = wait_until(lambda: [w for w in list(known.values()) if w.processing], 100)
            os.kill(children[busy[0].name].pid, signal.SIGKILL)
            killed.append(busy[0].name)

        try:
            wait_until(lambda: len(known) == 2, 100)
            threading.Thread(target=kill_a_busy_one).start()
            outcome = assess_fleet(store, cluster=cluster.scheduler_address)
        finally:
            for child in children.values():
                child.kill()
                child.wait()
    assert killed and (outcome.faults, all_results(store)) == ({}, expected)
    with connect(store) as results:
        failing = results.sql("SELECT point FROM weeks WHERE verdict = 'fails'").fetchall()
    assert failing == [("P 300",)]


def test_on_s3_a_lock_excludes_a_second_writer_until_its_owner_is_dead(s3, monkeypatch):
    store = Store.at(f"{s3}/locks", create=True)
    monkeypatch.setattr(files, "_LOCK_WAIT_S", 0.2)
    with store.locked("x"), pytest.raises(DeviceError, match="still writing"), store.locked("x"):
        pass
    store.write(".locks/x/crashed", b"")
    monkeypatch.setattr(files, "_LEASE_S", 0.5)
    time.sleep(1.1)
    with store.locked("x"):
        assert "crashed" not in store.names(".locks/x", "")


def test_a_missing_scheduler_is_explained(fleet, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_CLUSTER_WAIT_S", 0.3)
    store = Store.at(shutil.copytree(fleet[1], tmp_path / "store"))
    with socket.socket() as unused, pytest.raises(DeviceError, match="No Dask scheduler"):
        unused.bind(("127.0.0.1", 0))
        assess_fleet(store, cluster=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
