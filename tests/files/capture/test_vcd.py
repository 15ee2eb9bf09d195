import subprocess
import warnings
from contextlib import suppress
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from modadc import tools
from modadc.errors import InputError, ModadcWarning

STEPS = [3, 0, 9, 1, 7, 7, 2, 8, 4, 5, 6, 1, 3, 9, 2, 6, 5, 8, 1, 4]
BENCH = """`timescale 1ns/1ps
module tb;
  reg clk = 0;
  reg [4:0] memory [0:20];
  reg [4:0] state;
  integer n = 0;
  always #50 clk = !clk;
  always @(posedge clk) begin
    state <= memory[n];
    n <= n + 1;
    if (n == 22) $finish;
  end
  initial begin
    $readmemb("words.mem", memory);
    $writememh("words.txt", memory);
    $dumpfile("ring.vcd");
    $dumpvars;
  end
endmodule
"""


def dump(words, timescale="1 ns", period=100, *, wires=False, clock=True, join="\n"):
    """A register that changes on the falling edges of its clock."""
    items = [f"$timescale {timescale} $end", "$scope module tb $end"]
    items += ["$var wire 1 # clk $end"] * clock
    items += [f"$var wire 1 b{i} n{i + 1} $end" for i in reversed(range(5)) if wires]
    items += ["$var reg 5 $ state [4:0] $end"] * (not wires)
    items += ["$upscope $end", "$enddefinitions $end\n$comment #9 b1 $ $end"]
    for n, word in enumerate(words):
        items += [f"#{round(n * period)}", *["0#"] * clock]
        if wires:
            items += [f"{bit}b{i}" for i, bit in enumerate(word)]
        else:
            items += [f"b{word.lstrip('0') or '0'} $"]
        items += [f"#{round((n + 0.5) * period)}", "1#"] * clock
    return join.join(items) + "\n"


def test_what_icarus_writes(tmp_path, codes_of, ring_words):
    (tmp_path / "words.mem").write_text("\n".join(ring_words(STEPS)))
    (tmp_path / "tb.v").write_text(BENCH)
    subprocess.run([tools.require("iverilog"), "-o", "tb", "tb.v"], cwd=tmp_path, check=True)
    subprocess.run(["vvp", "tb"], cwd=tmp_path, check=True, capture_output=True)
    text = (tmp_path / "ring.vcd").read_text()
    for options in ({}, {"clock": "tb.clk", "edge": "falling"}, {"period_s": 1e-7}):
        with pytest.warns(ModadcWarning, match="x or z bits at the start or end"):
            assert codes_of("a.vcd", text, **options) == STEPS
    assert codes_of("a.txt", (tmp_path / "words.txt").read_text()) == STEPS


@given(
    st.lists(st.integers(0, 9), max_size=8),
    st.sampled_from([("1ns", 100), ("2.5 ns", 40), ("\n 10 PS\n", 1e4), (".3ns", 1000 / 3)]),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["\n", " ", "\r\n  "]),
)
def test_buses_and_wires_on_a_clock_or_a_period(
    codes_of, ring_words, steps, scale, wires, clock, join
):
    steps = steps + STEPS
    text = dump(ring_words(steps), *scale, wires=wires, clock=clock, join=join)
    assert codes_of("a.vcd", text) == steps


@pytest.mark.parametrize("clock", [True, False])
def test_blocks_join_up(codes_of, ring_words, monkeypatch, clock):
    monkeypatch.setattr("modadc.files.text.lines._BLOCK_CHARACTERS", 397)
    text = dump(ring_words(STEPS * 9), wires=True, clock=clock)
    assert codes_of("a.vcd", text.encode("utf-16"), columns=("n*",)) == STEPS * 9


def test_a_running_ring_is_sampled_at_whole_periods(codes_of, ring_words):
    text = dump(ring_words([1] * 100), period=13, clock=False)
    with pytest.raises(InputError, match="--clock, or give --period"):
        codes_of("a.vcd", text)
    for start in (0, 40):
        passed = [time // 13 for time in range(start, 1301, 100)]
        steps = [after - before for before, after in pairwise(passed)]
        assert codes_of("a.vcd", text, period_s=1e-7, from_s=start * 1e-9 or None) == steps


def test_a_period_that_drifts_is_refused(codes_of, ring_words, monkeypatch):
    monkeypatch.setattr("modadc.files.text.lines._BLOCK_CHARACTERS", 397)
    with pytest.raises(InputError, match="drifted"):
        codes_of("a.vcd", dump(ring_words(STEPS * 20), period=100.3, clock=False))


def test_the_ports_of_our_own_verilog_have_stage_1_in_bit_0(codes_of, ring_words):
    text = dump([word[::-1] for word in ring_words(STEPS)]).replace("state", "ring_i")
    assert codes_of("a.vcd", text) == STEPS


def test_a_register_in_reset_does_not_pass_for_codes(codes_of, ring_words):
    with pytest.warns(ModadcWarning, match="at 50 ns: the first of 40 illegal"):
        assert codes_of("a.vcd", dump(["00000"] * 40 + ring_words(STEPS)))[40:] == STEPS


@pytest.mark.parametrize("level", "xzU")
def test_an_unknown_bit_is_a_gap_that_a_window_avoids(codes_of, ring_words, level):
    words = ring_words(STEPS)
    words[5] = level + words[5][1:]
    text = dump(words, wires=True)
    with pytest.raises(InputError, match="at 550 ns: there is a gap"):
        codes_of("a.vcd", text)
    assert codes_of("a.vcd", text, from_s=6e-7) == STEPS[6:]
    assert codes_of("a.vcd", text, to_s=5e-7) == STEPS[:4]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("#550\n1#", "#550", "at 650 ns: there is a gap"),
        ("#550", "#55", "backwards from #500 to #55"),
        ("#550", "#55o", r"line \d+: '#55o' is no time"),
        ("$enddefinitions", "", "cut off or is no VCD"),
        ("1 ns", "1 week", "timescale"),
        ("1#", "0#", "no rising edge"),
        ("$upscope", "$var reg 5 % word $end $upscope", "--column"),
    ],
)
def test_bad_dumps_are_refused_with_the_cause(codes_of, ring_words, old, new, message):
    with pytest.raises(InputError, match=message):
        codes_of("a.vcd", dump(ring_words(STEPS)).replace(old, new))


@given(st.integers(0, 700), st.booleans())
def test_a_cut_dump_never_gives_a_wrong_code_in_silence(codes_of, ring_words, length, clock):
    text = dump(ring_words(STEPS), clock=clock)[:length]
    with suppress(InputError), warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        codes = codes_of("a.vcd", text)
        assert said or codes == STEPS[: len(codes)]
