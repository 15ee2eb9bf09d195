"""Worker processes that may crash or hang without harm to the caller.

They are plain subprocesses, since Dask's workers are daemons, to which `multiprocessing` and the
pools built on it deny children. They also leave the caller's `__main__` alone.
"""

import os
import pickle
import socket
import subprocess
import sys
import threading
import traceback
import warnings
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import cloudpickle

ATTEMPTS = 3
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


@dataclass(frozen=True)
class Outcome:
    """What a job returned or raised, and the warnings that it gave."""

    value: Any = None
    error: Exception | None = None
    warnings: tuple[Warning, ...] = ()


class WorkerDied(Exception):
    """Every attempt at a job ended its process. The argument is the last exit status."""


class OutOfTime(Exception):
    """A job passed its time limit."""


class _Worker:
    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"import {__name__} as w; w.serve({theirs.fileno()})"],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env={
                    **os.environ,
                    **dict.fromkeys(_ONE_THREAD, "1"),
                    "TQDM_DISABLE": "1",  # The caller shows the progress.
                    "PYTHONPATH": os.pathsep.join(sys.path),
                },
                start_new_session=True,  # Ctrl-C is for the caller, who then stops the workers.
            )
        self.connection = Connection(ours.detach())

    def stop(self) -> int:
        self.process.kill()
        self.process.communicate()
        self.connection.close()
        return self.process.returncode


class Pool:
    """Lends a worker to each thread that calls `run`, and keeps it for the next job."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._closed = False

    def run(self, job: bytes, time_limit_s: float | None) -> Outcome:
        """Run a pickled (function, item). If the worker is killed, try again in a new one."""
        status = 0
        for _ in range(ATTEMPTS):
            with self._lock:
                if self._closed:
                    break
                worker = self._idle.pop() if self._idle else _Worker()
                self._busy.add(worker)
            sound = False
            try:
                worker.connection.send_bytes(job)
                if not worker.connection.poll(time_limit_s):
                    raise OutOfTime
                outcome: Outcome = pickle.loads(worker.connection.recv_bytes())
                # A failed job may have left a library in any state.
                sound = outcome.error is None
                return outcome
            except (EOFError, OSError):
                pass
            finally:
                status = self._release(worker, sound)
        raise WorkerDied(status)

    def _release(self, worker: _Worker, sound: bool) -> int:
        with self._lock:
            self._busy.remove(worker)
            if sound and not self._closed:
                self._idle.append(worker)
                return 0
        return worker.stop()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.process.kill()
            while self._idle:
                self._idle.pop().stop()


_cluster_pool = Pool()


def run_on_cluster(job: bytes, time_limit_s: float | None) -> Outcome:
    """What a Dask worker runs. Its pool lives as long as it does."""
    return _cluster_pool.run(job, time_limit_s)


def _run(job: bytes) -> bytes:
    with warnings.catch_warnings(record=True) as caught:
        try:
            function, item = pickle.loads(job)
            value = function(item)
            said = tuple(each.message for each in caught if isinstance(each.message, Warning))
            return bytes(cloudpickle.dumps(Outcome(value, warnings=said)))
        except Exception as error:
            error.add_note(f"In the worker:\n{traceback.format_exc()}")
            return bytes(cloudpickle.dumps(Outcome(error=error)))


def serve(descriptor: int) -> None:
    """The worker's main loop."""

    def die_with_caller() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=die_with_caller, daemon=True).start()
    connection = Connection(descriptor)
    try:
        while True:
            connection.send_bytes(_run(connection.recv_bytes()))
    except (EOFError, OSError):
        os._exit(0)
