"""A weighted sum of signed words as shifts and additions, in the pieces that its Verilog needs."""

from collections.abc import Sequence
from dataclasses import dataclass

from modadc.design.digits import signed_digits


@dataclass(frozen=True)
class ConstantSum:
    words: int
    word_bits: int
    bias: int
    bits: int
    """Of the sum, which no words can overflow."""
    constant: int
    wires: list[tuple[str, int, str]]
    """The name, width and value of each."""
    lines: list[tuple[list[str], str]]
    """The terms of one tap, and a comment."""


def _spelled(digits: list[tuple[int, int]]) -> str:
    text = " ".join(f"{'+' if sign > 0 else '-'} {1 << place}" for sign, place in digits)
    return text.removeprefix("+ ")


def constant_sum(taps: Sequence[int], bias: int, word_bits: int) -> ConstantSum:
    """bias + Σ taps[n]·word[n]. Two words whose taps are equal are added first, if that pays."""
    half = 1 << word_bits - 1
    bits = max(word_bits + 1, (abs(bias) + half * sum(map(abs, taps))).bit_length()) + 1
    constant, wires, lines = bias - half * sum(taps), [], []
    waiting = [n for n, tap in enumerate(taps) if tap]
    for n in waiting or [0]:  # A block that reads nothing would never run.
        top, rest = word_bits * (n + 1) - 1, f"words_i[{word_bits * n}+:{word_bits - 1}]"
        wires.append((f"word_{n}", word_bits, f"{{~words_i[{top}], {rest}}}"))
    while waiting:
        n = waiting.pop(0)
        name, width, digits = f"word_{n}", word_bits, signed_digits(taps[n])
        twin = next((other for other in reversed(waiting) if taps[other] == taps[n]), None)
        if twin is not None and len(digits) > 1:
            waiting.remove(twin)
            name, width = f"words_{n}_{twin}", word_bits + 1
            wires.append((name, width, f"{{1'b0, word_{n}}} + {{1'b0, word_{twin}}}"))
        terms = []
        for sign, place in digits:
            constant -= (sign < 0) * ((1 << width) - 1 << place)
            terms.append(f"({{{bits - width}'b0, {'~' * (sign < 0)}{name}}} << {place})")
        lines.append((terms, f"{taps[n]}" + f" = {_spelled(digits)}" * (len(digits) > 1)))
    return ConstantSum(len(taps), word_bits, bias, bits, constant % (1 << bits), wires, lines)
