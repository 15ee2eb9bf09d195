"""Where things are: the shipped sources, the user's cache and the cores."""

import os
from pathlib import Path
from typing import Literal

import platformdirs


def shipped(folder: Literal["rtl", "spice", "testbenches"]) -> Path:
    """A folder of the project, inside the installed wheel or else in the checkout."""
    package = Path(__file__).resolve().parent
    installed = package / "_data" / folder
    return installed if installed.is_dir() else package.parents[1] / folder


def cache_dir(purpose: str) -> Path:
    """A folder in the user's cache, which `MODADC_CACHE` moves. It is safe to delete."""
    root = os.environ.get("MODADC_CACHE") or platformdirs.user_cache_dir("modadc")
    folder = Path(root) / purpose
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
