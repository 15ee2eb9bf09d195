import pytest

from modadc.errors import CheckError
from tools.formal import prove

PROOFS = {
    "state_decode": {"STAGES": 17},
    "turns": {"STAGES": 17, "BITS": 2},
    "difference": {"MODULUS": 34},
    "fifo": {"DEPTH": 4},
    "axil": {"PATIENCE": 10},
}


@pytest.mark.parametrize(
    ("module", "parameters"),
    [
        *PROOFS.items(),
        *(("state_decode", {"STAGES": stages}) for stages in (2, 3, 4)),
        ("turns", {"STAGES": 4, "BITS": 3, "MISREAD": 1}),
    ],
)
def test_proof(module, parameters, tmp_path):
    prove(module, parameters, tmp_path)


def test_the_counter_takes_no_more_skew_than_is_stated(tmp_path):
    with pytest.raises(CheckError, match="fails"):
        prove("turns", {"STAGES": 17, "SKEW": 9}, tmp_path)


@pytest.mark.parametrize(
    ("module", "old", "new"),
    [
        ("state_decode", "STAGES <= 3 ? word_i : majority", "word_i"),
        ("turns", "copy_i + 1'b1", "copy_i"),
        ("difference", "phase_i < previous_q", "phase_i <= previous_q"),
        ("fifo", "if (ready_i) valid_o", "valid_o"),
        ("axil", "s_axil_arvalid && !s_axil_rvalid", "s_axil_arvalid && !s_axil_bvalid"),
        ("axil", "&& !s_axil_rvalid;", "&& !s_axil_rvalid && !s_axil_bvalid;"),
        ("axil", "{write_error_q, 1'b0}", "{error_i, 1'b0}"),
    ],
)
def test_a_fault_breaks_the_proof(module, old, new, faulty_rtl, tmp_path):
    with pytest.raises(CheckError, match="fails"):
        prove(
            module,
            PROOFS[module] | ({"DEPTH": 2} if module == "fifo" else {}),
            tmp_path,
            faulty_rtl(module, old, new),
        )
