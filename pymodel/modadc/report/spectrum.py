"""A tone's spectrum, with its harmonics, its band and its figures."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from modadc.arrays import Floats
from modadc.files.atomic import legible
from modadc.metrics.tone import Tone
from modadc.report.figure import COLOURS, new_figure
from modadc.units import format_quantity

_MOST_POINTS = 4096


def spectrum_figure(tone: Tone, title: str = "") -> Figure:
    figure, axes = new_figure(size=(9, 4.5))
    draw_spectrum(axes, tone)
    axes.set_title(legible(title), parse_math=False)
    return figure


def draw_spectrum(axes: Axes, tone: Tone) -> None:
    """A sample rate of 1 is taken as unknown, and frequencies are then in cycles a sample."""
    bin_hz, nyquist_hz = tone.sample_rate_hz / tone.samples, tone.sample_rate_hz / 2
    # A band or a tone in the first twentieth would be lost on a linear axis.
    logarithmic = min(tone.bandwidth_hz, 5 * tone.frequency_hz) < nyquist_hz / 20
    level = 10 * np.log10(np.maximum(tone.spectrum, 1e-35))
    bins, peaks = _peaks(level, logarithmic)
    axes.plot(bins * bin_hz, peaks, color=COLOURS[0], linewidth=0.7)
    if logarithmic:
        axes.set_xscale("log")
    axes.set_xlim(bin_hz if logarithmic else 0, nyquist_hz)
    quiet = np.percentile(level[: int(tone.bandwidth_hz / bin_hz) + 1], 10)
    axes.set_ylim(10 * math.floor(quiet / 10) - 10, max(level.max(), 0) + 12)
    if tone.bandwidth_hz < nyquist_hz:
        axes.axvspan(tone.bandwidth_hz, nyquist_hz, color=COLOURS[7], alpha=0.18, linewidth=0)

    for harmonic in tone.harmonics:
        _mark(axes, harmonic.frequency_hz, harmonic.level_dbc, str(harmonic.order), COLOURS[1])
    if all(harmonic.frequency_hz != tone.spur_hz for harmonic in tone.harmonics):
        _mark(axes, tone.spur_hz, -tone.sfdr_db, "spur", COLOURS[3])
    inward = "right" if tone.frequency_hz > nyquist_hz / 2 else "left"
    _mark(axes, tone.frequency_hz, 0, frequency_text(tone, tone.frequency_hz), COLOURS[2], inward)
    axes.text(
        1.02,
        1,
        "\n".join(f"{name:<5}{value:>11}" for name, value in figures(tone)),
        transform=axes.transAxes,
        verticalalignment="top",
        family="monospace",
        linespacing=1.6,
    )
    if tone.sample_rate_hz != 1:
        axes.xaxis.set_major_formatter(EngFormatter(unit="Hz"))
    axes.set_xlabel("frequency" if tone.sample_rate_hz != 1 else "cycles a sample")
    axes.set_ylabel("power in a bin (dBc)")


def figures(tone: Tone) -> list[tuple[str, str]]:
    """The names and values that people read."""
    return [
        ("SNDR", f"{tone.sndr_db:.2f} dB"),
        ("SNR", f"{tone.snr_db:.2f} dB"),
        ("SFDR", f"{tone.sfdr_db:.2f} dB"),
        ("THD", f"{tone.thd_db:.2f} dB" if tone.harmonics else "no harmonic"),
        ("ENOB", f"{tone.enob:.2f} bits"),
        ("band", frequency_text(tone, tone.bandwidth_hz)),
    ]


def frequency_text(tone: Tone, frequency_hz: float) -> str:
    if tone.sample_rate_hz == 1:
        return f"{frequency_hz:.5g} fs"
    return format_quantity(frequency_hz, "Hz", 5)


def _mark(
    axes: Axes, frequency_hz: float, level_db: float, text: str, colour: str, align: str = "center"
) -> None:
    axes.plot(frequency_hz, level_db, "o", color=colour, markersize=4)
    axes.annotate(
        text,
        (frequency_hz, level_db),
        (0, 5),
        textcoords="offset points",
        ha=align,
        bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
        color=colour,
    )


def _peaks(level: Floats, logarithmic: bool) -> tuple[Floats, Floats]:
    """The highest of each run of bins, so that a long record draws fast and loses no spur."""
    space = np.geomspace if logarithmic else np.linspace
    starts = np.unique(np.rint(space(1, len(level) - 1, _MOST_POINTS)).astype(int))
    return starts.astype(float), np.maximum.reduceat(level, starts)
