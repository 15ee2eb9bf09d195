"""What instruments and simulators write around their samples."""

import re
from collections.abc import Mapping
from contextlib import suppress

from modadc.files.text import cells

# The names of settings, as `cells.name_key` gives them.
_INTERVAL = re.compile(
    r"(sampl(e|ing)|time|t|x)(interval|period|inc|increment|step)|increment|dt|ts|deltax"
    r"|hresolution"
)
_RATE = re.compile(r"(analog)?sampl(e|ing)(rate|freq|frequency)|fs|fsample")


def stated_rate(settings: Mapping[str, str]) -> float | None:
    """The sample rate that a file's settings give, as a rate or as an interval."""
    for heading, text in settings.items():
        name, written = cells.split_name(heading)
        for pattern, unit, power in ((_INTERVAL, "s", -1), (_RATE, "Hz", 1)):
            if pattern.fullmatch(cells.name_key(name)):
                with suppress(ValueError):
                    number = re.sub(r"(?i)^\w+:|\s*sa?(mples)?/s$", "", text)
                    digits, suffix = cells.split_number(number, "." if "." in number else ",")
                    suffix = suffix or written
                    scale = cells.unit_scale(suffix, unit) or cells.unit_scale(suffix + unit, unit)
                    if scale and 1e-30 < float(digits) < 1e30:
                        return float(f"{(float(digits) * scale) ** power:.10g}")
    return None
