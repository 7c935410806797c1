import os
import signal
import sys
import tempfile
import time
from threading import Timer
from unittest.mock import Mock

import pytest

from openms_phosloc.errors import PhosLocError
from openms_phosloc.run.paired_run import _chunks
from openms_phosloc.run.workers import Workers, results_from_processes


@pytest.mark.parametrize(("threads", "expected"), [(61, 60), (62, 61), (63, 61)])
def test_windows_gets_at_most_61_workers(threads, expected, monkeypatch):
    monkeypatch.setattr("openms_phosloc.run.workers.WorkerProcess", Mock)
    monkeypatch.setattr("sys.platform", "win32")
    with Workers(threads) as workers:
        workers.start(1000)
        assert workers.count == expected


def test_large_jobs_and_answers_keep_their_order_and_a_failure_is_raised_here():
    jobs = [(bytes([n]) * 500_000,) for n in range(30)]
    with Workers(2) as workers:
        workers.start(len(jobs))
        assert [(answer,) for answer in workers.map(bytes, jobs)] == jobs
        with pytest.raises(ZeroDivisionError):
            workers.submit(divmod, 1, 0)()
        assert workers.submit(divmod, 7, 2)() == (3, 1)


def test_long_jobs_go_to_as_many_other_processes_as_there_are_threads():
    with results_from_processes(os.getpid, [()] * 3, threads=1) as results:
        assert set(results) == {os.getpid()}
    with results_from_processes(os.getpid, [()] * 5, threads=2) as results:
        assert len(set(results) - {os.getpid()}) == 2


def test_long_jobs_keep_their_order_and_leave_no_temporary_files(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", None)
    with results_from_processes(tempfile.mkdtemp, [(letter,) for letter in "abcde"], threads=2) as folders:
        assert "".join(folder[-1] for folder in folders) == "abcde"
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGKILL")
def test_a_worker_that_is_killed_within_a_large_answer_is_an_error(tmp_path):
    with Workers(2) as workers:
        workers.start(2)
        pid = workers.submit(os.getpid)()
        answer = workers.submit(bytes, 20_000_000)
        # The next job starts once that answer is on its way, and nobody reads it yet.
        workers.submit(os.mkdir, tmp_path / "sending")
        while not (tmp_path / "sending").exists():
            time.sleep(0.01)
        time.sleep(0.1)
        os.kill(pid, signal.SIGSTOP)
        Timer(0.1, os.kill, (pid, signal.SIGKILL)).start()
        with pytest.raises(PhosLocError, match="worker process was killed"):
            answer()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signal masks")
def test_a_worker_is_deaf_to_ctrl_c_from_its_start():
    with Workers(2) as workers:
        workers.start(2)
        assert signal.SIGINT in workers.submit(signal.pthread_sigmask, signal.SIG_BLOCK, [])()
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])


@pytest.mark.parametrize("workers", [0, 1, 7])
@pytest.mark.parametrize("count", [0, 1, 230, 231, 20_000])
def test_every_hit_is_in_one_job_and_jobs_shrink_only_for_workers(count, workers):
    jobs = list(_chunks(range(count), workers))
    assert [hit for job in jobs for hit in job] == list(range(count))
    sizes = list(map(len, jobs))
    assert sizes == sorted(sizes, reverse=True)
    if count == 20_000:
        assert (sizes[0], sizes[-2]) == (700, 230 if workers else 700)
