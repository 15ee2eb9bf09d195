"""The verdict of `modadc sim`. test_manual.py runs it end to end, from a wheel."""

import numpy as np

import modadc
from modadc.studies.cosim import Run
from modadc.studies.verdict import judge


def test_the_verdict_fails_when_the_rtl_is_wrong(quick_design, record):
    from modadc.hdl.cosim import Outputs

    design = quick_design()
    x, counts, codes = record(design, 3 * design.ramp_step + 2048 + 22)
    rows = modadc.Decoder(design, "fixed", "rest").decode(codes)
    clear = dict.fromkeys(Outputs._fields[3:], ~rows["locked"])
    right = Outputs(rows["count"], rows["signal"], rows["locked"], **clear)

    def failures(spice, model):
        checks, _ = judge(Run(design, x, counts, spice), Run(design, x, counts, model))
        return [check.name for check in checks if not check.passed]

    slipped = right._replace(count=counts + 34 * (np.arange(len(x)) == 500))
    assert failures(right, right) == []
    assert failures(slipped, right) == ["RTL counts = SPICE transitions"]
    assert failures(right, slipped) == ["RTL counts = model's counts"]
    assert failures(right, right._replace(signal=right.signal + 1e-3)) == ["fixed point = float"]


def test_a_missing_simulator_is_named_with_its_remedy(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    run = cli("sim")
    assert run.status == 2 and "is not installed; run: " in run.err
