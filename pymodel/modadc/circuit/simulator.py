"""Hand ngspice's work to the job runner, cached by the deck, our code and ngspice's version."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from modadc.circuit import ngspice
from modadc.jobs import Jobs
from modadc.jobs.cache import source_digest

Item = TypeVar("Item")
Value = TypeVar("Value")

TIME_LIMIT_S = 600


class Simulator:
    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs
        # Asked of a worker, since on a cluster it is the workers that have ngspice.
        (self.version,) = jobs.map(ngspice.version, [None], describe=lambda _: "loading ngspice")

    def map(
        self,
        function: Callable[[Item], Value],
        items: Sequence[Item],
        describe: Callable[[Item], str],
        label: str = "",
    ) -> list[Value]:
        version = self.version, source_digest("circuit")
        return self._jobs.map(function, items, label, "spice", version=version, describe=describe)


@contextmanager
def simulator(jobs: Jobs | None) -> Iterator[Simulator]:
    """On the caller's workers, or else on all local cores."""
    if jobs:
        yield Simulator(jobs)
    else:
        with Jobs(time_limit_s=TIME_LIMIT_S) as local:
            yield Simulator(local)
