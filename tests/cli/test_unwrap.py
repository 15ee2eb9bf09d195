from pathlib import Path

import numpy as np
import pytest

import modadc
from modadc.converters.states import words_from_phases

COUNTS = np.rint(150 + 30 * modadc.gaussian(0, 3000, 4)).astype(int)


def test_codes_in_text(cli):
    np.savetxt("codes.csv", COUNTS % 34, "%d", header="code", comments="")
    run = cli("unwrap", "codes.csv", "--modulus", 34, "-o", "out.csv")
    assert run.status == 0 and "3,000 rows, all locked" in run.out
    first = COUNTS[0] % 34
    assert Path("out.csv").read_text().startswith(f"count,locked\n{first},1\n")
    assert np.array_equal(
        np.loadtxt("out.csv", delimiter=",", skiprows=1)[:, 0], COUNTS - COUNTS[0] + first
    )


def test_state_words(cli):
    words = words_from_phases(np.cumsum(np.append(0, COUNTS)) % 34, 17)
    Path("words.txt").write_text("".join("".join(map(str, word)) + "\n" for word in words))
    data = cli("unwrap", "words.txt", "--stages", 17, "-o", "out.npy", "--json").json
    assert (data["modulus"], data["locked_samples"], data["capture"]["holds"]) == (
        34,
        3000,
        "words",
    )
    assert np.ptp(np.load("out.npy")["count"] - COUNTS) == 0


def test_real_codes(cli):
    volts = 0.01 * COUNTS + 0.003
    np.save("volts.npy", (volts + 0.15) % 0.3 - 0.15)
    assert cli("unwrap", "volts.npy", "--modulus", "300m", "-o", "out.npy").status == 0
    assert np.ptp(np.load("out.npy")["count"] - volts) < 1e-9


def test_a_stretch_with_a_constant_of_its_own_is_listed(cli):
    np.save("codes.npy", (COUNTS + 17 * (np.arange(3000) >= 1000)) % 34)
    data = cli("unwrap", "codes.npy", "--modulus", 34, "-o", "out.npy", "--json").json
    early, late = data["stretches"]
    assert (early["start"], early["locked"], late["stop"], late["locked"]) == (0, False, 3000, True)
    assert data["untied_samples"] == early["stop"] == pytest.approx(990, abs=15)


def test_nothing_locked_is_a_failure_that_still_writes_the_rows(cli):
    np.save("noise.npy", np.random.default_rng(0).integers(0, 34, 80))
    run = cli("unwrap", "noise.npy", "--modulus", 34, "-o", "out.npy")
    assert run.status == 1 and "none locked" in run.out and len(np.load("out.npy")) == 80


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o out.csv", "--modulus --stages is required"),
        ("--modulus 20 -o out.csv", "more than the modulus of 20"),
        ("--modulus 0 -o out.csv", "above zero"),
        ("--stages 4 -o out.csv", "even number"),
        ("--modulus 34 -o out.wav", ".csv, .tsv or .npy"),
        ("--modulus 34 -o codes.npy", "is an input"),
    ],
)
def test_bad_input_leaves_no_file(cli, options, message):
    np.save("codes.npy", COUNTS % 34)
    run = cli("unwrap", "codes.npy", *options.split())
    assert run.status == 2 and message in run.err
    assert [path.name for path in Path().iterdir()] == ["codes.npy"]
