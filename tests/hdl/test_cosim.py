import re

import numpy as np
import pytest
from vcdvcd import VCDVCD

from modadc.codec.encoder import Encoder
from modadc.errors import CheckError, InputError, ToolError
from modadc.fixed.chain import FixedChain
from modadc.fixed.state_decode import state_decode
from modadc.hdl import simulation
from modadc.hdl.chain import RtlChain
from modadc.hdl.core import Core
from modadc.hdl.cosim import run_words
from modadc.hdl.player import Player
from modadc.signals import gaussian
from tools.bench import Record, run_bench, stream_bench
from tools.designs import bench_design, hard_codes
from tools.soak import soak


def ramped(design, samples=700):
    signal = gaussian(np.random.default_rng(0), samples, 3)
    return signal, Encoder(design, ramp=True).counts(signal)


def check_state_words_decode_to_the_truth(simulator):
    design = bench_design()
    signal, counts = ramped(design, 1500)
    outputs = run_words(design, Encoder(design, ramp=True).words(signal), simulator)
    assert np.array_equal(outputs.count, counts)
    assert outputs.locked.all() and not outputs.illegal.any() and not outputs.overflow.any()
    error = (outputs.signal - signal)[4 * design.ramp_step : -30]
    assert -10 * np.log10(np.mean(error**2)) == pytest.approx(design.snr_db, abs=1)


def test_icarus_decodes_state_words():
    check_state_words_decode_to_the_truth("icarus")


@pytest.mark.parametrize(("modulus", "alpha"), [(2, 0.1), (4096, 2e7)])
def test_the_ideal_converter_runs_on_codes(modulus, alpha):
    design = bench_design(modulus, alpha, ideal=True)
    _, counts = ramped(design)
    assert np.array_equal(run_words(design, counts % modulus).count, counts)


def test_verilator_decodes_state_words_and_survives_a_short_soak(tmp_path):
    """In one test, so that one build serves both."""
    check_state_words_decode_to_the_truth("verilator")
    seen = soak(Core(bench_design()), 400_000, 0, tmp_path / "waves.vcd")
    assert seen["rows"] > seen["locked"] > 200_000 and seen["overflow"] and seen["illegal"]


def test_a_mismatch_is_named_and_its_vcd_agrees_with_the_model(faulty_rtl, tmp_path):
    """The fault is in the signal alone, so the counts in the VCD are still the model's."""
    design, path = bench_design(), tmp_path / "waves.vcd"
    signal, counts = ramped(design)
    words = Encoder(design, ramp=True).words(signal)
    rtl = faulty_rtl("smooth", "{signal, s", "{$signed(signal) > 400 ? 16'd400 : signal, s")
    model = FixedChain(design.fixed).words(counts % design.modulus)
    first = int(np.argmax(model.signal > 400))
    message = f"sample {first}: signal is 400 in the RTL and {model.signal[first]} in the model"
    with pytest.raises(CheckError, match=re.escape(message)):
        run_words(design, words, vcd=path, rtl=rtl)

    ports = [
        "modadc_decoder.clk_i",
        "modadc_decoder.m_axis_tvalid",
        "modadc_decoder.m_axis_tdata[63:0]",
    ]
    waves = VCDVCD(str(path), signals=ports)
    clock, valid, data = (waves[port] for port in ports)
    beats = [int(data[t], 2) for t, level in clock.tv if level == "0" and valid[t] == "1"]
    signals, dumped_counts = np.array(beats, "<u8").view("<i4").reshape(-1, 2).T
    assert len(beats) > first > 20
    assert np.array_equal(dumped_counts, model.count[: len(beats)])
    assert np.array_equal(signals, np.minimum(model.signal, 400)[: len(beats)])


def test_the_rtl_engine_streams_and_resets_like_the_golden_model():
    design = bench_design()
    codes, rtl, golden = hard_codes(design, 300), RtlChain(design), FixedChain(design.fixed)
    for cuts in ([0, 1, 90, 90, 200], [150]):
        chunks = np.split(codes, cuts)
        rows = [rtl.process(chunk) for chunk in chunks] + [rtl.process(rtl.padding())]
        expected = golden.process(codes), golden.process(golden.padding())
        assert np.array_equal(np.hstack(rows), np.hstack(expected))
        assert np.hstack(rows).shape == (6, len(codes))
        rtl.reset()
        golden.reset()


def test_a_simulator_that_stops_is_reported(faulty_rtl):
    rtl = faulty_rtl("sampler", "endmodule", "initial #3000 $finish;\nendmodule")
    with (
        Player(Core(bench_design()), "icarus", rtl) as player,
        pytest.raises(ToolError, match="stopped"),
    ):
        player.play(np.zeros((500, 17), np.uint8))


def test_a_simulator_that_hangs_is_stopped(faulty_rtl, monkeypatch):
    rtl = faulty_rtl(
        "sampler", "endmodule", "reg spin;\ninitial #3000 forever spin = 0;\nendmodule"
    )
    with Player(Core(bench_design()), "icarus", rtl) as player:
        monkeypatch.setattr(simulation, "GRACE_S", 0)
        with pytest.raises(ToolError, match=r"no answer to \d+ clocks in [1-4] s"):
            player.play(np.zeros((200, 17), np.uint8))
        with pytest.raises(ToolError, match="stopped early"):
            player.reset()


def test_what_the_rtl_cannot_do_is_refused(monkeypatch):
    with pytest.raises(InputError, match="--paths 8"):
        RtlChain(bench_design(paths=9))
    with pytest.raises(InputError, match="'icarus' or 'verilator'"):
        RtlChain(bench_design(), "spice")
    with pytest.raises(InputError, match="17 stages"):
        run_words(bench_design(), np.zeros((9, 5), np.uint8))
    monkeypatch.setenv("PATH", "")
    with pytest.raises(ToolError, match="iverilog is not installed"):
        RtlChain(bench_design())


def test_a_real_rings_states_give_the_models_phases(outside_data, tmp_path):
    lines = next((outside_data / "caravel_vco_adc").glob("*.txt")).read_text().split()
    phase, illegal = state_decode(np.array([list(map(int, line)) for line in lines]))
    assert len(phase) == 10_000 and np.mean(np.diff(phase) % 22) == pytest.approx(5.566, abs=1e-3)
    words = [int(line[::-1], 2) for line in lines]
    record = Record({"word_i": words}, {"phase_o": phase, "illegal_o": illegal})
    run_bench(stream_bench("modadc_state_decode", {"STAGES": 11}, [record]), tmp_path)
