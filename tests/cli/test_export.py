import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from modadc.files.design import save_design
from modadc.hdl import registers
from modadc.hdl.core import misfits
from tools.designs import bench_design


def shell(command, folder="my ip"):
    return subprocess.run(command, shell=True, cwd=folder, capture_output=True, text=True)


BENCH = "iverilog -o bench modadc_bench.v rtl/*.v && vvp bench"


@pytest.fixture
def exported(cli):
    save_design("d.json", bench_design())
    assert cli("export", "d.json", "-o", "my ip").status == 0
    return Path("my ip")


@pytest.mark.parametrize(
    ("design", "options"),
    [
        (
            {"alpha": 30.0, "paths": 2, "linearize": True, "taps": 12, "smoother": 4},
            ["--compact", "--spare-bits", 2],
        ),
        ({"modulus": 18, "alpha": 4.0, "taps": 5, "smoother": 2, "options": ("pair",)}, []),
        ({"modulus": 2, "alpha": 0.1, "ideal": True}, []),
        ({"modulus": 4096, "alpha": 2e7, "ideal": True}, []),
    ],
)
def test_the_folder_checks_itself(cli, design, options):
    save_design("d.json", bench_design(**design))
    result = cli("export", "d.json", "-o", "my ip", "--samples", 20, "--json", *options).json
    assert result["parameters"]["COMPACT"] == ("--compact" in options)
    done = shell(BENCH)
    assert done.returncode == 0 and "PASS" in done.stdout and not done.stderr


@pytest.mark.parametrize("file", ["", "absent.hex"])
def test_the_bench_loads_a_core_that_has_no_file(exported, file):
    path = exported / "rtl/modadc_core.v"
    path.write_text(path.read_text().replace('"coefficients.hex"', f'"{file}"'))
    done = shell(BENCH)
    assert done.returncode == 0 and "the bench writes" in done.stdout and "PASS" in done.stdout


def test_the_bench_fails_on_a_wrong_coefficient_or_missing_vectors(exported):
    path = exported / "coefficients.hex"
    entries = path.read_text().split()
    entries[10] = f"{int(entries[10], 16) ^ 64:08x}"
    path.write_text("\n".join(entries))
    done = shell(BENCH)
    assert done.returncode and "FAIL: sample" in done.stdout and "signal" in done.stdout
    (exported / "expected.hex").unlink()
    assert "FAIL: the vectors are missing" in shell("vvp bench").stdout


@pytest.mark.parametrize(("target", "says"), [("sim", "PASS"), ("lint", "verilator")])
def test_fusesoc_runs_the_core_file(exported, target, says, monkeypatch, tmp_path):
    for name in ("XDG_CACHE_HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    fusesoc = Path(sys.executable).with_name("fusesoc")
    done = shell(f"'{fusesoc}' --cores-root . run --target {target} modadc", exported.rename("ip"))
    assert done.returncode == 0 and says in done.stdout, done.stdout + done.stderr


def test_the_c_header_loads_what_the_coefficient_file_holds(exported):
    (exported / "main.c").write_text(
        """#include <stdio.h>
        #include "modadc.h"
        static uint32_t bus[1024];
        int main(void) {
          modadc_load(bus, modadc_entries);
          for (unsigned i = 0; i < MODADC_ENTRY_COUNT; i++) printf("%08x\\n", bus[64 + 2 * i]);
          return bus[3] != 1 || bus[64 + 2 * MODADC_INDEX_PREDICTOR + 3] != 0xffffffffu;
        }"""
    )
    done = shell("cc -std=c99 -Wall -Wextra -pedantic -Werror main.c && ./a.out")
    assert (done.returncode, done.stdout) == (0, (exported / "coefficients.hex").read_text())


def test_the_c_header_loads_the_tables_alone(cli):
    design = bench_design(alpha=30.0, linearize=True, taps=12, smoother=4, options=("pair",))
    save_design("d.json", design)
    assert cli("export", "d.json", "-o", "my ip", "--samples", 0).status == 0
    Path("my ip/main.c").write_text(
        """#include <stdio.h>
        #include "modadc.h"
        static uint32_t bus[8192];
        int main(void) {
          modadc_load_tables(bus, modadc_entries);
          for (unsigned i = 0; i < MODADC_ENTRY_COUNT; i++) printf("%d\\n", (int)bus[64 + 2 * i]);
          return bus[3] != 8 || sizeof(modadc_beat) != 12;
        }"""
    )
    done = shell("cc -std=c99 -Wall -Wextra -pedantic -Werror main.c && ./a.out")
    inverse, forward = design.fixed.inverse, design.fixed.forward
    tables = [inverse.first, *inverse.entries, forward.first, *forward.entries]
    assert done.returncode == 0 and [*map(int, done.stdout.split())] == [0] * 24 + tables


def test_it_overwrites_an_export_and_nothing_else(cli, exported):
    assert cli("export", "d.json", "-o", exported, "--compact").status == 0
    assert ".COMPACT(1)" in (exported / "rtl/modadc_core.v").read_text()
    Path("README.md").write_text("mine")
    for target, message in ((".", "holds other files"), ("README.md", "is a file")):
        run = cli("export", "d.json", "-o", target)
        assert run.status == 2 and message in run.err
    assert Path("README.md").read_text() == "mine"


def test_too_many_paths_are_refused_before_anything_is_written(cli):
    save_design("d.json", bench_design(paths=16))
    run = cli("export", "d.json", "-o", "ip")
    assert run.status == 2 and "at most 8" in run.err and not Path("ip").exists()


def test_spare_bits_make_room_for_wider_coefficients_only():
    built = bench_design().fixed
    wider = replace(built, predictor=2 * built.predictor, smoother=built.smoother // 2)
    assert misfits(built, wider) == ["PREDICTOR_BITS"] and misfits(built, wider, 1) == []
    assert misfits(built, replace(built, fold_bits=built.fold_bits - 1), 1) == ["FOLD_BITS"]


def test_the_folder_has_the_register_map_and_no_empty_file(exported):
    assert all(path.stat().st_size for path in exported.rglob("*") if path.is_file())
    manual = (exported / "registers.md").read_text("utf-8")
    assert registers.markdown_table() in manual and "| 0x100 | 0 | 1 | `lock_allowance` |" in manual


def test_the_datasheet_has_the_register_map():
    datasheet = Path(__file__).parents[2] / "docs" / "datasheet.md"
    assert registers.markdown_table() in datasheet.read_text("utf-8")
