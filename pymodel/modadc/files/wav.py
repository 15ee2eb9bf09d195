"""WAV files, through libsndfile."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from modadc.arrays import Floats
from modadc.errors import InputError, warn
from modadc.files import sizes
from modadc.files.text.lines import FilePath
from modadc.metrics.lock import LockedRuns
from modadc.progress import progress

FULL_SCALE = 8.0
"""The decoded signal that is written as 1.0, in σ: a design's input plays at −18 dBFS."""

_LOCKED = "modadc locked rows"


def is_wav(path: FilePath) -> bool:
    sizes.check_file(path)
    with Path(path).open("rb") as file:
        return file.read(12)[8:] == b"WAVE" or Path(path).suffix.lower() == ".wav"


class WavFile:
    def __init__(self, path: FilePath) -> None:
        self.path = path
        with self._open() as file:
            self.rows: int = file.frames
            self.sample_rate_hz = float(file.samplerate)
            self.names = [""] * file.channels
            pcm = re.fullmatch(r"PCM_[SU]?(\d+)", file.subtype)
            self.full_scale = 2 ** (int(pcm[1]) - 1) if pcm else 1
            """The integer that is read as 1."""
            note = re.fullmatch(rf"{_LOCKED} (\d+):(\d+)", file.comment)
            short = re.search(r"(?m)^data : (\d+) \(should be (\d+)\)", file.extra_info)
        self.locked = range(int(note[1]), int(note[2])) if note else None
        """The longest locked stretch, in a file that `decode` wrote with some rows unlocked."""
        # A program that writes to a pipe cannot know the length, and puts the largest there.
        if short and int(short[2]) < int(short[1]) < 0x7FFF0000:
            raise InputError(
                f"{path} is cut off: it has {int(short[2]):,} of its {int(short[1]):,} bytes of "
                "sound; copy or export it again"
            )
        if not self.rows:
            raise InputError(f"{path} is empty; export it again")

    def length(self, columns: Sequence[int]) -> int:
        return self.rows

    def blocks(self, columns: Sequence[int]) -> Iterator[tuple[int, list[Floats]]]:
        """Yield the index of a block's first row, and its channels, with full scale at 1."""
        with self._open() as file, progress(Path(self.path).name, self.rows, " rows") as bar:
            first = 0
            while len(block := file.read(sizes.BLOCK_ROWS, always_2d=True)):
                yield first, [block[:, column] for column in columns]
                first += len(block)
                bar.update(len(block))

    def _open(self) -> soundfile.SoundFile:
        try:
            return soundfile.SoundFile(os.fsencode(self.path))
        except soundfile.LibsndfileError as error:
            raise InputError(
                f"{self.path} is no WAV file, or is cut off ({error.error_string.rstrip('.')}); "
                "export it again as PCM or float WAV"
            ) from None


class WavWriter:
    """Writes the `signal` field of decoded rows as 32-bit floats, muted where not `locked`."""

    def __init__(self, draft: Path, path: FilePath, sample_rate_hz: float | None) -> None:
        if sample_rate_hz is None or not 1 <= sample_rate_hz <= 1e9:
            raise InputError(
                f"cannot write {path}: WAV needs a sample rate from 1 Hz to 1 GHz; write .npy "
                "or .csv"
            )
        self._draft, self._path, self._rate = draft, path, round(sample_rate_hz)
        if abs(self._rate / sample_rate_hz - 1) > 1e-6:
            warn(f"{path} says {self._rate} Hz for {sample_rate_hz:.9g} Hz: WAV holds whole rates")
        self._file: soundfile.SoundFile | None = None
        self._runs = LockedRuns()

    def write(self, block: NDArray[Any]) -> None:
        if "signal" not in (block.dtype.names or ()):
            raise InputError(f"cannot write {self._path}: WAV is for a decoded signal")
        signal = block["signal"].reshape(len(block), -1) / FULL_SCALE
        locked = np.asarray(block["locked"].reshape(len(block), -1).all(axis=1))
        self._runs.add(locked)
        try:
            if self._file is None:
                self._file = self._create(self._draft, signal.shape[1], "WAV")
            if (
                self._file.format == "WAV"
                and 4 * self._runs.rows * signal.shape[1] > sizes.WAV_BYTES
            ):
                self._file = self._as_rf64(self._file)
            self._file.write(np.where(locked[:, None], signal, 0).astype(np.float32))
        except (soundfile.SoundFileError, AssertionError):  # soundfile asserts a whole write.
            raise self._disk_full() from None

    def _create(self, path: Path, channels: int, form: str) -> soundfile.SoundFile:
        return soundfile.SoundFile(
            os.fsencode(path), "w", self._rate, channels, "FLOAT", None, form
        )

    def _as_rf64(self, full: soundfile.SoundFile) -> soundfile.SoundFile:
        """Plain WAV ends at 4 GiB. Go on in its 64-bit form, which fewer programs read."""
        full.close()
        with soundfile.SoundFile(os.fsencode(self._draft)) as earlier:
            self._draft.unlink()
            longer = self._create(self._draft, earlier.channels, "RF64")
            while len(block := earlier.read(sizes.BLOCK_ROWS, "float32")):
                longer.write(block)
        return longer

    def close(self) -> None:
        if self._file is None:
            raise InputError(f"cannot write {self._path}: there is no sample to put in it")
        longest = self._runs.longest
        if self._runs.unlocked:
            self._file.comment = f"{_LOCKED} {longest.start}:{longest.stop}"
        self._file.close()
        # libsndfile does not report a failure to write the end of a file.
        written = WavFile(self._draft)
        if written.rows != self._runs.rows or (self._runs.unlocked and written.locked != longest):
            raise self._disk_full()

    def abandon(self) -> None:
        if self._file is not None:
            self._file.close()

    def _disk_full(self) -> InputError:
        return InputError(
            f"cannot write {self._path}: the disk seems to be full. Any earlier file of that name "
            "is unchanged; free some space or choose another place"
        )
