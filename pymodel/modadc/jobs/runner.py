"""Map a function over items in worker processes, with a cache, a time limit and retries."""

import warnings
import weakref
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing
from itertools import islice
from typing import Any, Self, TypeVar

import cloudpickle

from modadc import limits
from modadc.errors import CheckError, InputError, ToolError, warn
from modadc.jobs import cache as disk
from modadc.jobs.worker import ATTEMPTS, Outcome, OutOfTime, Pool, WorkerDied, run_on_cluster
from modadc.progress import progress
from modadc.resources import cores

Item = TypeVar("Item")
Value = TypeVar("Value")

_WORKERS = (1, 1024)
_LONGEST_S = 1e6
_CONNECT_S = 10
_IN_FLIGHT = 2048
"""Jobs handed out at a time: enough for a cluster, and few enough to hold in memory."""


class Jobs:
    """Runs independent jobs in other processes, on this machine or on a Dask cluster.

    Use it in a `with` statement, which stops the workers at its end.

    Args:
        workers: The number of local processes. The default is one for each core.
        scheduler: The address of a Dask scheduler, to use in their place.
        time_limit_s: The wall time that each job may take, in seconds.

    Example:
        >>> import modadc
        >>> with modadc.Jobs(workers=1) as jobs:
        ...     jobs.map(abs, [-1, 2, -3])
        [1, 2, 3]
    """

    def __init__(
        self,
        workers: int | None = None,
        scheduler: str | None = None,
        time_limit_s: float | None = None,
    ) -> None:
        self.workers = cores() if workers is None else workers
        limits.check_range("the number of jobs", self.workers, _WORKERS)
        if time_limit_s is not None:
            limits.check_positive("the time limit", time_limit_s)
        self.time_limit_s = time_limit_s and min(time_limit_s, _LONGEST_S)
        self._client = None if scheduler is None else _connect(scheduler)
        self._open_pool()

    def _open_pool(self) -> None:
        self._pool = Pool()
        self._close_pool = weakref.finalize(self, self._pool.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close_pool()
        if self._client:
            self._client.close()

    def map(
        self,
        function: Callable[[Item], Value],
        items: Iterable[Item],
        label: str = "",
        cache: str | None = None,
        *,
        version: object = None,
        describe: Callable[[Item], str] | None = None,
    ) -> list[Value]:
        """`[function(item) for item in items]`. The first error stops the rest, and is raised.

        `label` names the progress bar. `cache` names a folder of the user's cache, where each
        result is kept as it arrives, under the function, the item and `version`: whatever else
        the result depends on, by default this package's code. `describe` names an item in errors.
        """
        items = list(items)
        outcomes: dict[int, Outcome] = {}
        keys: list[str] = []
        if cache:
            common = disk.digest((function, disk.source_digest() if version is None else version))
            keys = [disk.digest((common, item)) for item in items]
            outcomes = {n: found for n, key in enumerate(keys) if (found := disk.load(cache, key))}
        missing = [index for index in range(len(items)) if index not in outcomes]
        jobs = ((index, cloudpickle.dumps((function, items[index]))) for index in missing)
        with progress(label, len(missing), "job") as bar, closing(self._run(jobs)) as finished:
            for index, future in finished:
                name = describe(items[index]) if describe else f"job {index + 1} of {len(items)}"
                outcomes[index] = self._outcome(future, name)
                if cache:
                    disk.store(cache, keys[index], outcomes[index])
                if label:
                    bar.update()
        ordered = [outcomes[index] for index in range(len(items))]
        for outcome in ordered:
            for warning in outcome.warnings:
                warnings.warn(warning, stacklevel=2)
        return [outcome.value for outcome in ordered]

    def _run(
        self, jobs: Iterator[tuple[int, bytes]]
    ) -> Generator[tuple[int, Future[Outcome]], None, None]:
        if self._client:
            executor, run = self._client.get_executor(pure=False), run_on_cluster
        else:
            executor, run = ThreadPoolExecutor(self.workers), self._pool.run
        futures: dict[Future[Outcome], int] = {}
        try:
            while True:
                for index, job in islice(jobs, _IN_FLIGHT - len(futures)):
                    futures[executor.submit(run, job, self.time_limit_s)] = index
                if not futures:
                    return
                done, _ = wait(futures, return_when=FIRST_COMPLETED)
                for future in sorted(done, key=futures.__getitem__):
                    yield futures.pop(future), future
        except BaseException:
            for future in futures:
                future.cancel()
            self._close_pool()
            self._open_pool()
            raise
        finally:
            executor.shutdown(wait=False)

    def _outcome(self, future: Future[Outcome], name: str) -> Outcome:
        try:
            outcome = future.result()
        except OutOfTime:
            raise CheckError(
                f"{name} was stopped at the time limit of {self.time_limit_s:g} s; if it is slow "
                "rather than hung, raise --time-limit"
            ) from None
        except WorkerDied as death:
            raise CheckError(
                f"{name} ended its worker process {ATTEMPTS} times (last status {death}): it "
                "crashes, or memory is short; check its input, or lower --jobs"
            ) from None
        except Exception as error:
            if not self._client:
                raise
            raise ToolError(
                f"the Dask cluster could not run {name} ({error!r}); check that it is up, and "
                "that its workers have this version of modadc"
            ) from None
        if outcome.error:
            raise outcome.error
        return outcome


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ToolError("--scheduler needs Dask; run: pip install 'modadc[dask]'") from None
    if not scheduler.strip():
        raise InputError("--scheduler is empty; give an address such as tcp://HOST:8786")
    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler} ({error}); give the address that "
            "`dask scheduler` printed"
        ) from None
    if not client.nthreads():
        warn(f"the cluster has no workers yet; jobs wait until you run: dask worker {scheduler}")
    return client
