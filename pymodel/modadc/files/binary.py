"""The binary files that hold columns of numbers. Each has `names`, `length` and `blocks`."""

from modadc.files.matlab import MatFile, is_matlab
from modadc.files.npy import NpyFile, is_npy
from modadc.files.text.lines import FilePath
from modadc.files.wav import WavFile, is_wav

BinaryFile = NpyFile | WavFile | MatFile
READERS: dict[str, type[BinaryFile]] = {"npy": NpyFile, "wav": WavFile, "mat": MatFile}


def binary_format(path: FilePath) -> str | None:
    tests = {"npy": is_npy, "wav": is_wav, "mat": is_matlab}
    return next((name for name, test in tests.items() if test(path)), None)
