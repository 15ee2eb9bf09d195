"""Progress of long work, on standard error."""

import sys

from tqdm import tqdm


def progress(label: str, total: int | None = None, unit: str = "it") -> tqdm:
    """A bar, for use in `with`. It appears only once the work has taken a while.

    In a log, where each refresh stays for good, it appears later and refreshes seldom.
    """
    terminal = sys.stderr.isatty()
    return tqdm(
        desc=label,
        total=total,
        unit=unit,
        unit_scale=(total or 0) >= 10_000,
        leave=False,
        delay=0.5 if terminal else 2,
        mininterval=0.1 if terminal else 2,
    )
