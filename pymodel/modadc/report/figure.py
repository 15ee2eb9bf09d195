"""Figures in one style, drawn without a screen."""

import os
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from modadc.errors import InputError
from modadc.files.atomic import replacing

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (8, 4), **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, as `subplots` returns them."""
    figure = Figure(figsize=size, dpi=110, layout="constrained")
    axes = figure.subplots(rows, columns, **options)
    for each in figure.axes:
        each.set_prop_cycle(color=COLOURS)
        each.grid(alpha=0.25)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save_figure(path: str | os.PathLike[str], figure: Figure) -> None:
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"cannot draw into {path}; end the name in .png, .pdf or .svg")
    with replacing(path) as draft:
        figure.savefig(draft)
