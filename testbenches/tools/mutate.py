"""Plant faults in the RTL, one at a time, and count those that the benches catch.

`make mutate` runs this module. It fails if too few are caught, if a survivor has no explanation in
`testbenches/survivors.toml`, or if `modadc verify` misses a fault of `testbenches/subtle.toml`.
"""

import argparse
import itertools
import shutil
import sys
import tempfile
import time
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from modadc.errors import ModadcError, ToolError
from modadc.hdl import icarus
from modadc.hdl.core import Core
from modadc.hdl.sources import sources
from modadc.progress import progress
from modadc.resources import cores, shipped
from tools.bench import Bench, Regression, bench_cases, failure, run_bench
from tools.designs import bench_design
from tools.faults import Fault, Subtle, choose_faults, subtle_faults

_LEAST_CAUGHT = 0.95
_MAKE_SIM = "the paper's setting"


class Trial(NamedTuple):
    """A bench that passes on the true RTL."""

    name: str
    bench: Bench | Regression
    files: list[str]
    seconds: float


def baseline(name: str, bench: Bench | Regression) -> Trial:
    start = time.monotonic()
    folder = Path(tempfile.mkdtemp(prefix="modadc-"))
    run_bench(bench, folder)  # a failure leaves its VCD there
    shutil.rmtree(folder)
    return Trial(name, bench, [path.name for path in sources(bench.top)], time.monotonic() - start)


def catcher(fault: Fault | Subtle, trials: Iterable[Trial]) -> str | None:
    """The first bench that fails with the fault in place."""
    relevant = [trial for trial in trials if fault.file in trial.files]
    with tempfile.TemporaryDirectory(prefix="modadc-") as scratch:
        rtl = Path(shutil.copytree(shipped("rtl"), Path(scratch, "rtl")))
        (rtl / fault.file).write_text(fault.planted((rtl / fault.file).read_text()))
        for trial in relevant:
            if failure(trial.bench, Path(scratch), rtl, limit_s=60 + 10 * trial.seconds):
                return trial.name
    return None


def compiles(fault: Fault | Subtle, scratch: Path) -> bool:
    """A fault that the compiler refuses says nothing about the benches, and is not counted."""
    top = Path(fault.file).stem
    faulty = scratch / fault.file
    faulty.write_text(fault.planted((shipped("rtl") / fault.file).read_text()))
    files = [faulty if path.name == fault.file else path for path in sources(top)]
    try:
        icarus.compile_design(top, {}, files, scratch)
    except ToolError:
        return False
    return True


def catchers(
    faults: Sequence[Fault | Subtle], trials: Sequence[Trial], jobs: int
) -> Iterator[str | None]:
    with ThreadPoolExecutor(jobs) as pool, progress("faults", len(faults), "fault") as bar:
        for caught_by in pool.map(lambda fault: catcher(fault, trials), faults):
            bar.update()
            yield caught_by


def plant_subtle(faults: Sequence[Subtle], trials: Sequence[Trial], jobs: int) -> bool:
    """Whether `verify` alone catches them all. The run of `make sim` is tried first."""
    with tempfile.TemporaryDirectory(prefix="modadc-") as scratch:
        if broken := [fault.name for fault in faults if not compiles(fault, Path(scratch))]:
            raise ToolError(f"this fault does not compile; mend subtle.toml: {broken[0]}")
    first = baseline(_MAKE_SIM, Regression(Core(bench_design())))
    found = list(zip(faults, catchers(faults, [first, *trials], jobs), strict=True))
    for kind in dict.fromkeys(fault.kind for fault in faults):
        names = [name for fault, name in found if fault.kind == kind]
        print(f"{kind}: verify catches {sum(map(bool, names))} of {len(names)}, ", end="")
        print(f"and {names.count(_MAKE_SIM)} on the core of `make sim`")
    for fault in (fault for fault, name in found if not name):
        print(f"NOT CAUGHT: {fault.name}")
    return all(name for _, name in found)


def plant_random(faults: Sequence[Fault], trials: Sequence[Trial], jobs: int) -> bool:
    """Whether enough are caught, and each that survives is explained."""
    reasons = tomllib.loads((shipped("testbenches") / "survivors.toml").read_text("utf-8"))
    found = zip(faults, catchers(faults, trials, jobs), strict=True)
    survivors = [fault for fault, name in found if not name]
    for fault in survivors:
        print(f"{fault.name}\n    line {fault.line + 1} was: {fault.before.strip()}")
        print(f"    {reasons.get(fault.name, 'NOT EXPLAINED')}")
    caught = len(faults) - len(survivors)
    print(f"{caught} of {len(faults)} random faults caught ({caught / len(faults):.1%})")
    return all(f.name in reasons for f in survivors) and caught >= _LEAST_CAUGHT * len(faults)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--faults", type=int, default=120, help="how many to draw at random")
    add("--seed", type=int, default=0, help="chooses which")
    add("--modules", nargs="+", metavar="NAME", help="plant only in these, such as axil")
    add("--no-subtle", action="store_true", help="leave out the faults of subtle.toml")
    add("--only-verify", action="store_true", help="run no bench but `modadc verify`")
    add("--jobs", type=int, default=cores())
    args = parser.parse_args()
    if args.faults < 0 or args.jobs < 1:
        parser.error("--faults must be 0 or more, and --jobs 1 or more")
    files = {path.name for path in shipped("rtl").glob("*.v")}
    chosen = {f"modadc_{name}.v" for name in args.modules} if args.modules else files
    if chosen - files:
        parser.error(f"rtl/ has no {min(chosen - files)}")

    possible = [fault for fault in choose_faults(shipped("rtl"), args.seed) if fault.file in chosen]
    with tempfile.TemporaryDirectory(prefix="modadc-") as scratch:
        sound = (fault for fault in possible if compiles(fault, Path(scratch)))
        faults = list(itertools.islice(sound, args.faults))
    subtle = [fault for fault in subtle_faults() if fault.file in chosen and not args.no_subtle]
    print(f"planting {len(subtle)} subtle faults, and {len(faults)} drawn from {len(possible)}")

    benches = {name: build() for name, build in bench_cases().items()}
    # Too slow for every run of the tests, which swap tables under Verilator instead.
    linearized = bench_design(18, 6.0, taps=5, smoother=2, hold=4, linearize=True)
    benches["verify-linearized"] = Regression(Core(linearized))
    benches = {
        name: bench
        for name, bench in benches.items()
        if isinstance(bench, Regression) or (faults and not args.only_verify)
        if chosen & {path.name for path in sources(bench.top)}
    }
    with ThreadPoolExecutor(args.jobs) as pool:
        trials = list(pool.map(baseline, benches, benches.values()))
    trials.sort(key=lambda trial: (len(trial.files), trial.seconds))  # the smallest designs first
    regressions = [trial for trial in trials if isinstance(trial.bench, Regression)]
    passed = not subtle or plant_subtle(subtle, regressions, args.jobs)
    passed &= not faults or plant_random(faults, trials, args.jobs)
    return 0 if passed else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except ModadcError as error:
        sys.exit(f"modadc: {error}")
