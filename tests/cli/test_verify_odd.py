"""Sound cores of odd designs, on which `modadc verify` is the most easily misled."""

import numpy as np
import pytest

from modadc.files.design import save_design
from modadc.hdl.core import Core
from modadc.studies.verify.stimulus import Source, illegal_samples
from tools.designs import bench_design

ONE_BIT = {"modulus": 2, "alpha": 0.15, "ideal": True}


@pytest.mark.parametrize(
    ("design", "test", "seed"),
    [
        (ONE_BIT, "stream", 1),
        (ONE_BIT, "ramp", 5),
        ({"modulus": 18, "alpha": 4.0, "linearize": True}, "coefficients", 0),
    ],
    ids=["rows alike around a drop", "several starts fit the rows", "constant tables"],
)
def test_a_sound_hardwired_core_passes(cli, design, test, seed):
    save_design("d.json", bench_design(**design, taps=5, smoother=2))
    assert cli("export", "d.json", "-o", "ip", "--hardwired", "--blocks", 0).status == 0
    run = cli(
        "verify", "ip/design.json", "--rtl", "ip/rtl", "--short", "--only", test, "--seed", seed
    )
    assert run.status == 0, run.out


def test_every_spoilt_word_of_three_stages_is_illegal():
    core = Core(bench_design(6, 0.5, taps=2, smoother=1))
    source = Source(core, np.random.default_rng(0))
    assert illegal_samples(core, source.spoilt(source.samples(source.noise(20_000)))).all()
