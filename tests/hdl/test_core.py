"""What `modadc verify` cannot bring about from the ports, and the model of the entries."""

from dataclasses import replace

import numpy as np
import pytest

from modadc.hdl.core import COEFFICIENT_FILE, Core, hex_lines
from modadc.hdl.entries import entry_names, entry_ranges, with_entries
from modadc.hdl.harness import Harness, Ports
from modadc.hdl.sources import sources
from modadc.hdl.yosys import run_yosys
from modadc.studies.verify.bench import Bench
from modadc.studies.verify.entries import exercise
from modadc.studies.verify.facts import Facts
from modadc.studies.verify.monitor import SLVERR
from modadc.studies.verify.run import own_rtl
from modadc.studies.verify.scoreboard import Scoreboard
from tools.designs import bench_design

CORE = Core(bench_design(18, 4.0, taps=5, smoother=2, hold=4))


@pytest.mark.parametrize(
    "memory",
    [
        [],
        CORE.entries[:-1],
        [0] * len(CORE.entries),
        np.random.default_rng(0).integers(1 << 32, size=len(CORE.entries)).tolist(),
    ],
    ids=["unknown", "cut short", "zeros", "random"],
)
def test_memory_that_no_file_filled_is_not_loaded(memory, tmp_path):
    (file := tmp_path / "memory.hex").write_text(hex_lines(memory, 32))
    rtl = replace(own_rtl(CORE, tmp_path), memories={COEFFICIENT_FILE: file})
    harness, facts = Harness(CORE, rtl, "icarus", tmp_path, 120), Facts(1, 64, 17, 4, 32)
    with Ports(harness, 0) as ports:
        bench = Bench(harness, ports, facts, np.random.default_rng(0), 1, lambda clocks: None)
        board = Scoreboard(bench)
        bench.reset(1)
        assert not bench.await_loaded()
        bench.expect_status(REFUSED=True, LOCKED=False)
        # Nor does any of it stand in for an entry that the host leaves out.
        bench.wait(*bench.stage(CORE.entries[1:], 1))
        bench.wait(bench.command("COMMIT"), response=SLVERR)
        bench.control()
        board.start(CORE.entries)
        exercise(bench, board)
    assert bench.hits["rows", "locked"] > 16


def test_the_guard_against_x_leaves_no_cell(tmp_path):
    top = "modadc_readout"
    commands = ["proc; flatten; opt -full; opt -purge", "select -assert-none c:*u_known*"]
    commands += ["select -assert-none w:unknown_q %ci1 t:*dff* %i", "select -assert-min 5 t:*dff*"]
    passed, log = run_yosys(top, {}, sources(top), commands, tmp_path)
    assert passed, log[-500:]


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"modulus": 4096, "alpha": 2e7, "ideal": True},
        {"modulus": 510, "alpha": 3000.0, "paths": 3, "linearize": True},
        {"modulus": 136, "alpha": 99.0, "counter_bits": 2, "acquire_bits": 6, "linearize": True},
    ],
    ids=str,
)
def test_a_design_fits_its_own_core_and_takes_other_entries(design):
    core = Core.of(bench_design(**design))
    ranges, names = entry_ranges(core), entry_names(core)
    assert all(entry in ranges[name] for name, entry in zip(names, core.entries, strict=True))
    other = [ranges[name][index % 7] for index, name in enumerate(names)]
    assert with_entries(core, other).entries == other
