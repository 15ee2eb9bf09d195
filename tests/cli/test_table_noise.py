from pathlib import Path

import numpy as np
import pytest

import modadc
from modadc.converters.device_noise import DeviceNoise
from modadc.files.table import write_table

VOLTS = np.array([0.5, 1.25, 2.0])
QUICK = "--bandwidth", "1M", "--backoff", 1.67, "--stages"


def noisy_curve(jitter=(0.004, 0.003, 0.002)):
    noise = DeviceNoise(VOLTS, np.array(jitter), np.full(3, 6e-7), 0.9, stages=5)
    return modadc.RateCurve(VOLTS, [1e9, 3e10, 5.9e10], noise=noise)


@pytest.fixture
def noise_of(cli):
    write_table("noisy.csv", noisy_curve())

    def design(table, stages, *options, output="d.json"):
        run = cli(
            "design", "--table", table, *QUICK, stages, "--bias", 1.25, *options, "-o", output
        )
        assert run.status == 0, run.err
        noise = modadc.load_design(output).spec.noise
        assert (f"jitter {noise.jitter:.3g}" in run.out) == bool(noise.jitter)
        return noise.jitter, noise.flicker, noise.flicker_exponent

    return design


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ([], (0.003, 2e-7, 0.9)),
        (["--no-table-noise"], (0, 0, 1)),
        (["--jitter", 0], (0, 2e-7, 0.9)),
        (["--flicker", 0], (0.003, 0, 1)),
        (["--flicker", 1e-6, "--jitter", 0.001], (0.001, 1e-6, 1)),
        (["--flicker-exponent", 1], (0.003, 2e-7, 1)),
    ],
)
def test_a_tables_noise_is_used_unless_an_option_says_otherwise(noise_of, options, expected):
    assert noise_of("noisy.csv", 45, *options) == pytest.approx(expected)


def test_a_built_in_rings_noise_is_used_only_on_request(noise_of):
    assert noise_of("sky130", 17) == noise_of("sky130", 17, "--jitter", 0) == (0, 0, 1)
    jitter, flicker, _ = noise_of("sky130", 17, "--table-noise")
    assert 0.0015 < jitter < 0.004 and flicker > 0


def test_a_design_as_a_table_passes_on_only_what_it_took_from_its_own(noise_of):
    noise_of("noisy.csv", 45, "--jitter", 0.001, output="first.json")
    assert noise_of("first.json", 5) == pytest.approx((0, 6e-7, 0.9))
    assert noise_of("first.json", 5, "--no-table-noise", output="silent.json") == (0, 0, 1)
    assert noise_of("silent.json", 5) == (0, 0, 1)


def test_asking_for_noise_that_is_not_there_is_refused(cli, curves):
    write_table("bare.csv", curves["straight"])
    run = cli("design", "--table", "bare.csv", *QUICK, 17, "--table-noise", "-o", "d.json")
    assert run.status == 2 and "characterize --noise" in run.err
    with pytest.raises(modadc.InputError, match="names 'drift'"):
        modadc.design_ring(noisy_curve(), 17, modadc.Spec(1e6), table_noise=["drift"])


def test_the_bias_goes_where_the_table_is_quiet():
    spec = modadc.Spec(1e6, backoff=1.67)
    low, high = (
        modadc.design_ring(noisy_curve(jitter), 17, spec).bias_v
        for jitter in ([1e-4, 0.01, 0.05], [0.05, 0.01, 1e-4])
    )
    assert low < 0.9 and high > 1.6


def test_design_states_the_budget_and_export_holds_it(cli):
    skew = "--skew", "25ps", "--setup-skew", "52ps", "--bias", 1.3
    run = cli("design", "--table", "sky130", *QUICK, 17, *skew, "-o", "d.json", "--json")
    assert run.json["skew_budget_s"] == pytest.approx(26e-12, abs=1e-12)
    assert cli("export", "d.json", "-o", "ip").status == 0
    assert "set modadc_window 0.07" in Path("ip/modadc.sdc").read_text()
