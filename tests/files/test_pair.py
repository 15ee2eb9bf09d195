"""The ways in which a file can hold the two rings of a pair."""

from pathlib import Path

import numpy as np
import pytest

import modadc
from modadc.errors import InputError
from modadc.files.capture import CaptureOptions, PairCapture


def text(words):
    return ["".join(map(str, word)) for word in words]


def vcd(buses):
    head = "".join(f"$var wire {len(v[0])} {k[-1]} {k} $end\n" for k, v in buses.items())
    steps = (
        f"#{10 * n}\n0!\n"
        + "".join(f"b{value} {name[-1]}\n" for name, value in zip(buses, row, strict=True))
        + f"#{10 * n + 5}\n1!\n"
        for n, row in enumerate(zip(*buses.values(), strict=True))
    )
    return f"$timescale 1ns $end\n$var wire 1 ! clk $end\n{head}$enddefinitions $end\n" + "".join(
        steps
    )


def table(header, *columns):
    return header + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.fixture(scope="module")
def chip(quick_design):
    design = quick_design(stages=5, pair=True, counter_bits=1)
    x = design.spec.signal(0, 200)
    return modadc.Encoder(design).process(x), modadc.Encoder(design).words(x)


def read(path, content, **options):
    Path(path).write_text(content)
    return PairCapture(path, 20, 5, None, CaptureOptions(**options), turn_bits=1).read()


def test_every_layout_gives_the_same_codes(chip, tmp_path):
    codes, words = chip
    plus, minus, bus = text(words[:, :7]), text(words[:, 7:]), text(words[:, ::-1])
    hexadecimal = [f"{int(word, 2):04x}" for word in bus]
    layouts = [
        ("a.csv", table("", *codes.T), {}),
        ("a.csv", table("time,code_1,code_2\n", np.arange(200) / 6e6, *codes.T), {}),
        (
            "a.csv",
            table("m,other,p\n", codes[:, 1], range(200), codes[:, 0]),
            {"columns": ("p", "m")},
        ),
        ("a.csv", table("plus,minus\n", plus, minus), {}),
        ("a.csv", table("minus,plus\n", minus, plus), {}),
        ("a.csv", table("code_2,code_1\n", *codes.T[::-1]), {}),
        ("a.csv", table("Ring_N,Ring_P\n", minus, plus), {}),
        ("a.csv", table("b,a\n", plus, minus), {}),
        ("a.csv", table("code_2,code_1\n", *codes.T), {"columns": ("code_2", "code_1")}),
        ("a.csv", table("", text(words)), {}),
        ("a.csv", table("", *words.T), {}),
        ("a.csv", table("", bus), {"bit_order": "lsb-first"}),
        ("a.hex", table("", hexadecimal), {"bit_order": "lsb-first"}),
        ("a.vcd", vcd({"both": text(words)}), {}),
        ("a.vcd", vcd({"ring_m": minus, "ring_p": plus}), {"columns": ("ring_p", "ring_m")}),
    ]
    for name, content, options in layouts:
        assert np.array_equal(read(tmp_path / name, content, **options), codes), content[:80]


@pytest.mark.parametrize("fault", ["one column", "three columns", "three named", "one is late"])
def test_what_is_no_pair_is_refused(chip, tmp_path, fault):
    codes, words = chip
    late = vcd({"ring_p": text(words[:, :7]), "ring_m": ["x" * 7, *text(words[1:, 7:])]})
    name, content, columns, cause = {
        "one column": ("a.csv", table("", codes[:, 0]), (), "a column for each ring"),
        "three columns": ("a.csv", table("a,b,c\n", *codes.T, codes[:, 0]), (), "for each ring"),
        "three named": (
            "a.csv",
            table("a,b,c\n", *codes.T, codes[:, 0]),
            tuple("abc"),
            "3 signals",
        ),
        "one is late": ("a.vcd", late, ("ring_p", "ring_m"), "x or z"),
    }[fault]
    with pytest.raises(InputError, match=cause):
        read(tmp_path / name, content, columns=columns)
