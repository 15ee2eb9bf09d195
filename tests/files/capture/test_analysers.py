"""Captures from logic analysers and other simulators, and buses that come in parts."""

import os
import subprocess

import numpy as np
import pytest
from scipy.io import savemat

from modadc import tools
from modadc.errors import InputError, ModadcWarning

pytestmark = pytest.mark.filterwarnings("error::modadc.ModadcWarning")

STEPS = [3, 0, 9, 1, 7, 7, 2, 8, 4, 5, 6, 1, 3, 9, 2, 6, 5, 8, 1, 4]
DOWN = [(4, 4), (3, 3), (2, 2), (1, 1), (0, 0)]


def lines(*parts):
    return "".join(f"{line}\n" for part in parts for line in part)


def dump(words, spans, name="state", stamp="#{}", end=()):
    """A VCD that holds bits `high` to `low` of each word in a variable, for each of the spans."""
    head = ["$timescale 1 ns $end", "$scope module tb $end"]
    for high, low in spans:
        index = high if high == low else f"{high}:{low}"
        head.append(f"$var wire {high - low + 1} {high}{low} {name} [{index}] $end")
    body = [
        stamp.format(100 * n)
        + "".join(f"\nb{w[::-1][lo : hi + 1][::-1]} {hi}{lo}" for hi, lo in spans)
        for n, w in enumerate(words)
    ]
    return lines(head, ["$upscope $end", "$enddefinitions $end"], body, end)


@pytest.mark.parametrize("spans", [[(4, 0)], DOWN, [(4, 3), (2, 0)], [(4, 0), *DOWN]])
@pytest.mark.parametrize("columns", [(), ("state",), ("state*",), ("tb.state[*]",)])
def test_a_dumped_bus_reads_the_same_whole_or_in_parts(codes_of, ring_words, spans, columns):
    assert codes_of("a.vcd", dump(ring_words(STEPS), spans), columns=columns) == STEPS
    backwards = dump([word[::-1] for word in ring_words(STEPS)], spans)
    assert codes_of("a.vcd", backwards, columns=columns, bit_order="lsb-first") == STEPS


def test_codes_and_our_own_ports_in_parts(codes_of, ring_words):
    assert codes_of("a.vcd", dump([f"{code:04b}" for code in STEPS], DOWN[1:], "y")) == STEPS
    assert codes_of("a.vcd", dump([w[::-1] for w in ring_words(STEPS)], DOWN, "ring_i")) == STEPS


@pytest.mark.parametrize("form", ["u/state[{}]", "state<{}>", "state({})"])
@pytest.mark.parametrize("columns", [(), ("state",), ("*state*",)])
def test_a_bus_in_columns_of_bits(codes_of, ring_words, tiny_blocks, form, columns):
    head = [",".join(form.format(k) for k in reversed(range(5)))]
    assert (
        codes_of("a.csv", lines(head, map(",".join, ring_words(STEPS))), columns=columns) == STEPS
    )


def test_bits_that_are_listed_upwards_leave_a_doubt(codes_of, ring_words):
    words = ring_words(STEPS)
    table = lines(["s[0],s[1],s[2],s[3],s[4]"], (",".join(word[::-1]) for word in words))
    for name, text in [("a.csv", table), ("a.vcd", dump(words, DOWN[::-1]))]:
        with pytest.warns(ModadcWarning, match="lowest index up.*--bit-order"):
            assert codes_of(name, text) == STEPS
        assert codes_of(name, text, bit_order="msb-first") == STEPS


@pytest.mark.parametrize(("radix", "form"), [("HEX", "02x"), ("BINARY", "05b"), ("UNSIGNED", "d")])
def test_vivado(codes_of, ring_words, radix, form):
    head = ["Sample in Buffer,Sample in Window,TRIGGER,u/en,u/state[4:0]"]
    head += [f"Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,{radix}"]
    rows = [f"{n},{n},{n == 3:d},1,{int(w, 2):{form}}" for n, w in enumerate(ring_words(STEPS))]
    assert codes_of("a.csv", lines(head, rows)) == STEPS


def test_a_stated_radix_settles_digits_that_could_be_decimal(codes_of):
    assert codes_of("a.csv", "y[5:0]\nRadix - HEX\n10\n21\n09\n", 17) == [16, 33, 9]


