"""Results on disk, each under a digest of all that went into it."""

import functools
import hashlib
import io
import pickle
from pathlib import Path

import cloudpickle

from modadc.errors import InputError, warn
from modadc.files.atomic import replacing
from modadc.jobs.worker import Outcome
from modadc.resources import cache_dir


def digest(content: object) -> str:
    buffer = io.BytesIO()
    pickler = cloudpickle.Pickler(buffer, protocol=5)
    pickler.fast = True  # No memo, so equal values hash alike whether or not they are one object.
    try:
        pickler.dump(content)
    except (ValueError, RecursionError, pickle.PicklingError):  # It refers to itself.
        return hashlib.sha256(cloudpickle.dumps(content)).hexdigest()
    return hashlib.sha256(buffer.getbuffer()).hexdigest()


@functools.cache
def source_digest(part: str = "") -> str:
    """A digest of the package's code, or of one of its folders."""
    folder = Path(__file__).resolve().parents[1] / part
    return digest([path.read_bytes() for path in sorted(folder.rglob("*.py"))])


def load(folder: str, key: str) -> Outcome | None:
    try:
        outcome = pickle.loads((cache_dir(folder) / key).read_bytes())
    except Exception:  # Absent or damaged, in any of pickle's many ways: compute it again.
        return None
    return outcome if isinstance(outcome, Outcome) else None


def store(folder: str, key: str, outcome: Outcome) -> None:
    try:
        with replacing(cache_dir(folder) / key) as draft:
            draft.write_bytes(cloudpickle.dumps(outcome))
    except (OSError, InputError):
        warn("the cache cannot be written, so a rerun starts afresh; set MODADC_CACHE to a folder")
