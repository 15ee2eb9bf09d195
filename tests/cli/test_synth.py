import importlib.util
from pathlib import Path

import pytest

from modadc.errors import CheckError
from modadc.files.design import save_design
from modadc.hdl import synth
from tools.designs import bench_design


def test_a_small_core_is_placed_and_its_netlist_checked(cli):
    design = bench_design(6, 0.5, taps=2, smoother=0)
    save_design("d.json", design)
    options = ["--device", "up5k", "--compact", "--verify", "--samples", 20, "--json"]
    run = cli("synth", "d.json", "-o", "my chip", *options)
    result = run.json
    assert 500 < result["logic_cells"] < result["available"]["logic_cells"] == 5280
    assert result["dsps"] >= 1 and result["netlist_verified"] and result["clocks_per_sample"] == 9
    assert 10e6 < result["fmax_hz"] == pytest.approx(9 * result["max_sample_rate_hz"])
    # Nine clocks a sample cannot reach 6M samples/s on this device.
    assert (run.status, result["fast_enough"]) == (1, False)

    expected = Path("my chip/expected.hex")
    expected.write_text("1f" + "0" * 15 + "7\n" + expected.read_text().split("\n", 1)[1])
    with pytest.raises(CheckError, match="netlist fails the vectors: sample 0"):
        synth.check_netlist(synth.DEVICES["up5k"], Path("my chip"))


def test_a_core_that_does_not_fit_names_what_is_short(monkeypatch, tmp_path):
    log = (
        "Info:   ICESTORM_LC:  4000/ 5280  75%\nInfo:  ICESTORM_DSP:  50/  8  625%\nERROR: no BELs"
    )
    monkeypatch.setattr(synth, "run_tool", lambda *_: (False, log))
    with pytest.raises(CheckError, match=r"needs 50 DSPs .* has 8; try --compact"):
        synth.place_and_route(synth.DEVICES["up5k"], tmp_path)


def test_a_missing_extra_says_how_to_install_it(cli, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util,
        "find_spec",
        lambda name, *rest: None if "yowasp" in name else find(name, *rest),
    )
    run = cli("synth", "d.json")
    assert run.status == 2 and "pip install 'modadc[synth]'" in run.err
