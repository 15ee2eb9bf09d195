"""The Boolean functions of a Liberty file, such as `(A B)' + !C`."""

import operator
import re
from collections.abc import Sequence
from typing import NamedTuple

_TOKEN = re.compile(r"\w+|\S")
# From the loosest to the tightest. Two operands side by side are ANDed.
_OPERATORS = [
    ("|", ("|", "+"), operator.or_),
    ("&", ("&", "*"), operator.and_),
    ("^", ("^",), operator.xor),
]


class Function(NamedTuple):
    truth: int
    """Bit n is the value when input i is bit i of n."""
    verilog: str


def identifier(name: str) -> str:
    """A name in Verilog. One that could be a keyword is escaped."""
    return f"\\{name} " if re.fullmatch("[a-z]+[01]?", name) else name


def parse_function(text: str, inputs: Sequence[str]) -> Function:
    """Raises `ValueError` unless `text` is a function of `inputs`."""
    rows = 1 << len(inputs)
    ones = (1 << rows) - 1
    leaves = {"0": Function(0, "1'b0"), "1": Function(ones, "1'b1")}
    for place, name in enumerate(inputs):
        column = sum((row >> place & 1) << row for row in range(rows))
        leaves[name] = Function(column, identifier(name))
    tokens = ["", *reversed(_TOKEN.findall(text.replace("\\\n", " ")))]

    def inverse(value: Function) -> Function:
        return Function(ones ^ value.truth, f"(~{value.verilog})")

    def operand() -> Function:
        token = tokens.pop()
        if token == "!":
            return inverse(operand())
        value = expression(0) if token == "(" else leaves.get(token)
        if value is None or (token == "(" and tokens.pop() != ")"):
            raise ValueError(f"{text!r} is not a function of {', '.join(inputs)}")
        while tokens[-1] == "'":
            tokens.pop()
            value = inverse(value)
        return value

    def expression(level: int) -> Function:
        if level == len(_OPERATORS):
            return operand()
        symbol, spellings, apply = _OPERATORS[level]
        left = expression(level + 1)
        while tokens[-1] in spellings or (symbol == "&" and re.match(r"[\w(!]", tokens[-1])):
            if tokens[-1] in spellings:
                tokens.pop()
            right = expression(level + 1)
            both = f"({left.verilog} {symbol} {right.verilog})"
            left = Function(apply(left.truth, right.truth), both)
        return left

    function = expression(0)
    if tokens != [""]:
        raise ValueError(f"{text!r} does not end where it should")
    return function
