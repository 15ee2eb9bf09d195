import os
import signal
import socket
import subprocess
import sys
import time
from functools import partial

import numpy as np
import psutil
import pytest

from modadc.errors import CheckError, InputError, ModadcWarning, ToolError, warn
from modadc.jobs import Jobs, runner
from modadc.jobs.cache import digest
from modadc.resources import cache_dir


def logged(folder, fail_at=None, kill=None):
    """A job that leaves a line for each time that it starts. It may fail or be killed, once."""

    def job(item):
        log = folder / str(item)
        first = not log.exists()
        with log.open("a") as file:
            file.write(f"{os.getpid()}\n")
        if item == fail_at and first:
            if kill is None:
                raise InputError("bad item")
            os.kill(os.getppid() if kill == "parent" else os.getpid(), signal.SIGKILL)
            time.sleep(60)
        return item * item

    return job


def starts(folder):
    return [len(log.read_text().split()) for log in sorted(folder.iterdir())]


def wait_until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("workers", [1, 3])
def test_results_keep_their_order_on_any_number_of_workers(workers, monkeypatch):
    monkeypatch.setattr(runner, "_IN_FLIGHT", 7)
    with Jobs(workers) as jobs:
        assert jobs.map(partial(pow, 2), range(20)) == [2**n for n in range(20)]
        assert jobs.map(abs, []) == []


def test_a_killed_worker_loses_only_its_own_item(tmp_path):
    with Jobs(2) as jobs:
        assert jobs.map(logged(tmp_path, 2, "self"), range(5)) == [0, 1, 4, 9, 16]
    assert starts(tmp_path) == [1, 1, 2, 1, 1]


def test_an_item_that_always_crashes_is_named():
    with Jobs(1) as jobs, pytest.raises(CheckError, match=r"item 7 ended its worker.*status 7"):
        jobs.map(os._exit, [7], describe=lambda item: f"item {item}")


def test_a_hang_ends_at_the_time_limit_and_the_runner_goes_on():
    with Jobs(1, time_limit_s=0.5) as jobs:
        with pytest.raises(CheckError, match=r"time limit of 0.5 s.*--time-limit"):
            jobs.map(time.sleep, [600])
        jobs.time_limit_s = None
        assert jobs.map(abs, [-1]) == [1]


def test_a_run_resumes_after_an_error(tmp_path):
    job = logged(tmp_path, fail_at=3)
    with Jobs(1) as jobs:
        with pytest.raises(InputError, match="bad item"):
            jobs.map(job, range(4), cache="resume")
        assert jobs.map(job, range(4), cache="resume") == [0, 1, 4, 9]
    assert starts(tmp_path) == [1, 1, 1, 2]


def test_a_damaged_entry_or_a_new_version_is_computed_again(tmp_path):
    job = logged(tmp_path)
    with Jobs(1) as jobs:
        jobs.map(job, [3], cache="damaged")
        (entry,) = cache_dir("damaged").iterdir()
        entry.write_bytes(entry.read_bytes()[:20])
        for version in (None, None, "new"):
            assert jobs.map(job, [3], cache="damaged", version=version) == [9]
    assert starts(tmp_path) == [3]


def test_warnings_come_back_from_the_worker_and_from_the_cache():
    with Jobs(1) as jobs:
        for _ in range(2):
            with pytest.warns(ModadcWarning, match="mind this"):
                jobs.map(warn, ["mind this"], cache="warnings")


def test_a_cache_that_cannot_be_written_costs_no_result(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MODADC_CACHE", str(tmp_path / "file"))
    with Jobs(1) as jobs, pytest.warns(ModadcWarning, match="MODADC_CACHE"):
        assert jobs.map(abs, [-2], cache="any") == [2]


def test_the_digest_follows_content_and_not_identity():
    one = np.arange(3.0)
    assert digest([one, one]) == digest([one, one.copy()]) != digest([one, one + 1e-15])
    loop = []
    loop.append(loop)
    assert digest(loop) != digest([[]])


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_workers_end_with_their_caller(tmp_path, ending):
    note = tmp_path / "pid"
    script = f"""
import os, pathlib, signal, time
from modadc.jobs import Jobs
signal.signal(signal.SIGINT, signal.default_int_handler)
def job(_):
    pathlib.Path({str(note)!r}).write_text(str(os.getpid()))
    time.sleep(600)
Jobs(1).map(job, range(3))
"""
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL) as caller:
        wait_until(lambda: note.exists() and note.read_text())
        caller.send_signal(ending)
        assert caller.wait(60) != 0
    wait_until(lambda: gone(int(note.read_text())))


@pytest.mark.parametrize("options", [{"workers": 0}, {"time_limit_s": 0}, {"scheduler": ""}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        Jobs(**options)


def test_a_missing_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ToolError, match=r"modadc\[dask\]"):
        Jobs(scheduler="unused")


def test_a_scheduler_that_does_not_answer_is_explained(monkeypatch):
    monkeypatch.setattr(runner, "_CONNECT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            Jobs(scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


@pytest.fixture(scope="module")
def cluster():
    from distributed import LocalCluster

    with LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        silence_logs=50,
    ) as local:
        yield local.scheduler_address


def test_dask_survives_a_killed_worker_and_keeps_the_time_limit(cluster, tmp_path):
    with Jobs(scheduler=cluster) as jobs:
        assert jobs.map(logged(tmp_path, 0, "parent"), [0]) == [0]
        assert jobs.map(logged(tmp_path, 2, "self"), [1, 2, 3]) == [1, 4, 9]
        assert starts(tmp_path) == [2, 1, 2, 1]
        jobs.time_limit_s = 0.5
        with pytest.raises(CheckError, match="time limit"):
            jobs.map(time.sleep, [600])


def test_a_table_is_the_same_on_dask_and_on_one_core(cluster, cli, tmp_path, monkeypatch):
    sweep = ["characterize", "--stages", 3, "--vmin", 1, "--points", 3, "--mismatch-seed", 5]
    for name, where in {"dask": ["--scheduler", cluster], "local": ["--jobs", 1]}.items():
        monkeypatch.setenv("MODADC_CACHE", str(tmp_path / name))
        assert cli(*sweep, *where, "-o", f"{name}.csv").status == 0
    assert (tmp_path / "dask.csv").read_text() == (tmp_path / "local.csv").read_text()
