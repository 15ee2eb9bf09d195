"""Captures with no design, whose codes may be any real numbers."""

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from modadc.errors import InputError
from modadc.files.capture import Capture
from modadc.files.rows import write_rows

REAL = [-0.75, 0.5, -1.0, 0.0, 0.625, 0.25]


@pytest.mark.parametrize(
    ("text", "codes", "rate_hz"),
    [
        ("".join(f"{value}\n" for value in REAL), REAL, None),
        ("y\n" + "".join(f"{value:.4f}\n".replace(".", ",") for value in REAL), REAL, None),
        ("t (ms);y\n" + "".join(f"{k};{value:e}\n" for k, value in enumerate(REAL)), REAL, 1e3),
        ("-8\n-1\n7\n40\n", [-8, -1, 7, 40], None),
        ("3.0\n-1.0\n", [3, -1], None),
        ("3\n20\n" * 300 + "0.5\n", [3, 20] * 300 + [0.5], None),
        ("0a\n0f\n03\n", [10, 15, 3], None),
        ("0x0A\n0x03\n", [10, 3], None),
    ],
    ids=range(8),
)
def test_text(save, text, codes, rate_hz):
    capture = Capture(save("c.csv", text), 16, real=True)
    found = capture.read()
    assert (found.tolist(), found.dtype) == (codes, np.array(codes).dtype)
    assert capture.sample_rate_hz == rate_hz


def test_binary_files(tmp_path):
    np.save(tmp_path / "c.npy", np.float32(REAL))
    savemat(tmp_path / "c.mat", {"folded": REAL, "Fs": 8000})
    soundfile.write(tmp_path / "c.wav", REAL, 8000, "PCM_16")
    for name, rate_hz in [("c.npy", None), ("c.mat", 8000), ("c.wav", 8000)]:
        capture = Capture(tmp_path / name, 1.75, real=True)
        assert (capture.read().tolist(), capture.sample_rate_hz) == (REAL, rate_hz)
    whole = Capture(tmp_path / "c.wav", 65536, real=True).read()
    assert whole.dtype == np.int64 and whole.tolist() == [32768 * value for value in REAL]


@pytest.mark.parametrize("text", ["1.5\nnan\n2\n", "1\nnan\n2\n", "-1\n1?\n2\n"])
def test_what_is_no_number_is_refused_with_its_line(save, text):
    with pytest.raises(InputError, match="line 2"):
        Capture(save("c.csv", text), 2.5, real=True).read()


@pytest.mark.parametrize(("kind", "text"), [(int, "3,1\n-2,0\n"), (float, "3.0,1\n-2.0,0\n")])
def test_rows_of_counts_alone(tmp_path, kind, text):
    rows = np.array([(3, True), (-2, False)], [("count", kind), ("locked", bool)])
    write_rows(tmp_path / "r.csv", rows)
    write_rows(tmp_path / "r.npy", rows)
    assert (tmp_path / "r.csv").read_text() == "count,locked\n" + text
    assert np.array_equal(np.load(tmp_path / "r.npy"), rows)
