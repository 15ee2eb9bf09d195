"""The harness itself: it must notice what is wrong, and say where."""

from dataclasses import replace

import pytest
from vcdvcd import VCDVCD

from modadc.errors import CheckError, ToolError
from tools.bench import Record, run_bench, stream_bench


def difference_bench(codes):
    record = Record({"phase_i": [7, 9, 2, 2], "illegal_i": [0] * 4}, {"code_o": codes})
    return stream_bench("modadc_difference", {"MODULUS": 10}, [record])


def test_a_mismatch_names_the_sample_the_signal_and_both_values(tmp_path):
    with pytest.raises(CheckError, match="sample 1: code_o is 3 in the RTL and 4 in the model"):
        run_bench(difference_bench([2, 4, 1]), tmp_path)
    assert "modadc_difference.code_o[3:0]" in VCDVCD(str(tmp_path / "waves.vcd")).signals


@pytest.mark.parametrize(("codes", "message"), [([2, 3], "more than"), ([2, 3, 0, 0], "gave 3")])
def test_outputs_are_counted(codes, message, tmp_path):
    with pytest.raises(CheckError, match=message):
        run_bench(difference_bench(codes), tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"driver": "common"}, "did not run"), ({"parameters": {"MODULO": 10}}, "MODULO")],
)
def test_a_bench_that_checks_nothing_does_not_pass(change, message, tmp_path):
    with pytest.raises(ToolError, match=message):
        run_bench(replace(difference_bench([2, 3, 0]), **change), tmp_path)
