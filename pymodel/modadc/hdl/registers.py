"""The register map of `rtl/modadc_registers.v`, for the C header and the exported manual."""

from typing import NamedTuple

IDENTITY = 0x4D414401
FIRST_ENTRY = 0x100
ENTRY_BYTES = 8


class Register(NamedTuple):
    address: int
    access: str
    meaning: str
    bits: dict[str, tuple[int, str]]


REGISTERS = {
    "ID": Register(0x00, "read", f"{IDENTITY:#010x}; the low byte is the map's version", {}),
    "ENTRIES": Register(0x04, "read", "how many coefficient entries there are", {}),
    "CONTROL": Register(
        0x08,
        "read, write",
        "",
        {
            "RAMP": (0, "1 ramps the gain at each start and loss of lock; 0 holds full gain"),
            "WIDE": (
                1,
                "1 holds the upper counter bits on. A live start has it in place of `RAMP`",
            ),
        },
    ),
    "COMMAND": Register(
        0x0C,
        "write",
        "",
        {
            "COMMIT": (0, "put all the entries into effect, and restart"),
            "RESTART": (1, "restart with the entries in effect"),
            "CLEAR": (2, "zero the counters and the SAW bits"),
            "TABLES": (3, "put the lineariser's tables into effect, with no restart"),
        },
    ),
    "STATUS": Register(
        0x10,
        "read",
        "",
        {
            "LOADED": (0, "entries are in effect"),
            "LOCKED": (1, "the decoder runs and is in lock"),
            "RAMPING": (2, "the gain has not settled at full"),
            "DEAD": (3, "the ring is stopped, or gives only illegal words"),
            "REFUSED": (4, "the last `COMMIT` or `TABLES` was refused, or the file did not load"),
            "SAW_OVERFLOW": (8, "a row overflowed"),
            "SAW_ILLEGAL": (9, "a sample was illegal"),
            "SAW_DROP": (10, "a row found the FIFO full"),
            "SAW_LOCK_LOSS": (11, "lock was lost"),
            "SAW_OVERRUN": (12, "samples came too fast"),
            "SAW_DEAD": (13, "the ring was dead"),
        },
    ),
    "ROWS": Register(0x14, "read", "rows decoded, dropped ones included", {}),
    "OVERFLOWS": Register(0x18, "read", "rows that overflowed", {}),
    "ILLEGALS": Register(0x1C, "read", "illegal state words, or codes beyond the modulus", {}),
    "DROPS": Register(0x20, "read", "rows that found the FIFO full", {}),
    "LOCK_LOSSES": Register(0x24, "read", "losses of lock", {}),
}


def mask(register: str, *fields: str) -> int:
    return sum(1 << REGISTERS[register].bits[field][0] for field in fields)


def markdown_table() -> str:
    lines = ["| address | register | access | bit | meaning |", "|---|---|---|---|---|"]
    for name, register in REGISTERS.items():
        rows = [(f"{bit} `{field}`", text) for field, (bit, text) in register.bits.items()]
        head = f"| 0x{register.address:02X} | `{name}` | {register.access} |"
        for bit, text in rows or [("", register.meaning)]:
            lines.append(f"{head} {bit} | {text} |")
            head = "| | | |"
    return "\n".join(lines)
