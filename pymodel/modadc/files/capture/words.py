"""What a capture's values mean: their radix, and whether they are codes or state words."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modadc.arrays import Flags, Ints
from modadc.errors import InputError
from modadc.files import cells
from modadc.files.capture.source import Request, Source
from modadc.files.text import quoted
from modadc.fixed.state_decode import state_decode

UNKNOWN = -1
"""The value of a sample with an x or a z in it."""

_PREFIX = re.compile(r"0(x)(?=[\da-f]+$)|0(b)(?=[01]{2,}$)|\d*'([bhd])|'")
_RADIXES = {"x": 16, "h": 16, "b": 2, "d": 10}
_DIGITS = {2: "[01]+", 10: r"\d{1,100}", 16: r"[\da-f]+"}


class BadValue(ValueError):
    """Says what is wrong with the value at `row`; the reader adds the place."""

    def __init__(self, why: str, row: int = 0) -> None:
        super().__init__(why)
        self.row = row


@dataclass(frozen=True)
class Notation:
    """`digits` is the length that every binary value must have, or 0 if any will do."""

    request: Request
    holds: str
    radix: int
    digits: int = 0
    reverse: bool = False

    def read(self, values: NDArray[Any]) -> tuple[Ints, Flags | None]:
        """Codes or phases, and for state words which were illegal."""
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
        text = "".join(f"{max(number, 0):0{self.request.stages}b}" for number in numbers)
        bits = np.frombuffer(text.encode(), np.uint8).reshape(len(numbers), -1) & np.uint8(1)
        phases, illegal = state_decode(bits)
        return np.where(known, phases, UNKNOWN)[rows], (illegal & known)[rows]

    def number(self, value: str | float) -> int:
        """A code, or a state word with stage 1 in its top bit."""
        request = self.request
        number = _integer(value, self.radix, self.digits)
        if number is None:
            return UNKNOWN
        shown = quoted(value.strip()) if isinstance(value, str) else str(value)
        words = self.holds == "words"
        width = (request.stages or 0) if words else self.digits or request.code_bits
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
        return self.holds != "words" or _is_legal(number, self.request.stages or 0)


def find_notation(request: Request, source: Source, head: NDArray[Any]) -> Notation:
    """The reading under which most of the first values make sense. A true tie is refused."""
    options = request.options
    if options.holds == "words" and request.stages is None:
        raise InputError("this design is no ring, so it has no state words; leave out --holds")
    tally = Counter(head[:4096].tolist())
    written = [_bare(value) for value in tally if isinstance(value, str)]
    lengths = Counter(len(text) for text in written if re.fullmatch("[01]+", text))
    digits = max(lengths, key=lambda length: (lengths[length], length), default=0)
    padded = any(re.fullmatch(r"0[\da-f]+", text) for text in written)
    reverse = (options.bit_order or source.bit_order) == "lsb-first"
    radixes = [options.radix or source.radix or 0]
    if not radixes[0]:
        radixes = [2, 10, 16] if padded and digits > 2 else [10, 2, 16] if written else [10]
    kinds = (
        [options.holds] if options.holds else ["codes", "words"] if request.stages else ["codes"]
    )

    readings = [
        Notation(request, holds, radix, digits if radix == 2 and padded else 0, reverse)
        for radix in radixes
        for holds in kinds
    ]
    binary = radixes[0] == 2 or (digits > 4 and sum(lengths.values()) > len(written) / 2)
    if binary and not options.holds:
        _check_width(request, written, digits)
    scores = [sum(n for value, n in tally.items() if each.fits(value)) for each in readings]
    best = [each for each, score in zip(readings, scores, strict=True) if score == max(scores)]
    notation = best[0]
    known = sum(n for value, n in tally.items() if not is_unknown(value))
    ring_wide = binary and digits == request.stages and not options.holds
    if max(scores) < known * (0.9 if ring_wide and notation.holds == "codes" else 0.5):
        if ring_wide:
            raise InputError(
                f"{request.path}: most words are illegal for an inverter ring, in which just one "
                "pair of neighbours agree; check the order and polarity of the wires, or give "
                "--holds words to decode them as they are"
            )
        notation = best[0] if options.holds == "words" else readings[0]
    else:
        _refuse_ties(request, best, tally, padded, digits)
    if notation.holds == "codes" and len(source.names) > 1 and not options.bit_order:
        raise InputError(
            f"{request.path}: these {len(source.names)} wires hold codes; give --bit-order "
            "msb-first if the first is the most significant, or else lsb-first"
        )
    named_phases = all(re.fullmatch(r"(?i)phases?(_\w+)?", name) for name in source.names or [""])
    if notation.holds == "codes" and named_phases and not options.holds:
        return Notation(request, "phases", notation.radix, notation.digits, reverse)
    return notation


def _check_width(request: Request, written: list[str], digits: int) -> None:
    """Words from a ring of another length must not pass for codes."""
    words = [int(text, 2) for text in written if re.fullmatch("[01]+", text)]
    legal = sum(_is_legal(word, digits) for word in words)
    if digits != request.stages and digits >= 5 and len(words) > 3 and legal > 0.8 * len(words):
        ring = f"has {request.stages}" if request.stages else "is no ring"
        raise InputError(
            f"{request.path} holds state words of {digits} stages, but the design {ring}; make a "
            f"design with --stages {digits}"
        )


def _refuse_ties(
    request: Request, best: list[Notation], tally: Counter[Any], padded: bool, digits: int
) -> None:
    first = best[0]
    values = [value for value in tally if all(each.fits(value) for each in best)]
    for other in best[1:]:
        if first.radix == other.radix == 2 and digits == request.stages and values:
            raise InputError(
                f"{request.path} may hold state words or codes in binary; give --holds words or "
                "--holds codes"
            )
        # Unpadded digits are decimal by custom, but 09, 10 is as likely from $writememh.
        if (first.radix, other.radix) == (10, 16) and padded:
            for value in values:
                if first.number(value) != other.number(value):
                    raise InputError(
                        f"{request.path}: {quoted(value)} may be decimal or hexadecimal; give "
                        "--radix 10 or --radix 16"
                    )


def _is_legal(word: int, stages: int) -> bool:
    """Whether exactly one pair of neighbours in the ring agree."""
    turned = (word >> 1) | ((word & 1) << (stages - 1))
    return word >= 0 and (word ^ turned).bit_count() == stages - 1


def _bare(text: str) -> str:
    """A value without its spaces and underscores, or the .0 that a table of floats gives it."""
    return re.sub(r"_|[.,]0+$|^=\"|\"$", "", cells.tidy(text).lower())


def is_unknown(value: str | float) -> bool:
    return isinstance(value, str) and bool(
        re.fullmatch(r"(?!0x[\da-f]+$)(\d*'[bhd])?[\da-f]*[xz][\da-fxz]*", _bare(value))
    )


def _integer(value: str | float, radix: int, digits: int) -> int | None:
    """The whole number that a value stands for, or None if it has unknown bits."""
    if isinstance(value, str):
        if cells.is_missing(value):
            held = f"is {quoted(value.strip())}" if value.strip() else "is empty"
            raise BadValue(f"the sample {held}; mend it, or split the file at this gap")
        if is_unknown(value):
            return None
        text = _bare(value)
        prefix = _PREFIX.match(text)
        if prefix and not (radix == 16 and prefix[2]):
            radix = _RADIXES.get("".join(filter(None, prefix.groups())), radix)
            text, digits = text[prefix.end() :], 0
        if re.fullmatch(_DIGITS[radix], text):
            if digits and len(text) != digits:
                raise BadValue(
                    f"{quoted(text)} has {len(text)} bits where the others have {digits}, so it "
                    "is cut off or damaged; mend or remove it"
                )
            return int(text, radix)
        if radix != 10 or not re.fullmatch(r"[-+]?\d+([.,]\d*)?(e[-+]?\d+)?", text):
            name = {2: "binary", 10: "decimal", 16: "hexadecimal"}[radix]
            raise BadValue(f"{quoted(value)} is not a {name} number; mend it, or check --radix")
        value = float(text.replace(",", "."))
    if isinstance(value, float) and not (value.is_integer() and abs(value) <= 2**53):
        raise BadValue(f"{value} is no code or state word; mend it, or split the file at this gap")
    return int(value)
