"""What a capture's values mean: their radix, and whether they are codes or state words."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modadc.arrays import Flags
from modadc.errors import InputError
from modadc.files.capture.source import Request, Source, as_text
from modadc.files.text import cells
from modadc.files.text.buses import leaf
from modadc.files.text.lines import quoted
from modadc.fixed.readout import read_phases

UNKNOWN = -(2**63)
"""The value of a sample with an x or a z in it."""

_DIGITS = {2: "[01]+", 8: "[0-7]+", 10: r"\d{1,100}", 16: r"[\da-f]+"}


class BadValue(ValueError):
    """Says what is wrong with the value at `row`; the reader adds the place."""

    def __init__(self, why: str, row: int = 0) -> None:
        super().__init__(why)
        self.row = row


@dataclass(frozen=True)
class Notation:
    """`digits` is the length that every binary value must have, or 0 if any will do.

    `real` codes are decimal numbers of any size and sign.
    """

    request: Request
    holds: str
    radix: int
    digits: int = 0
    reverse: bool = False
    real: bool = False

    def read(self, values: NDArray[Any]) -> tuple[NDArray[Any], Flags | None]:
        """Codes or phases, and for state words which were illegal."""
        if self.real:
            return _reals(values), None
        plain = values.dtype.kind in "iu" and self.holds != "words" and not self.reverse
        if plain and values.min() >= 0 and values.max() < self.request.modulus:
            return values.astype(np.int64, copy=False), None
        # A capture has few distinct values, so each is read once.
        listed = values.tolist()
        distinct = {value: index for index, value in enumerate(dict.fromkeys(listed))}
        numbers = []
        for value in distinct:
            try:
                numbers.append(self.number(value))
            except BadValue as error:
                raise BadValue(str(error), listed.index(value)) from None
        rows = np.fromiter(map(distinct.__getitem__, listed), np.intp, len(listed))
        if self.holds != "words":
            return np.array(numbers, np.int64)[rows], None
        known = np.array([number != UNKNOWN for number in numbers])
        text = "".join(f"{max(number, 0):0{self.request.word_bits}b}" for number in numbers)
        bits = np.frombuffer(text.encode(), np.uint8).reshape(len(numbers), -1) & np.uint8(1)
        phases, illegal = read_phases(self.request.readout, bits)
        return np.where(known, phases, UNKNOWN)[rows], (illegal & known)[rows]

    def number(self, value: str | float) -> int:
        """A code, or a state word with stage 1 in its top bit."""
        request = self.request
        number = _integer(value, self.radix, self.digits)
        if number is None:
            return UNKNOWN
        shown = quoted(value.strip()) if isinstance(value, str) else str(value)
        words = self.holds == "words"
        width = request.readout.bits if words else self.digits or request.code_bits
        if self.reverse and 0 <= number < 1 << width:
            number = int(f"{number:0{width}b}"[::-1], 2)
        if words and not 0 <= number < 1 << width:
            raise BadValue(f"{shown} is no word of {width} bits; check the design and --radix")
        if not words and not 0 <= number < request.modulus:
            raise BadValue(
                f"{shown} is beyond the modulus: {self.holds} run from 0 to {request.modulus - 1}; "
                "check that the design belongs to this capture, and --column, --holds and --radix"
            )
        return number

    def fits(self, value: str | float) -> bool:
        try:
            number = self.number(value)
        except BadValue:
            return False
        readout = self.request.readout
        return self.holds != "words" or _is_legal(number >> 2 * readout.turn_bits, readout.stages)


class _Head:
    """The first values of a capture, and how they are written."""

    def __init__(self, values: NDArray[Any]) -> None:
        self.tally = Counter(value for value in values[:4096].tolist() if not is_unknown(value))
        self.texts = [cells.bare_word(value) for value in self.tally if isinstance(value, str)]
        self.bits = [text for text in self.texts if re.fullmatch("[01]+", text)]
        lengths = Counter(map(len, self.bits))
        self.digits = max(lengths, key=lambda length: (lengths[length], length), default=0)
        self.padded = any(re.fullmatch(r"0[\da-f]+", text) for text in self.texts)

    def radixes(self) -> list[int]:
        """Those that it may be in, the likeliest first."""
        if not self.texts:
            return [10]
        return [2, 10, 16] if self.padded and self.digits > 2 else [10, 2, 16]

    def share(self, notation: Notation) -> float:
        """How much of it makes sense in this notation."""
        fitting = sum(count for value, count in self.tally.items() if notation.fits(value))
        return fitting / self.tally.total() if self.tally else 1.0


def find_notation(request: Request, source: Source, values: NDArray[Any]) -> Notation:
    """The reading under which most of the first values make sense. A true tie is refused."""
    options, head = request.options, _Head(values)
    decimal = (options.radix or source.radix or 10) == 10 and options.holds != "words"
    if not (request.real and decimal):
        return _whole_notation(request, source, head)
    if head.texts and not any(re.search("[-.,]", text) for text in head.texts):
        found = _whole_notation(request, source, head)
        if (
            found.holds == "words"
            or found.radix != 10
            or any(cells.split_radix(t)[1] for t in head.texts)
        ):
            return found
    return _by_name(Notation(request, options.holds or "codes", 10, real=True), source)


def one_ring(request: Request, source: Source) -> Source:
    """From words that hold both rings of a pair, one ring's words in binary."""
    options, bits = request.options, request.readout.bits
    radix = options.radix or source.radix or 2
    # The ring that comes first lies at the same end as its stage 1.
    upper = ((options.bit_order or source.bit_order) == "lsb-first") == bool(request.ring)

    def half(value: str | float) -> str:
        try:
            number = _integer(value, radix, 2 * bits * (radix == 2))
            if number is not None and not 0 <= number < 1 << 2 * bits:
                raise BadValue(f"{value} is no word of {2 * bits} bits")
        except BadValue as error:
            raise InputError(
                f"{request.path}: this design is of a pair, so give a column for each ring, or "
                f"words of {2 * bits} bits that hold both (with --radix, unless binary): {error}"
            ) from None
        return "x" if number is None else f"{(number >> bits * upper) % (1 << bits):0{bits}b}"

    halves = (replace(s, values=as_text([*map(half, s.values.tolist())])) for s in source.samples)
    return replace(source, samples=halves, radix=2)


