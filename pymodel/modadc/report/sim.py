"""The report of `modadc sim`."""

from pathlib import Path

import numpy as np
import scipy.signal
from matplotlib.figure import Figure

from modadc.arrays import Flags, by_ring
from modadc.circuit.piece import Excerpt
from modadc.circuit.sampling import Sampled
from modadc.converters.curve import RateCurve
from modadc.design.model import Design
from modadc.fixed.state_decode import state_decode
from modadc.report.circuit import rate_figure, ring_figure
from modadc.report.figure import COLOURS, new_figure
from modadc.report.page import Section, write_page
from modadc.studies.cosim import Run
from modadc.studies.scaled import settings
from modadc.studies.verdict import Check
from modadc.units import format_quantity

_SHOWN_SAMPLES = 160


def _setting(design: Design) -> str:
    converter = f"N = {design.stages}" if design.stages else f"ideal, modulus {design.modulus}"
    spec = design.spec
    return (
        f"{converter}, B = {format_quantity(design.bandwidth_hz, 'Hz', 3)}, "
        f"L = {spec.oversampling:.3g}, p = {spec.taps}, k = {spec.smoother}, α = {design.alpha:.3g}"
    )


def waveform_figure(excerpt: Excerpt) -> Figure:
    figure = ring_figure(excerpt.time_s, excerpt.node_v, state_decode(excerpt.bits)[0])
    figure.axes[-1].set(xlabel="time (ns); dashed lines are sampling instants")
    for axes in figure.axes:
        for instant in excerpt.sample_times_s:
            axes.axvline(instant * 1e9, color="0.2", linestyle="--", linewidth=1)
    return figure


def counter_figure(excerpt: Excerpt) -> Figure:
    """The count above its copy, with a line for each bit."""
    figure, axes = new_figure(size=(9, 3.6))
    bits = excerpt.counter_v.shape[1] // 2
    wires = {"stage 1": excerpt.node_v[:, 0]}
    for k in range(bits):
        wires |= {
            f"count {k}": excerpt.counter_v[:, k],
            f"copy {k}": excerpt.counter_v[:, bits + k],
        }
    for row, (name, wire_v) in enumerate(wires.items()):
        colour = COLOURS[["count", "copy", "stage"].index(name.split()[0])]
        axes.plot(excerpt.time_s * 1e9, 0.75 * wire_v / excerpt.supply_v - row, color=colour)
    for instant in excerpt.sample_times_s:
        axes.axvline(instant * 1e9, color="0.2", linestyle="--", linewidth=1)
    axes.set_yticks(0.375 - np.arange(len(wires)), wires)
    axes.set(xlabel="time (ns); each wire is drawn as a share of the supply")
    return figure


