"""Plant faults in the RTL, one at a time, and count those that the benches catch.

`make mutate` runs this module. It fails if too few are caught, or if a survivor has no
explanation in `testbenches/survivors.toml`.
"""

import argparse
import shutil
import sys
import tempfile
import time
import tomllib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from modadc.errors import ModadcError, ToolError
from modadc.hdl import icarus
from modadc.hdl.sources import sources
from modadc.progress import progress
from modadc.resources import cores, shipped
from tools.bench import Bench, bench_cases, failure, run_bench
from tools.faults import Fault, choose_faults

_LEAST_CAUGHT = 0.95


class Trial(NamedTuple):
    """A bench that passes on the true RTL."""

    name: str
    bench: Bench
    files: list[str]
    seconds: float


def baseline(name: str, bench: Bench) -> Trial:
    start = time.monotonic()
    folder = Path(tempfile.mkdtemp(prefix="modadc-"))
    run_bench(bench, folder)  # a failure leaves its VCD there
    shutil.rmtree(folder)
    return Trial(name, bench, [path.name for path in sources(bench.top)], time.monotonic() - start)


def catcher(fault: Fault, trials: Iterable[Trial]) -> str | None:
    """The first bench that fails with the fault in place. The smallest designs go first."""
    relevant = [trial for trial in trials if fault.file in trial.files]
    with tempfile.TemporaryDirectory(prefix="modadc-") as scratch:
        rtl = Path(shutil.copytree(shipped("rtl"), Path(scratch, "rtl")))
        (rtl / fault.file).write_text(fault.planted((rtl / fault.file).read_text()))
        for trial in sorted(relevant, key=lambda trial: (len(trial.files), trial.seconds)):
            if failure(trial.bench, Path(scratch), rtl, limit_s=60 + 10 * trial.seconds):
                return trial.name
    return None


def compiles(fault: Fault, scratch: Path) -> bool:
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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=120, help="how many to plant")
    parser.add_argument("--seed", type=int, default=0, help="chooses which")
    parser.add_argument("--jobs", type=int, default=cores())
    args = parser.parse_args()
    if args.faults < 1 or args.jobs < 1:
        parser.error("--faults and --jobs must be 1 or more")

    possible, faults = choose_faults(shipped("rtl"), args.seed), list[Fault]()
    with tempfile.TemporaryDirectory(prefix="modadc-") as scratch:
        for fault in possible:
            if len(faults) < args.faults and compiles(fault, Path(scratch)):
                faults.append(fault)

    benches = {name: build() for name, build in bench_cases().items()}
    reasons = tomllib.loads((shipped("testbenches") / "survivors.toml").read_text("utf-8"))
    survivors = []
    with ThreadPoolExecutor(args.jobs) as pool, progress("faults", len(faults), "fault") as bar:
        trials = list(pool.map(baseline, benches, benches.values()))
        catchers = pool.map(lambda fault: catcher(fault, trials), faults)
        for fault, caught_by in zip(faults, catchers, strict=True):
            bar.update()
            if caught_by is None:
                survivors.append(fault)
                bar.write(f"{fault.name}\n    line {fault.line + 1} was: {fault.before.strip()}")
                bar.write(f"    {reasons.get(fault.name, 'NOT EXPLAINED')}")

    caught = len(faults) - len(survivors)
    print(f"{caught} of {len(faults)} faults caught ({caught / len(faults):.1%}), ", end="")
    print(f"drawn from {len(possible)}")
    explained = all(fault.name in reasons for fault in survivors)
    return 0 if explained and caught >= _LEAST_CAUGHT * len(faults) else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except ModadcError as error:
        sys.exit(f"modadc: {error}")