def _whole_notation(request: Request, source: Source, head: _Head) -> Notation:
    options = request.options
    if options.holds == "words" and request.stages is None:
        raise InputError("only a ring of known length has state words; leave out --holds")
    split = request.ring is not None and source.whole
    given = 2 if split else options.radix or source.radix
    radixes = [given] if given else head.radixes()
    kinds = [options.holds] if options.holds else ["codes", "words"][: 2 if request.stages else 1]
    kinds = ["words"] if split else kinds
    binary = radixes[0] == 2 or (head.digits > 4 and len(head.bits) > len(head.texts) / 2)
    ring_wide = binary and head.digits == request.word_bits and not options.holds
    if binary and not options.holds:
        _check_width(request, head)
    if ring_wide and head.digits > request.code_bits:
        # These are too wide for codes, and a register in reset says nothing either way.
        kinds.reverse()
        del head.tally["0" * head.digits]

    reverse = (options.bit_order or source.bit_order) == "lsb-first"
    readings = [
        Notation(request, holds, radix, head.digits if radix == 2 and head.padded else 0, reverse)
        for radix in radixes
        for holds in kinds
    ]
    shares = list(map(head.share, readings))
    best = [each for each, share in zip(readings, shares, strict=True) if share == max(shares)]
    if max(shares) >= (0.9 if ring_wide and best[0].holds == "codes" else 0.5):
        _refuse_ties(request, head, best)
    elif ring_wide:
        raise InputError(
            f"{request.path}: most words are illegal for an inverter ring, in which just one pair "
            "of neighbours agree; check the order and polarity of the wires, or give --holds "
            "words to decode them as they are"
        )
    elif options.holds != "words":
        # Nothing fits, so let the plainest reading name the first value that is wrong.
        best = readings
    return _by_name(best[0], source) if best[0].holds == "codes" else best[0]


def _by_name(codes: Notation, source: Source) -> Notation:
    """Phases look like codes, so only their name tells them apart."""
    request = codes.request
    if len(source.names) > 1 and not request.options.bit_order:
        raise InputError(
            f"{request.path}: these {len(source.names)} wires hold codes; give --bit-order "
            "msb-first if the first is the most significant, or else lsb-first"
        )
    phases = all(re.match(r"(?i)\s*phase", leaf(name)) for name in source.names or [""])
    return replace(codes, holds="phases") if phases and not request.options.holds else codes


