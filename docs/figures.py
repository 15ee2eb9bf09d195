"""Draw the tutorial's pictures: `python docs/figures.py [FOLDER]`, or `make figures`."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Polygon, Rectangle

import modadc
from modadc.converters.states import words_from_phases
from modadc.report.figure import COLOURS, new_figure, save_figure
from modadc.resources import shipped

BLUE, RED, GREEN = COLOURS[:3]


def draw_schematic(axes, word):
    stages, wire = len(word), {"color": "0.2", "linewidth": 1.2}
    axes.plot([-0.7, stages - 0.2, stages - 0.2, -0.7, -0.7], [0, 0, -0.9, -0.9, 0], **wire)
    axes.plot([-0.7, stages - 1], [0.9, 0.9], color=BLUE)
    axes.text(-0.7, 1.05, "the input is the supply: a + b·x volts", color=BLUE)
    for stage, bit in enumerate(word):
        corners = [(stage - 0.25, -0.27), (stage - 0.25, 0.27), (stage + 0.2, 0)]
        axes.add_patch(Polygon(corners, facecolor="white", edgecolor="0.2", zorder=3))
        axes.plot(stage + 0.25, 0, "o", color="0.2", markerfacecolor="white", markersize=5)
        axes.plot([stage, stage], [0.1, 0.9], color=BLUE, linewidth=1)
        axes.text(stage + 0.53, 0.12, bit, ha="center", fontsize=13, fontweight="bold")
        axes.text(stage, -0.58, f"stage {stage + 1}", ha="center", fontsize=9)
        if bit == word[stage - 1]:
            axes.add_patch(Polygon(corners, facecolor=RED, edgecolor="0.2", zorder=4))
            note = f"Stage {stage + 1} has input and output alike,\nso it switches next."
            axes.text(stages / 2 - 0.45, -1.1, note, color=RED, ha="center", va="top")
    axes.set(aspect="equal", ylim=(-1.8, 1.4))
    axes.axis("off")


def ring_figure(stages=5, shown=1):
    figure, (schematic, table) = new_figure(1, 2, (9, 4), width_ratios=[1.9, 1])
    phases = np.arange(2 * stages + 1)
    words = words_from_phases(phases, stages)
    draw_schematic(schematic, words[shown])
    schematic.set_title(f"A ring of {stages} inverters, at phase {shown}")
    table.imshow(words, cmap=ListedColormap(["white", "0.85"]), aspect="auto")
    for (row, stage), bit in np.ndenumerate(words):
        table.text(stage, row, bit, ha="center", va="center")
        if bit == words[row, stage - 1]:
            box = Rectangle((stage - 0.45, row - 0.45), 0.9, 0.9, fill=False, color=RED, lw=1.5)
            table.add_patch(box)
    table.set_yticks(phases, [*map(str, phases[:-1]), "0 again"])
    table.set_xticks(range(stages), [str(stage + 1) for stage in range(stages)])
    table.set(xlabel="stage", ylabel="phase", title=f"Its {2 * stages} state words")
    table.grid(False)
    return figure


def wrap_figure(design, counts):
    figure, (whole, kept) = new_figure(2, 1, (9, 5), sharex=True, height_ratios=[3, 1])
    modulus = design.modulus
    for fold in range(counts.min() // modulus, counts.max() // modulus + 1):
        whole.axhspan(fold * modulus, (fold + 1) * modulus, color="0.92" if fold % 2 else "white")
    whole.plot(counts, ".-", color=BLUE)
    whole.set(ylabel="count", title=f"What the ring does. Each stripe is one modulus, {modulus}")
    whole.grid(False)
    kept.plot(counts % modulus, ".-", color=RED, linewidth=0.5)
    kept.set(ylabel="code", xlabel="sample", yticks=[0, modulus - 1])
    kept.set_title(f"What the decoder gets: the count modulo {modulus}")
    return figure


def prediction_figure(design, counts):
    figure, (step, spread) = new_figure(1, 2, (9, 4.4), width_ratios=[1.5, 1])
    modulus, mean, taps = design.modulus, design.mean_count, len(design.predictor)
    predicted = mean + np.convolve(counts - mean, [0, *design.predictor])[: len(counts)]
    jumps = np.diff(counts, prepend=counts[0])
    now = 100 + int(np.argmax(jumps[100:200]))
    step.plot(range(-9, 0), counts[now - 9 : now], "o-", color=BLUE, label="counts so far")
    rivals = counts[now] + modulus * np.arange(-4, 3)
    step.plot(0 * rivals, rivals, "o", color=RED, mfc="white", label="counts that fit the new code")
    reach = {"yerr": modulus / 2, "color": GREEN, "capsize": 9, "markersize": 9}
    step.errorbar(0, predicted[now], fmt="x", label="prediction ± half the modulus", **reach)
    nearest = rivals[np.argmin(abs(rivals - counts[now - 1]))]
    for count, note in [(counts[now], "right"), (nearest, "numpy.unwrap")]:
        step.annotate(note, (0, count), (0.8, count), va="center", arrowprops={"arrowstyle": "->"})
    step.set(xlabel="sample, from the new one", ylabel="count", xlim=(-9.5, 4))
    step.set_xticks(range(-8, 1, 2))
    step.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False)

    style = {"bins": np.arange(-150.5, 151, 2), "density": True}
    spread.hist(jumps[taps:], color="0.6", label="guess: the last count", **style)
    spread.hist((counts - predicted)[taps:], color=GREEN, label="guess: the prediction", **style)
    spread.axvline(-modulus / 2, color=RED, linestyle="--", label="± half the modulus")
    spread.axvline(modulus / 2, color=RED, linestyle="--")
    spread.set(xlabel="error of the guess (counts)", ylabel="share of samples", yticks=[])
    spread.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    return figure


def draw(folder):
    curve = modadc.read_table(shipped("spice") / "tables" / "sky130.csv")
    design = modadc.design_ring(curve, 17, modadc.Spec(1e6, backoff=1.5))
    counts = modadc.Encoder(design).counts(modadc.gaussian(0, 20_000, design.spec.oversampling))
    save_figure(folder / "ring.png", ring_figure())
    save_figure(folder / "wrap.png", wrap_figure(design, counts[100:180]))
    save_figure(folder / "prediction.png", prediction_figure(design, counts))


if __name__ == "__main__":
    draw(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