def unwrap_figure(run: Run, acquire: Flags | None = None) -> Figure:
    """Of the first ring. A live start is shown whole, with `acquire` where its upper bits ran."""
    figure, (folded, unwrapped) = new_figure(2, 1, (9, 5), sharex=True, height_ratios=[1, 2.4])
    counts, found, naive = (by_ring(v)[0] for v in (run.counts, run.rtl.count, run.naive_counts()))
    peak = int(np.argmax(np.abs(np.diff(counts))))
    first = max(0, min(peak - _SHOWN_SAMPLES // 3, len(counts) - _SHOWN_SAMPLES))
    n = np.arange(len(counts))
    n = n[-3 * _SHOWN_SAMPLES :] if run.cold else n[first : first + _SHOWN_SAMPLES]
    folded.plot(n, counts[n] % run.design.modulus, ".-", linewidth=0.5, color="0.35")
    folded.set(ylabel=f"code (mod {run.design.modulus})")
    naive = naive[n] + counts[n[0]] - naive[n[0]]
    unwrapped.plot(n, naive, color="0.7", linewidth=1, label="numpy.unwrap")
    unwrapped.plot(n, counts[n], color=COLOURS[0], label="transitions in SPICE")
    right, unlocked = n[run.judged[n]], n[~run.judged[n]]
    unwrapped.plot(right, found[right], ".", color=COLOURS[1], label="count from the Verilog")
    if run.cold and acquire is not None:
        unwrapped.plot(unlocked, found[unlocked], "x", color="0.3", markersize=3, label="unlocked")
        shading = {"color": COLOURS[2], "alpha": 0.12, "linewidth": 0, "label": "upper bits on"}
        edges = unwrapped.get_xaxis_transform()
        unwrapped.fill_between(n, 0, 1, acquire[n], transform=edges, **shading)
    unwrapped.set(xlabel="sample", ylabel="count")
    unwrapped.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    return figure


def transistor_sections(run: Run, sampled: Sampled) -> list[Section]:
    excerpt, spec = sampled.excerpt, run.design.spec
    whose = " The figures show the first ring of the pair." * spec.pair
    sections = [
        Section(
            "Node waveforms and phase",
            "Two samples at transistor level. Q steps by one at each transition, modulo 2N."
            + " There is no hold, so the supply moves all the time." * spec.no_hold
            + whose,
            waveform_figure(excerpt),
        )
    ]
    if excerpt.counter_v.size:
        text = (
            "The same two samples. The count steps as stage 1 rises, and the copy as it falls. "
            "The counter shares the ring's supply."
        )
        sections.append(Section("The counter of turns", text, counter_figure(excerpt)))
    text = (
        f"The RTL sees only the state words of this run ({_setting(run.design)}). "
        "It is sampled fast because SPICE's time goes with the number of transitions."
    )
    if run.cold:
        text += (
            " It starts cold, on a signal with DC. The upper bits run only from one sample before "
            "each code that the decoder reads wide. A kick near the end wakes them again, if the "
            "record is long enough, and the decoder unlocks the rows around that."
        )
    return [*sections, Section("Folded and unwrapped", text, unwrap_figure(run, sampled.acquire))]


def scaling_section(design: Design, fast: Design) -> Section:
    given, ran = settings(design), settings(fast)
    return Section(
        "What was scaled",
        "The design's samples are too long for SPICE, so the transistors get a smaller and faster "
        "converter of the same kind, designed from their own f(V).",
        table=[["", "the design", "at transistor level"], *([k, given[k], ran[k]] for k in given)],
    )


def spectrum_figure(run: Run) -> Figure:
    figure, axes = new_figure(size=(9, 4))
    design, signal, reference = run.design, run.rtl.signal, run.float_signal()
    swing = run.counts @ [0.5, -0.5] if design.spec.pair else run.counts - design.mean_count
    traces = {
        "RTL output": signal,
        "counts less the input": swing / design.alpha - run.signal,
        "RTL output less the input": signal - run.signal,
        "RTL output less float": signal - reference,
    }
    for label, trace in traces.items():
        frequency, density = scipy.signal.welch(
            trace[run.steady], design.sample_rate_hz, ("kaiser", 20), 512, detrend=False
        )
        level = 10 * np.log10(np.maximum(density * design.bandwidth_hz, 1e-30))
        axes.plot(frequency[1:-1] / design.bandwidth_hz, level[1:-1], label=label)
    axes.set(xlabel="frequency / B", ylabel="density (dB against the input's)")
    axes.legend()
    return figure


def fixed_point_figure(run: Run) -> Figure:
    figure, axes = new_figure(size=(9, 3))
    n, reference = run.steady.start + np.arange(2 * _SHOWN_SAMPLES), run.float_signal()
    axes.plot(n, (reference - run.signal)[n], label="float less the input")
    axes.plot(n, (run.rtl.signal - reference)[n], label="RTL less float")
    axes.set(xlabel="sample", ylabel="error (σ)")
    axes.legend(ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    return figure


def write_report(
    path: Path, checks: list[Check], curve: RateCurve, sampled: Sampled, spice: Run, model: Run
) -> None:
    verdict = [["check", "result", "finding"], *([c.name, c.mark, c.finding] for c in checks)]
    noise = "no ring noise" if model.design.spec.noise.silent else "the design's ring noise"
    band = "has the design's spectrum" if model.design.spec.source else "is flat in band"
    sections = [
        Section("Verdict", table=verdict),
        scaling_section(model.design, spice.design),
        Section(
            "f(V)",
            "The rate of state transitions, from ngspice.",
            rate_figure(curve),
            [["provenance", ""], *curve.provenance.items()],
        ),
        *transistor_sections(spice, sampled),
        Section(
            "Spectrum",
            f"The converter model into the RTL ({_setting(model.design)}), with a Gaussian input "
            f"that {band}, and {noise}.",
            spectrum_figure(model),
        ),
        Section(
            "Fixed point against float",
            "The same run. What fixed point adds should be small beside the converter's own error.",
            fixed_point_figure(model),
        ),
    ]
    write_page(path, "modadc: from transistors to bit-exact Verilog", sections)