def _check_width(request: Request, head: _Head) -> None:
    """Words from a ring of another length must not pass for codes."""
    digits, words = head.digits, len(head.bits)
    legal = sum(_is_legal(int(text, 2), digits) for text in head.bits)
    if digits == request.word_bits or words <= 3 or legal <= 0.8 * words:
        return
    if digits == request.stages and digits != request.code_bits:
        raise InputError(
            f"{request.path} holds the ring's {digits} stages alone, but the design has a counter; "
            f"give words of {request.word_bits} bits: the stages, the count and its copy"
        )
    if digits >= 5 and digits % 2:
        ring = f"has {request.stages}" if request.stages else "is no ring"
        raise InputError(
            f"{request.path} holds state words of {digits} stages, but the design {ring}; make a "
            f"design with --stages {digits}"
        )


def _refuse_ties(request: Request, head: _Head, best: list[Notation]) -> None:
    first = best[0]
    values = [value for value in head.tally if all(each.fits(value) for each in best)]
    for other in best[1:]:
        if first.radix == other.radix == 2 and head.digits == request.word_bits and values:
            raise InputError(
                f"{request.path} may hold state words or codes in binary; give --holds words or "
                "--holds codes"
            )
        # Unpadded digits are decimal by custom, but 09, 10 is as likely from $writememh.
        if (first.radix, other.radix) == (10, 16) and head.padded:
            for value in values:
                if first.number(value) != other.number(value):
                    raise InputError(
                        f"{request.path}: {quoted(value)} may be decimal or hexadecimal; give "
                        "--radix 10 or --radix 16"
                    )


def _is_legal(word: int, stages: int) -> bool:
    """Whether exactly one pair of neighbours in the ring agree. An even ring crosses its wires."""
    turned = (word >> 1) | ((word & 1) ^ (stages % 2 == 0)) << (stages - 1)
    return word >= 0 and (word ^ turned).bit_count() == stages - 1


def is_unknown(value: str | float) -> bool:
    return isinstance(value, str) and cells.is_unknown(value)


def _reals(values: NDArray[Any]) -> NDArray[Any]:
    """Integers if all are whole, and otherwise floats."""
    try:
        numbers = values.astype(float)
    except ValueError:
        numbers = np.array([_real(text) for text in values])
    if len(wrong := np.flatnonzero(~(np.abs(numbers) <= 2**53) & (numbers != UNKNOWN))):
        raise BadValue(
            f"{quoted(str(values[wrong[0]]))} is no code; mend it, or split the file at this gap",
            int(wrong[0]),
        )
    return numbers.astype(np.int64) if (numbers == np.rint(numbers)).all() else numbers


def _real(text: str) -> float:
    try:
        return UNKNOWN if is_unknown(text) else float(cells.bare_word(text).replace(",", "."))
    except ValueError:
        return np.nan


def _integer(value: str | float, radix: int, digits: int) -> int | None:
    """The whole number that a value stands for, or None if it has unknown bits."""
    if isinstance(value, str):
        if cells.is_missing(value):
            held = f"is {quoted(value.strip())}" if value.strip() else "is empty"
            raise BadValue(f"the sample {held}; mend it, or split the file at this gap")
        if is_unknown(value):
            return None
        word = cells.bare_word(value)
        text, radix = cells.split_radix(word, radix)
        digits = digits if text == word else 0
        if re.fullmatch(_DIGITS[radix], text):
            if digits and len(text) != digits:
                raise BadValue(
                    f"{quoted(text)} has {len(text)} bits where the others have {digits}, so it "
                    "is cut off or damaged; mend or remove it"
                )
            return int(text, radix)
        if radix != 10 or not re.fullmatch(r"[-+]?\d+([.,]\d*)?(e[-+]?\d+)?", text):
            name = {2: "binary", 8: "octal", 10: "decimal", 16: "hexadecimal"}[radix]
            raise BadValue(f"{quoted(value)} is not a {name} number; mend it, or check --radix")
        value = float(text.replace(",", "."))
    if isinstance(value, float) and not (value.is_integer() and abs(value) <= 2**53):
        raise BadValue(f"{value} is no code or state word; mend it, or split the file at this gap")
    return int(value)
