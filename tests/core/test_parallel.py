import os
import sys
import time
from functools import partial
from pathlib import Path

import cloudpickle
import distributed
import pandas as pd
import pytest

import ecofit
from ecofit.core.parallel import map_chunks

# Workers cannot import a test module.
cloudpickle.register_pickle_by_value(sys.modules[__name__])


def square(number, log, fail_at=None):
    if number == fail_at and Path(log + ".fail").exists():
        raise KeyboardInterrupt
    with Path(log).open("a") as calls:
        calls.write(f"{number}\n")
    return number**2


def square_or_die(number, marker):
    if number == 5 and not Path(marker).exists():
        Path(marker).write_text(str(os.getpid()))
        os._exit(1)
    time.sleep(0.02)
    return number**2


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture(scope="module")
def censuses():
    return ecofit.simulate_censuses(1300, length=15, seed=1)


def test_numbers_do_not_depend_on_who_computes_them(client, censuses):
    alone = ecofit.fit_growth_many(censuses, workers=1).table
    for workers in (2, client, client.scheduler.address):
        pd.testing.assert_frame_equal(
            ecofit.fit_growth_many(censuses, workers=workers).table, alone, check_exact=True
        )


def test_a_command_takes_a_scheduler_address(cli, client):
    arguments = ("fit", "growth", "data/simulated_wide.csv", "--format", "csv")
    assert cli(*arguments, "--workers", client.scheduler.address).out == cli(*arguments).out != ""


def test_a_run_survives_the_loss_of_a_worker(client, tmp_path):
    marker = tmp_path / "died"
    tasks = [(number, str(marker)) for number in range(20)]
    assert map_chunks(square_or_die, tasks, label="", workers=client) == [number**2 for number in range(20)]
    assert int(marker.read_text()) != os.getpid()


def meet(caller, marker, then=os.getpid):
    """The caller waits until a worker process has taken a task."""
    if os.getpid() != caller:
        Path(marker).touch()
        return then()
    deadline = time.monotonic() + 120
    while not Path(marker).exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    return caller


def test_the_caller_works_beside_a_process_that_is_kept_for_the_next_batch(tmp_path):
    first, second = (
        set(map_chunks(meet, [(os.getpid(), str(tmp_path / name))] * 2, label="", workers=2)) for name in "ab"
    )
    assert len(first - {os.getpid()}) == 1
    assert first - {os.getpid()} == second - {os.getpid()}


def test_a_local_worker_that_dies_is_explained(tmp_path):
    tasks = [(os.getpid(), str(tmp_path / "met"), partial(os._exit, 1))] * 2
    with pytest.raises(ecofit.EcofitError, match=r"memory.* --workers.* --checkpoint"):
        map_chunks(meet, tasks, label="", workers=2)


def test_batch_work_within_a_task_stays_with_its_worker():
    inner = partial(map_chunks, os.getpid, [()] * 3, label="", workers=2)
    assert map_chunks(inner, [()], label="", workers=1) == [[os.getpid()] * 3]


def test_a_scheduler_without_workers_is_waited_for_aloud(monkeypatch):
    options = {"n_workers": 0, "processes": False, "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        said = []
        monkeypatch.setattr("ecofit.core.cluster._QUIET_SECONDS", 0)
        monkeypatch.setattr(
            "ecofit.core.cluster.announce", lambda text: (said.append(text), cluster.scale(1))
        )
        assert map_chunks(abs, [(-3,)], label="", workers=cluster.scheduler_address) == [3]
        assert len(said) == 1
        assert f"dask worker {cluster.scheduler_address}" in said[0]


def test_an_interrupted_run_resumes_where_it_stopped(tmp_path):
    log, failing = tmp_path / "log", tmp_path / "log.fail"
    tasks = [(number, str(log), 3) for number in range(6)]
    failing.touch()
    with pytest.raises(KeyboardInterrupt):
        map_chunks(square, tasks, label="", checkpoint=tmp_path / "kept")
    failing.unlink()
    assert map_chunks(square, tasks, label="", checkpoint=tmp_path / "kept") == [0, 1, 4, 9, 16, 25]
    assert log.read_text().split() == list("012345")


def test_chunks_of_other_data_or_options_are_never_reused(censuses, tmp_path):
    changed = censuses.assign(abundance=censuses["abundance"].mask(censuses.index == 3, 5.0))
    ecofit.fit_growth_many(censuses, checkpoint=tmp_path)
    next(tmp_path.iterdir()).write_text("{damaged")
    for data, options in (
        (censuses, {}),
        (changed, {}),
        (censuses, {"level": 0.5}),
        (censuses, {"model": "gompertz"}),
    ):
        resumed = ecofit.fit_growth_many(data, checkpoint=tmp_path, **options).table
        pd.testing.assert_frame_equal(
            resumed, ecofit.fit_growth_many(data, **options).table, check_exact=True
        )


@pytest.mark.parametrize("workers", [0, -1, "many", 1.5])
def test_impossible_workers_are_refused(censuses, workers):
    with pytest.raises(ecofit.InputError, match="workers must be"):
        ecofit.fit_growth_many(censuses, workers=workers)
