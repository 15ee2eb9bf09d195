"""However a netlist is spelt, it gives the f of the same circuit in plain ngspice."""

import random
import re

import pytest

from modadc.circuit import prune

from .decks import CELLS, MODELS, PLAIN, SUPPLY, by_ngspice, close, loop

LOADED = CELLS.replace("c1 out 0 30f", "c1 out 0 {}", 1).format
# Each is the plain ring at 2 V, with the words that the user must be told.
SAME_RING = {
    "dollar": (MODELS.replace(" kp=150u", " $measured\n+ kp=150u") + CELLS + PLAIN, ""),
    "slashes": (MODELS.replace(" kp=150u", "//measured\n+ kp=150u") + CELLS + PLAIN, ""),
    "star": (
        MODELS.replace(" kp=150u", " * it's low\n+ kp=150u") + LOADED("30f *wire") + PLAIN,
        "",
    ),
    "star product": (".param u=10f c=3 * u * the load\n" + MODELS + LOADED("{c}") + PLAIN, ""),
    "macro": (MODELS + CELLS.replace(".subckt", ".MACRO").replace(".ends", ".EOM") + PLAIN, ""),
    "0p03": (MODELS + LOADED("0p03") + PLAIN, "0p03 is read as 0.03p"),
    "2v0": (MODELS + CELLS + "vs 2v0 0 2v0\n" + loop(5, "2v0 0 not"), "2v0 is read as 2.0,"),
    "ammeter": (MODELS + CELLS + "vs rail 0 2\nvm vdd rail 0\n" + loop(), ""),
    "upside down": (MODELS + CELLS + "vs 0 vdd -2\n" + loop(), ""),
    "two parts": (MODELS + CELLS + "v1 vdd mid 1.5\nv2 mid 0 dc 0.5\n" + loop(), ""),
    "ramp": (MODELS + CELLS + "vs vdd 0 pwl(0 0 1u 2)\n" + loop(), ""),
    "sensed": (MODELS + CELLS + PLAIN + "f1 copy 0 vs 1\nr1 copy 0 1k\n", ""),
    "ground source": (MODELS + CELLS + "vs vdd vss 2\nvg vss 0 0\n" + loop(5, "vdd vss not"), ""),
    "gnd!": (MODELS + CELLS + "vs vdd! gnd! 2\n" + loop(5, "vdd! gnd! not"), "tied to ground"),
    "floating": (MODELS + CELLS + "vs vdd vss 2\nrg vss 0 1m\n" + loop(5, "vdd vss not"), ""),
    "every ic 0": (MODELS + LOADED("30f ic=0") + PLAIN + ".tran 1p 9n uic\n", ""),
    "inner supply": (MODELS + CELLS + f".subckt all a5\n{PLAIN}.ends\nx0 out all\n", ""),
    "stale start": (MODELS + CELLS + PLAIN + ".ic v(error)=0\n", "no such node"),
    "misspelt": (MODELS.replace("kp=60u", "kp=60u gama=1") + CELLS + PLAIN, "gama"),
    "altermod": (MODELS + CELLS + PLAIN + ".control\naltermod n vto=1\n.endc\n", "altermod n"),
    "hidden alter": (MODELS + CELLS + PLAIN + "*# alter vs 1\n", "`alter vs 1` is not run"),
    "later runs": (MODELS + CELLS + PLAIN + ".alter\nc9 a1 0 1p\n.end\n", ".alter and what"),
    "notes": (MODELS + CELLS + PLAIN + ".end\nRan it on Friday\n", "below .end is left out"),
    "below the end": (MODELS + CELLS + SUPPLY + ".end\n" + loop(), "is read as ngspice reads"),
    "rejected spare": (MODELS + CELLS + PLAIN + ".param spare={absent}\n", "absent"),
}


@pytest.mark.parametrize("kind", SAME_RING)
def test_another_spelling_gives_the_same_ring(run, plain_hz, kind):
    text, words = SAME_RING[kind]
    found = run(text, head="* a ring\n")
    assert (found.ring.stages, found.ring.found.level, found.rate_hz) == (5, 2, close(plain_hz))
    assert words in found.said if words else not found.said


@pytest.mark.parametrize(
    ("title", "body"),
    [
        ("Vary vdd 0 to 2 V", PLAIN),
        ("C9 a1 0 1p", PLAIN),
        ("vs vdd 0 2", loop()),
        ("x1 a5 a1 vdd 0 not", SUPPLY + loop(first=2)),
    ],
)
def test_the_first_line_is_a_title_unless_the_circuit_lacks_it(run, plain_hz, title, body):
    assert run(body, head=f"{title}\n{MODELS}{CELLS}").rate_hz == close(plain_hz)


