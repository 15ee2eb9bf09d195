"""Compile an implementation, run each test on it from power-up, and gather what they found."""

import contextlib
import math
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from modadc.errors import InputError, warn
from modadc.hdl.core import Core
from modadc.hdl.export import ports as core_ports
from modadc.hdl.export import render
from modadc.hdl.harness import Harness, Ports, Stopped
from modadc.hdl.implementation import Implementation
from modadc.hdl.sources import sources
from modadc.progress import progress
from modadc.spacetime import core as spacetime
from modadc.spacetime.core import SpaceTimeCore
from modadc.studies.verify import counters, coverage, entries, flow, registers, restarts
from modadc.studies.verify.bench import Bench, subject_of
from modadc.studies.verify.facts import Facts, Failure
from modadc.studies.verify.known import known_counts
from modadc.studies.verify.live import live_start
from modadc.studies.verify.probe import probe
from modadc.studies.verify.ramp import ramp
from modadc.studies.verify.reductions import Reductions
from modadc.studies.verify.subject import Subject

SHORT = 0.1
"""The length of the short form."""

Test = Callable[[Bench], None]

_WAVE_CLOCKS = 3000


@dataclass(frozen=True)
class Options:
    simulator: str = "icarus"
    seed: int = 0
    length: float = 1
    """How much random stimulus, where 1 reaches every bin of the coverage."""
    unknowns: bool = False
    """Also put X and Z on `ring_i`, which only RTL under Icarus can survive."""
    clocks_per_sample: int = 0
    """The most that the core may need, or 0 for no limit."""
    timeout_s: float = 30
    jobs: int = 1
    stop_early: bool = False
    """End at the first failure."""
    only: Sequence[str] = ()
    """The tests to run after the probe, or none for all. Each gets the stimulus of a whole run."""
    reductions: Reductions = field(default_factory=Reductions)


@dataclass
class Outcome:
    name: str
    purpose: str
    ran: bool = False
    clocks: int = 0
    samples: int = 0
    seconds: float = 0
    failure: Failure | None = None

    @property
    def mark(self) -> str:
        return "FAILED" if self.failure else "ok" if self.ran else "skipped"

    @property
    def finding(self) -> str:
        if self.failure:
            return "; ".join([str(self.failure), *getattr(self.failure, "__notes__", [])])
        done = f"{self.samples:,} samples in {self.clocks:,} clocks"
        return done if self.ran else "not run"


@dataclass
class Verdict:
    facts: Facts
    outcomes: list[Outcome] = field(default_factory=list)
    coverage: dict[str, dict[str, int]] = field(default_factory=dict)
    waves: Path | None = None

    @property
    def first_failure(self) -> Outcome | None:
        return next((outcome for outcome in self.outcomes if outcome.failure), None)

    @property
    def passed(self) -> bool:
        return self.first_failure is None

    @property
    def bins(self) -> int:
        return sum(map(len, self.coverage.values()))

    @property
    def holes(self) -> list[str]:
        groups = self.coverage.items()
        return [f"{group}: {name}" for group, bins in groups for name in bins if not bins[name]]


def own_rtl(core: Core | SpaceTimeCore, folder: Path, rtl: Path | None = None) -> Implementation:
    """The shipped Verilog, or that in `rtl`, under the wrapper that an export would give it."""
    if isinstance(core, SpaceTimeCore):
        wrapper = folder / f"{spacetime.TOP}.v"
        wrapper.write_text(render(f"spacetime/{wrapper.name}", core=core))
        return Implementation([*sources(spacetime.MODULE, rtl), wrapper], spacetime.TOP)
    wrapper = folder / "modadc_core.v"
    wrapper.write_text(render(wrapper.name, core=core, design=core.design, ports=core_ports(core)))
    return Implementation([*sources(core.module, rtl), wrapper])


def _groups(subject: Subject, facts: Facts, options: Options) -> list[list[Test]]:
    """The tests of a group share a simulator, which saves a short run the time to start one."""
    start = live_start if subject.live else ramp if isinstance(subject.core, Core) else known_counts
    groups: list[list[Test]] = [
        [flow.stream, restarts.restarts, restarts.resets, entries.coefficients],
        [registers.registers, counters.counters],
    ]
    groups[0] += [start] * subject.predicts
    groups[1] += [flow.overrun] * (facts.clocks_per_sample > 1)
    groups[1] += [flow.unknown_input] * options.unknowns
    return groups if options.length < 1 else [[test] for group in groups for test in group]


class _Abandoned(Exception):
    """The run is over, so this test need not go on."""


