"""Run a cocotb bench: a module, its parameters, a driver and the driver's job.

The golden model runs here, before the simulator starts, and its results travel in the job. So a
bench is plain data, which mutation testing replays against each faulty copy of the RTL.
"""

import importlib.util
import json
import re
import subprocess
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike

from modadc.errors import CheckError, ToolError
from modadc.hdl import icarus
from modadc.hdl.core import Core
from modadc.hdl.implementation import Implementation
from modadc.hdl.sources import Parameters, literal, sources
from modadc.resources import shipped
from modadc.studies.verify.run import SHORT, Options, own_rtl, verify


@dataclass(frozen=True)
class Bench:
    """`driver` names a file in `testbenches/drivers`, and `job` is the JSON that it reads.

    `files` are written beside the simulation, for `$readmemh`.
    """

    top: str
    parameters: Parameters
    driver: str
    job: dict[str, Any]
    files: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Regression:
    """The short form of `modadc verify`. `settings` change parameters of the core's wrapper."""

    core: Core
    settings: Parameters = field(default_factory=dict)

    @property
    def top(self) -> str:
        return self.core.module

    def implementation(self, folder: Path, rtl: Path | None = None) -> Implementation:
        made = own_rtl(self.core, folder, rtl)
        text = (wrapper := made.files[-1]).read_text()
        for name, value in self.settings.items():
            text, found = re.subn(rf"\.{name}\(.*\)", f".{name}({literal(value)})", text)
            assert found == 1, name
        wrapper.write_text(text)
        return made

    def failure(self, folder: Path, rtl: Path | None, vcd: bool) -> str | None:
        options = Options(length=SHORT, unknowns=True, timeout_s=120, stop_early=True)
        waves = folder / icarus.VCD_NAME if vcd else None
        verdict = verify(self.core, self.implementation(folder, rtl), options, waves)
        if first := verdict.first_failure:
            return f"{first.name}: {first.finding}"
        # The datasheet leaves these to an implementation, but ours must be as the export says.
        for name in ("clocks_per_sample", "latency_clocks"):
            if (found := getattr(verdict.facts, name)) != (stated := getattr(self.core, name)):
                return f"{name} is {found} in the RTL and {stated} in the model"
        filed = None if self.settings.get("COEFFICIENT_FILE") == "" else self.core.entries
        return None if verdict.facts.reset_entries == filed else "a reset does not load the file"


@dataclass(frozen=True)
class Record:
    """A run from reset. Each maps a port to its values, one for each valid sample.

    `coefficients` are written through the load port first, each at its index.
    """

    inputs: Mapping[str, ArrayLike]
    outputs: Mapping[str, ArrayLike]
    coefficients: Sequence[int] = ()


def stream_bench(
    top: str,
    parameters: Parameters,
    records: Sequence[Record],
    *,
    clocks_per_sample: int = 1,
    latency: int | None = None,
    strobe: str = "valid_i",
) -> Bench:
    """A bench for a module with `clk_i`, `rst_i`, `valid_i` and `valid_o`.

    Each record runs partly at full rate and partly with gaps, in which the inputs hold junk.
    Between records the module is reset with samples in flight. `latency`, if given, must be the
    clocks from each of the last inputs to its output.
    """

    def columns(ports: Mapping[str, ArrayLike]) -> dict[str, list[int]]:
        return {name: list(map(int, np.asarray(ports[name], object))) for name in ports}

    job = {
        "records": [
            {
                "inputs": columns(record.inputs),
                "outputs": columns(record.outputs),
                "coefficients": list(map(int, record.coefficients)),
            }
            for record in records
        ],
        "clocks_per_sample": clocks_per_sample,
        "latency": latency,
        "strobe": strobe,
    }
    return Bench(top, parameters, "stream", job)


def failure(
    bench: Bench | Regression,
    folder: Path,
    rtl: Path | None = None,
    vcd: bool = False,
    limit_s: float = 600,
) -> str | None:
    """Run `bench` in `folder`, and return the message of its first failure if it has one."""
    folder.mkdir(parents=True, exist_ok=True)
    if isinstance(bench, Regression):
        return bench.failure(folder, rtl, vcd)
    results = folder / "results.xml"
    results.unlink(missing_ok=True)
    for name, text in {**bench.files, "job.json": json.dumps(bench.job)}.items():
        (folder / name).write_text(text)
    files = sources(bench.top, rtl)
    icarus.compile_design(bench.top, bench.parameters, files, folder, 0 if vcd else None)
    with icarus.start_cocotb(bench.top, bench.driver, folder) as process:
        try:
            process.wait(limit_s)
        except subprocess.TimeoutExpired:
            return f"the simulation did not end within {limit_s:.0f} s"
        finally:
            process.kill()
    tests = list(ElementTree.parse(results).iter("testcase")) if results.exists() else []
    if not tests or any(test.find("skipped") is not None for test in tests):
        raise ToolError(f"cocotb did not run its tests on {bench.top}:\n{icarus.log_tail(folder)}")
    for test in tests:
        for outcome in (*test.iter("failure"), *test.iter("error")):
            return f"{test.get('name')}: {outcome.get('message') or icarus.log_tail(folder, 6)}"
    return None


def run_bench(bench: Bench | Regression, folder: Path, rtl: Path | None = None) -> None:
    """Run `bench`. A failure is run again to leave a VCD, and raises `CheckError`."""
    if message := failure(bench, folder, rtl):
        failure(bench, folder, rtl, vcd=True)
        raise CheckError(f"{bench.top}: {message}; the waveforms are in {folder / icarus.VCD_NAME}")


def bench_cases(pattern: str = "*") -> dict[str, Callable[[], Bench | Regression]]:
    """The `CASES` of each `testbenches/bench_<module>.py`, named `<module>-<case>`."""
    cases = {}
    for path in sorted(shipped("testbenches").glob(f"bench_{pattern}.py")):
        spec = importlib.util.spec_from_file_location(path.stem, path)
        assert spec and spec.loader
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        for name, build in module.CASES.items():
            cases[f"{path.stem.removeprefix('bench_')}-{name}"] = build
    return cases
