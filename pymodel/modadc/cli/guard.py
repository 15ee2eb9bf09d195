"""Keep every command from overwriting its own inputs.

An argument is an output if it is called `output`, `plot` or `deck`, or ends in `_output`. Any other
that names a file is an input, and so is each file that is opened later. No command need do more.
"""

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path

from modadc.errors import InputError
from modadc.files.atomic import guarding, note_input, same_file

_OUTPUTS = ("output", "plot", "deck")
# Any write is checked as it is made. These come only after long work, or from an outside tool.
_IN_FOLDER = {
    "sim": ("table.csv", "report.html", "mismatch.vcd"),
    "sim-long": ("design.json", "report.html", "mismatch.vcd"),
    "corners": ("corners.csv", "report.html", "tables/*.csv"),
    "explore": ("points.csv", "report.html", "design.json", "*-chip.json"),
    "verify": ("report.html", "results.xml", "waves.vcd"),
    "synth": ("pins.json", "report.json", "script.ys", "*.log", "*.v"),
}


@contextmanager
def sparing_inputs(parser: argparse.ArgumentParser, args: argparse.Namespace) -> Iterator[None]:
    """Run a command under the guard, once its arguments are known not to clash."""
    inputs, outputs = [], []
    for action in parser._actions:
        value = getattr(args, action.dest, None)
        for each in value if isinstance(value, list | tuple) else [value]:
            if not isinstance(each, str | Path) or action.choices:
                continue
            if action.dest in _OUTPUTS or action.dest.endswith("_output"):
                outputs.append(((action.option_strings or [action.dest])[-1], each))
            elif os.path.isfile(each):  # noqa: PTH113 (Path's raises on a very long text)
                inputs.append(each)
    for (first, path), (second, other) in combinations(outputs, 2):
        if same_file(path, other):
            raise InputError(f"{first} and {second} both name {path}; give each a file of its own")
    planned = [path for _, path in outputs]
    if getattr(args, "output", None):
        patterns = _IN_FOLDER.get(args.command, ())
        planned += [path for pattern in patterns for path in Path(args.output).glob(pattern)]
    with guarding(planned):
        for path in inputs:
            note_input(path)
        yield
