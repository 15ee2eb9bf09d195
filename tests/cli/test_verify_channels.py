"""`modadc verify` on the core for several channels."""

from pathlib import Path

import numpy as np
import pytest

from modadc.design.source import Source
from modadc.spacetime.design import design_spacetime
from modadc.spacetime.file import save_spacetime
from modadc.studies.paper.spacetime import draw_responses

VERIFY = "verify", "d.json", "--short", "--jobs", 1


def save(channels):
    source = Source.from_filters(draw_responses(np.random.default_rng(channels), channels))
    save_spacetime("d.json", design_spacetime(source, 60, taps=1))


def test_modadcs_own_verilog_passes(cli):
    save(2)
    result = cli(*VERIFY, "--json").json
    assert result["passed"] and all(test["result"] == "ok" for test in result["tests"])
    assert (result["latency_clocks"], result["fifo_rows"]) == (6, 17)
    assert all(result["coverage"]["known counts"].values())


@pytest.mark.parametrize(
    ("old", "new", "test", "signal"),
    [
        ("!known_i && beyond != 0", "beyond != 0", "known_counts", "locked"),
        ("out_counts[k*COUNT_BITS+:", "out_counts[k%2*COUNT_BITS+:", "probe", "channel 2"),
    ],
)
def test_a_fault_in_an_export_is_named(cli, old, new, test, signal):
    save(3)
    assert cli("export", "d.json", "-o", "ip", "--samples", 0).status == 0
    text = (path := Path("ip/rtl/modadc_spacetime_top.v")).read_text()
    assert text.count(old) == 1
    path.write_text(text.replace(old, new))
    failure = cli(*VERIFY, "--rtl", "ip/rtl", "--only", test, "--json").json["failure"]
    assert failure["test"] == test and signal in failure["signal"]


@pytest.mark.parametrize(
    ("channels", "options", "says"),
    [
        (5, [], "takes 2 to 4 channels"),
        (2, ["--compact"], "drop --compact"),
        (2, ["--event-bits", 8], "drop --event-bits 8"),
        (2, ["--unknowns"], "drop --unknowns"),
    ],
)
def test_what_this_core_lacks_is_bad_input(cli, channels, options, says):
    save(channels)
    run = cli(*VERIFY, *options)
    assert run.status == 2 and says in run.err
