"""The same results on any executor, whatever happens to its workers."""

import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import qbang
from qbang_studies import Results, Study, _executors
from tests.qbang_studies import planted
from tests.qbang_studies.planted import TINY, started, wait_until

ROOT = Path(__file__).parents[2]


def mixed_study(folder):
    methods = {"qbang": "qbang", "spsa": "spsa", "tallied": partial(planted.tallied, folder)}
    return Study([TINY], methods, 4, max_steps=4, shots=30)


def test_processes_and_threads_give_the_serial_results(tmp_path):
    study = mixed_study(tmp_path)
    serial = study.run(workers=1)
    assert len(serial.records) == 12
    assert study.run(workers=2) == serial
    with ThreadPoolExecutor(3) as threads:
        assert study.run(executor=threads) == serial
        assert threads.submit(abs, -1).result() == 1


def test_blas_has_one_thread_during_a_run_and_its_own_number_after():
    with threadpool_limits(2):
        before = threadpool_info()
        assert not Study([TINY], planted.on_one_thread, 1, max_steps=1).run(workers=1).failures
        assert threadpool_info()[: len(before)] == before


def test_a_run_that_kills_its_process_loses_no_other(tmp_path):
    study = Study([TINY], {"m": partial(planted.tallied, tmp_path)}, 3, max_steps=2)
    serial = study.run(workers=1).records
    (tmp_path / "always-kill-1").touch()
    results = study.run(workers=2)
    assert results.records == (serial[0], serial[2])
    assert [(run.seed, "process died" in run.message) for run in results.failures] == [(1, True)]


def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_results(tmp_path):
    distributed = pytest.importorskip("distributed")
    study = mixed_study(tmp_path)
    serial = study.run(workers=1)
    (tmp_path / "tally").unlink()
    (tmp_path / "kill-1").touch()
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path,
    ) as cluster:
        results = study.run(tmp_path / "study", scheduler=cluster.scheduler_address)
    assert not (tmp_path / "kill-1").exists()
    assert started(tmp_path).count(1) >= 2
    assert results == serial == Results.load(tmp_path / "study")


def test_an_address_without_a_scheduler(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(_executors, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(qbang.QBangError, match="Cannot reach a Dask scheduler"):
            Study([TINY], "gd", 1).run(scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


SCRIPT = """
import functools, sys
from qbang_studies import Study
from tests.qbang_studies import planted

def main():
    method = functools.partial(planted.tallied, sys.argv[1])
    Study([planted.TINY], {"m": method}, 4, max_steps=2).run(sys.argv[1] + "/study", workers=2)

"""


def start_script(folder, ending):
    (folder / "script.py").write_text(SCRIPT + ending)
    return subprocess.Popen(
        [sys.executable, folder / "script.py", folder],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell that starts the tests in the background has them ignore Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("stop", ["Ctrl-C", "SIGKILL"])
def test_stopping_the_main_process_ends_its_workers_and_the_study_resumes(stop, tmp_path):
    (tmp_path / "hang-2").touch()
    process = start_script(tmp_path, 'if __name__ == "__main__":\n    main()\n')
    try:
        wait_until(lambda: len(list(tmp_path.glob("study/runs/[!.]*"))) == 3)
        wait_until(lambda: not (tmp_path / "hang-2").exists())
        if stop == "Ctrl-C":
            os.killpg(process.pid, signal.SIGINT)
        else:
            process.kill()
        # The workers share this pipe, so it closes only when the hanging one has ended too.
        process.communicate(timeout=60)
    finally:
        process.kill()
    assert process.returncode == -(signal.SIGINT if stop == "Ctrl-C" else signal.SIGKILL)
    method = partial(planted.tallied, str(tmp_path))
    study = Study([TINY], {"m": method}, 4, max_steps=2)
    resumed = study.run(tmp_path / "study", workers=1)
    assert sorted(started(tmp_path)) == [0, 1, 2, 2, 3]
    assert resumed == study.run(workers=1)


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_a_script_without_a_main_guard_is_told_so(tmp_path):
    _, messages = start_script(tmp_path, "main()\n").communicate(timeout=120)
    assert 'if __name__ == "__main__"' in messages.splitlines()[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 2}, "'local' cannot be sent to another process"),
        ({"workers": 0}, "at least 1"),
        ({"workers": 2, "scheduler": "unused"}, "only one of"),
        ({"executor": 4}, "concurrent.futures.Executor"),
    ],
)
def test_bad_choices_of_executor(options, message):
    with pytest.raises(qbang.QBangError, match=message):
        Study([TINY], {"local": lambda *a, **k: None}, 2).run(**options)
