import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from modadc.codec.vectors import vectors
from modadc.design.hardwired import hardwire
from modadc.files.design import load_design, save_design
from modadc.hdl.core import Core
from modadc.hdl.export import export_files, write_files
from tools.designs import bench_design

SMALL = {"alpha": 12.0, "taps": 6, "smoother": 3}
COUNTER = {"modulus": 160, "alpha": 5.0, "counter_bits": 4, "linearize": True}
KINDS = {
    "one tap": ({"alpha": 2.0, "taps": 1, "smoother": 0}, {"wait": 0}),
    "wide codes": ({"modulus": 4096, "alpha": 3e3, "ideal": True}, {}),
    "lineariser": ({"paths": 2, "linearize": True}, {"decimate": 2}),
    "live, one tap": ({"alpha": 2.0, "taps": 1, "acquire_bits": 3}, {}),
    "pair": ({"options": ("pair",)}, {"decimate": 3}),
    "pair, no hold": ({"options": ("pair", "no_hold"), "linearize": True}, {"wait": 2}),
    "wide counter": (COUNTER | {"options": ("wide_counter", "no_hold")}, {"decimate": 2}),
    "trimmed": ({}, {"wait": 1, "decimate": 3, "counts": False, "event_bits": 0}),
}
LINTED = "one tap", "lineariser", "pair", "wide counter"  # which hold every template between them


def shell(command, folder):
    return subprocess.run(command, shell=True, cwd=folder, capture_output=True, text=True)


def checks_itself(folder):
    done = shell("iverilog -o bench modadc_bench.v rtl/*.v && vvp bench", folder)
    return done.returncode == 0 and "PASS" in done.stdout and not done.stderr, done


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_design_gives_the_models_bits_and_is_lint_clean(kind, tmp_path):
    design, options = KINDS[kind][0], dict(KINDS[kind][1])
    design = hardwire(bench_design(**SMALL | design), lock_wait=options.pop("wait", None))
    core = replace(Core.of(design), hardwired=True, **options)
    write_files(export_files(core, vectors(design, 40)), tmp_path)
    passed, done = checks_itself(tmp_path)
    assert passed, done.stdout + done.stderr
    if kind in LINTED:
        lint = shell("verilator --lint-only -Wall --top-module modadc_core rtl/*.v", tmp_path)
        assert not lint.stderr


def test_the_export_holds_the_design_that_it_measured(cli):
    save_design("d.json", bench_design(**SMALL))
    assert cli("export", "d.json", "-o", "ip").status == 0
    result = cli("export", "d.json", "-o", "ip", "--hardwired", "--blocks", 50, "--json").json
    assert 0 < result["programmable_snr_db"] - result["snr_db"] < 0.2
    assert result["signed_digits"] < 0.75 * result["programmable_signed_digits"]
    wired = load_design("ip/design.json")
    assert (wired.snr_db, wired.blocks) == (result["snr_db"], 50)
    assert np.array_equal(wired.fixed.smoother, hardwire(load_design("d.json")).fixed.smoother)
    # Nothing is left of the programmable core.
    assert {str(path.relative_to("ip")) for path in Path("ip").rglob("*.*")} == set(result["files"])
    assert checks_itself("ip")[0]

    run = cli("export", "ip/design.json", "-o", "ip", "--hardwired", "--blocks", 0)
    assert run.status == 2 and "would be lost" in run.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--decimate", 2], "add --hardwired"),
        (["--hardwired", "--compact"], "drop --compact"),
        (["--hardwired", "--decimate", 4], "the band would alias"),
        (["--hardwired", "--decimate", 0], "give 1 to 3"),
        (["--hardwired", "--tap-loss", 0], "give 0.001 to 10"),
        (["--hardwired", "--lock-wait", 1000], "lock wait"),
        (["--event-bits", 33], "event bits"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(cli, options, message):
    save_design("d.json", bench_design(**SMALL))
    run = cli("export", "d.json", "-o", "ip", *options)
    assert run.status == 2 and message in run.err and not Path("ip").exists()


def test_it_passes_the_regression_at_its_ports(cli):
    save_design("d.json", bench_design(6, 0.5, taps=2, smoother=1))
    made = cli("export", "d.json", "-o", "ip", "--hardwired", "--blocks", 0, "--json").json
    run = cli("verify", "ip/design.json", "--rtl", "ip/rtl", "--short")
    assert run.status == 0 and f"latency: {made['latency_clocks']} clocks" in run.out


def test_a_short_lock_wait_is_warned_of(cli):
    save_design("d.json", bench_design(**SMALL))
    run = cli("export", "d.json", "-o", "ip", "--hardwired", "--blocks", 0, "--lock-wait", 8)
    assert run.status == 0 and "drop the last 56 samples" in run.err
    assert load_design("ip/design.json").latency == 8 + 3