@pytest.mark.parametrize("line", [".temp=100", ".TEMP = 100", ".param t=100\n.temp {t}"])
def test_the_temperature_is_passed_on(run, tmp_path, line):
    assert run(f"{PLAIN}{line}\n").rate_hz == close(by_ngspice(tmp_path, f"{PLAIN}.temp 100\n"))


def test_random_terms_are_pointed_out_unless_a_seed_is_given_or_they_are_off(run):
    noisy = f"{PLAIN}.param on=1\nc9 a1 0 {{20f+on*agauss(0,2f,1)}}\n"
    assert "one draw" in run(noisy).said
    assert not run(noisy, mismatch_seed=3).said
    assert not run(noisy.replace("on=1", "on=0")).said


def test_a_pruning_that_changes_f_is_caught_and_undone(run, monkeypatch, plain_hz):
    assert "same f unpruned, at 2 V" in run(PLAIN).ring.provenance["check"]
    used_only = prune.used_only
    monkeypatch.setattr(prune, "used_only", lambda lines: [*used_only(lines), "c9 a1 0 1f"])
    found = run(PLAIN)
    assert (found.rate_hz, "f changes without" in found.said) == (close(plain_hz), True)


def rewritten(rng):
    """The plain ring, flat at first, in a random spelling and arrangement."""
    nodes = rng.sample(["7", "out", "N_3", "q[2]", "net12", "a_9#", "x/y", "1p8", "error"], 5)
    parameters = []

    def value(number):
        if rng.random() < 0.5:
            return rng.choice([f"{number:g}", f"{number * 1e6:.10g}u", f"{number:e}"])
        parameters.append(f".param k{len(parameters)}={number / 4:g}")
        return rng.choice(["{{4 * k{}}}", "'k{} * 4'", "{{ k{}/0.25 }}"]).format(
            len(parameters) - 1
        )

    blocks = [[line] for line in MODELS.splitlines()]
    devices = [[f"vs rail 0 {rng.choice(['', 'dc ', 'dc='])}{value(2)}"]]
    for k, (a, y) in enumerate(zip(nodes, nodes[1:] + nodes[:1], strict=True)):
        low, high = (" ".join(rng.sample([y, rail], 2)).split() for rail in ("0", "rail"))
        stage = [
            f"mn{k} {low[0]} {a} {low[1]} 0 n w={value(2e-6)} l=1u",
            f"mp{k} {high[0]} {a} {high[1]} rail p l={value(1e-6)} w=5u",
            f"c{k} {y} {rng.choice(['0', 'gnd'])} {value(30e-15)}",
        ]
        for level in range(rng.randrange(3)):
            ports = " ".join(rng.sample([a, y, "rail"], 3))
            blocks.append([f".subckt s{k}{level} {ports}", *rng.sample(stage, len(stage)), ".ends"])
            stage = [f"x{k}{level} {ports} s{k}{level}"]
        devices += [[line] for line in stage]
    blocks += [
        *devices,
        *([line] for line in parameters),
        [".model spare d is=1f"],
        [".tran 1p 9n"],
    ]
    rng.shuffle(blocks)
    lines = []
    for line in (line for block in blocks for line in block):
        words = re.findall(r"(?:\{.*?\}|'.*?'|\S)+", rng.choice([str.upper, str.lower, str])(line))
        for index, word in enumerate(words):
            if index and rng.random() < 0.85:
                lines[-1] += rng.choice([" ", "  ", "\t"]) + word
                continue
            if lines and rng.random() < 0.4:
                lines[-1] += rng.choice(
                    [" $ w=9", " $was 3", ";c9 a b 1", " // old one", " * the 1st"]
                )
            lines += rng.choice([[], [], [""], ["* .end"]])
            lines.append(rng.choice(["+ ", "+", "  + "]) + word if index else word)
    return "\n".join([*lines, rng.choice(["", ".end"]), ""])


@pytest.mark.parametrize("seed", range(25))
def test_rewriting_a_deck_does_not_change_f(run, plain_hz, seed):
    found = run(rewritten(random.Random(seed)), head="Five inverters\n")
    assert (found.ring.stages, found.rate_hz, found.said) == (5, close(plain_hz), "")
    assert found.rate_hz == close(run(PLAIN).rate_hz, 1e-5)
