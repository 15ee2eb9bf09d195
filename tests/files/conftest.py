import numpy as np
import pytest

from modadc.files.capture import Capture, CaptureOptions


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Write text, bytes or an array to a file. Hypothesis can share it between examples."""
    folder = tmp_path_factory.mktemp("files")

    def write(name, content):
        path = folder / name
        if isinstance(content, np.ndarray):
            np.save(path, content)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def codes_of(save):
    """The codes of a capture with this name and content, from a ring sampled at 10 MHz."""

    def read(name, content, stages=5, **options):
        capture = Capture(save(name, content), 2 * stages, stages, 1e7, CaptureOptions(**options))
        return capture.read().tolist()

    return read


@pytest.fixture(scope="session")
def ring_words():
    """The words that a ring shows, stage 1 first, as it makes `steps` transitions between them.

    It switches one inverter at a time, so it owes nothing to the decoder's formula.
    """

    def words(steps, stages=5):
        state = [index % 2 for index in range(stages)]
        seen = ["".join(map(str, state))]
        for count in steps:
            for _ in range(count):
                stage = next(i for i in range(stages) if state[i] == state[i - 1])
                state[stage] ^= 1
            seen.append("".join(map(str, state)))
        return seen

    return words


@pytest.fixture
def tiny_blocks(monkeypatch):
    """Make every boundary between blocks fall inside even a small file."""
    monkeypatch.setattr("modadc.files.text.lines._BLOCK_CHARACTERS", 97)
    monkeypatch.setattr("modadc.files.sizes.BLOCK_ROWS", 7)