def test_signaltap(codes_of, ring_words):
    bits = ", ".join(f"r:u|q[{k}]" for k in reversed(range(5)))
    head = ["Groups:", f"r:u|q[4..0] =, {bits},  hex", "", "Data:"]
    head += [f"time unit: ns, r:u|q[4..0], {bits}, ", "0, XX, " + "X, " * 5]
    rows = [f"{n}, {int(w, 2):02X}, {', '.join(w)}, " for n, w in enumerate(ring_words(STEPS), 1)]
    with pytest.warns(ModadcWarning, match="left out 1 samples"):
        assert codes_of("a.csv", lines(head, rows)) == STEPS


@pytest.mark.parametrize("zone", ["+00:00", "Z", ""])
def test_saleae_with_dates_across_midnight(codes_of, ring_words, tiny_blocks, zone):
    words, start = ring_words(STEPS), np.datetime64("2024-02-29T23:59:59.999999000")
    head = ["Time [s]," + ",".join(f"Channel {k}" for k in range(5)) + ",CLK"]
    rows = [f"{start + 50 * n}{zone},{','.join(words[n // 2])},{n % 2}" for n in range(42)]
    assert codes_of("a.csv", lines(head, rows)) == STEPS


def test_matlab_with_times(codes_of, tmp_path):
    savemat(tmp_path / "a.mat", {"t": np.arange(20) * 1e-7, "dout": np.array(STEPS, float)})
    assert codes_of("a.mat", (tmp_path / "a.mat").read_bytes(), from_s=2e-7) == STEPS[2:]


@pytest.mark.parametrize("stamp", ["#{}.0", "#{}.5", "#{:e}"])
def test_migen(codes_of, ring_words, stamp):
    text = dump(ring_words(STEPS), [(4, 0)], stamp=stamp)
    assert codes_of("a.vcd", text) == STEPS
    assert codes_of("a.vcd", text.replace("$enddefinitions", "$dumpvars")) == STEPS


@pytest.mark.parametrize("tick", [10**9, 10**17, 2**64 - 1])
def test_ages_with_no_change_are_not_sampled(codes_of, ring_words, tick):
    text = dump(ring_words(STEPS), [(4, 0)], end=[f"#{tick}"])
    with pytest.warns(ModadcWarning, match="left out the idle time from 2 µs"):
        assert codes_of("a.vcd", text, period_s=1e-7) == STEPS
    with pytest.raises(InputError, match="nothing changes from 2 µs"):
        codes_of("a.vcd", text + "b00000 40\n", period_s=1e-7)
    assert codes_of("a.vcd", text + "b00000 40\n", period_s=1e-7, to_s=2.06e-6) == STEPS


def test_a_period_that_is_far_too_short_is_refused(codes_of, ring_words):
    with pytest.raises(InputError, match="check --period"):
        codes_of("a.vcd", dump(ring_words(STEPS), [(4, 0)]), period_s=1e-15)


@pytest.mark.parametrize("flag", ["-fst", "-fst-space"])
def test_the_fst_that_icarus_writes(tmp_path, codes_of, ring_words, tiny_blocks, flag):
    steps = "".join(f"clk = 0; state = 65'b{w}; #50 clk = 1; #50;\n" for w in ring_words(STEPS, 65))
    (tmp_path / "tb.v").write_text(
        "`timescale 1ns/100ps\nmodule ring(input clk, input [64:0] word); endmodule\n"
        "module tb; reg clk; reg [64:0] state; real volts = 1; ring u(clk, state);\n"
        f'initial begin $dumpfile("a.fst"); $dumpvars;\n{steps}end endmodule\n'
    )
    subprocess.run([tools.require("iverilog"), "-o", "tb", "tb.v"], cwd=tmp_path, check=True)
    subprocess.run(["vvp", "tb", flag], cwd=tmp_path, check=True, capture_output=True)
    data = (tmp_path / "a.fst").read_bytes()
    for options in ({}, {"columns": ("u.word[64:0]",), "clock": "tb.clk"}, {"period_s": 1e-7}):
        assert codes_of("a.fst", data, 65, **options) == STEPS
    assert codes_of(os.fsdecode(b"entr\xe9e.fst"), data, 65) == STEPS
    for length in (5, 340, len(data) - 20):
        with pytest.raises(InputError, match="cut off"):
            codes_of("a.fst", data[:length], 65)
