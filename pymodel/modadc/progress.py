"""Progress of long work, on standard error."""

import sys

from tqdm import tqdm

LOG_INTERVAL_S = 10


class _Log:
    """Turns each redrawing of a bar into a line, and drops the erasing."""

    def write(self, text: str) -> None:
        if line := text.strip():
            print(line, file=sys.stderr, flush=True)


def progress(label: str, total: int | None = None, unit: str = "it") -> tqdm:
    """A bar, for use in `with`. It appears only once the work has taken a while.

    Where standard error is no terminal, it is a plain line now and then.
    """
    style: dict[str, object] = {"delay": 0.5}
    if not sys.stderr.isatty():
        pace = {"delay": LOG_INTERVAL_S, "mininterval": LOG_INTERVAL_S, "miniters": 1}
        style = {"file": _Log(), "ncols": 0, "position": 0, **pace}
    scaled = (total or 0) >= 10_000
    return tqdm(desc=label, total=total, unit=unit, unit_scale=scaled, leave=False, **style)