class _Session:
    def __init__(
        self, harness: Harness, options: Options, advance: Callable[[int], object]
    ) -> None:
        self._harness, self._options, self._advance = harness, options, advance
        facts = Facts(options.clocks_per_sample, reductions=options.reductions)
        self.verdict, self.hits = Verdict(facts), coverage.Hits()
        self.over, self._lock = threading.Event(), threading.Lock()
        self.kept: dict[str, Ports] = {}
        """The runs whose waveforms may be wanted, by test."""

    def planned(self, tests: list[Test], suffix: str = "") -> Callable[[], None]:
        """List these tests in the verdict, and give the job that runs them."""
        first = len(self.verdict.outcomes)
        for test in tests:
            purpose = (test.__doc__ or "").partition("\n")[0]
            self.verdict.outcomes.append(Outcome(test.__name__ + suffix, purpose))

        def job() -> None:
            only = self._options.only
            waiting = deque(
                (number, test)
                for number, test in enumerate(tests, first)
                if not only or test is probe or test.__name__ in only
            )
            with contextlib.suppress(_Abandoned):
                while waiting and not self.over.is_set():
                    with Ports(self._harness, self._options.seed + waiting[0][0]) as ports:
                        while waiting and self._passes(ports, *waiting.popleft()):
                            pass

        return job

    def _tick(self, clocks: int) -> None:
        if self.over.is_set():
            raise _Abandoned
        self._advance(clocks)

    def _passes(self, ports: Ports, number: int, test: Test) -> bool:
        options, outcome = self._options, self.verdict.outcomes[number]
        rng, length = (
            np.random.default_rng([options.seed, number]),
            min(options.length, coverage.LONG),
        )
        bench = Bench(self._harness, ports, self.verdict.facts, rng, length, self._tick)
        began, first = time.monotonic(), ports.clock
        try:
            test(bench)
        except Failure as failure:
            outcome.failure = failure
        except Stopped as stop:
            outcome.failure = Failure("the simulation", str(stop), ports.clock, bench.played)
            self.over.set()  # another test would most likely take as long to say the same
        outcome.ran, outcome.seconds = True, time.monotonic() - began
        outcome.clocks, outcome.samples = ports.clock - first, bench.played
        with self._lock:
            self.hits.update(bench.hits)
            if outcome.failure or test is probe:
                self.kept[outcome.name] = ports
        # The other tests need the facts that the probe finds.
        if outcome.failure and (options.stop_early or test is probe):
            self.over.set()
        return not outcome.failure

    def leave_waves(self, vcd: Path) -> None:
        verdict, latency = self.verdict, subject_of(self._harness.core).latency
        shown = verdict.first_failure or verdict.outcomes[0]
        end = shown.failure.clock + 32 if shown.failure else shown.clocks
        span = (latency + 64) * max(1, verdict.facts.clocks_per_sample) + 256
        if self.kept[shown.name].leave_waves(range(end - min(span, _WAVE_CLOCKS), end), vcd):
            verdict.waves = vcd


def verify(
    core: Core | SpaceTimeCore,
    rtl: Implementation | None,
    options: Options,
    waves: Path | None = None,
) -> Verdict:
    """Check `rtl`, or with None the shipped Verilog, against the datasheet and the golden model.

    `waves` gets the clocks that lead up to the first failure, or with none some of the first test.
    """
    if options.unknowns and options.simulator != "icarus":
        raise InputError("Verilator has no X or Z; drop --unknowns, or use Icarus")
    if options.unknowns and not isinstance(core, Core):
        raise InputError("the core for several channels has no guard against X; drop --unknowns")
    subject = subject_of(core)
    with (
        tempfile.TemporaryDirectory(prefix="modadc-") as folder,
        progress(f"verifying under {options.simulator}", None, " clocks") as bar,
        ThreadPoolExecutor(options.jobs) as pool,
    ):
        rtl = rtl or own_rtl(core, Path(folder))
        harness = Harness(core, rtl, options.simulator, Path(folder), options.timeout_s)
        session = _Session(harness, options, bar.update)
        session.planned([probe])()
        verdict, rounds = session.verdict, math.ceil(options.length / coverage.LONG)
        groups = _groups(subject, verdict.facts, options)
        names = ["probe", *(test.__name__ for group in groups for test in group)]
        if verdict.passed and (unknown := set(options.only) - set(names)):
            raise InputError(f"this run has no test {min(unknown)!r}; give {', '.join(names)}")
        jobs = [
            session.planned(group, f" {number + 1}" * (rounds > 1))
            for number in range(rounds)
            for group in groups
        ]
        try:
            for future in [pool.submit(job) for job in jobs]:
                future.result()
        finally:
            session.over.set()
        if waves:
            session.leave_waves(waves)

    if verdict.facts.file_refused:
        warn(
            "the core refused its file of coefficients, or could not read it, and so waits for the "
            'host. Name the file with --rtl, or set COEFFICIENT_FILE to "" if that is meant'
        )
    if verdict.facts.reset_entries not in (None, core.entries):
        warn(
            "after a reset the core holds other coefficients than this design's. The tests load "
            "the design's over the bus; a host must do so too, or export the file again"
        )
    for group, bins in coverage.plan(
        subject, verdict.facts, options.length, options.unknowns
    ).items():
        verdict.coverage[group] = {name: int(session.hits[group, name]) for name in bins}
    return verdict
