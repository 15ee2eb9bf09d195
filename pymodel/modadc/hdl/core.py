"""A design as the Verilog takes it: parameters, and entries for the load port.

Widths, shifts and sizes are parameters. Every other number is an entry, which the host can change.
"""

from dataclasses import dataclass

from modadc import limits
from modadc.converters.states import Readout
from modadc.design.fixed_point import FixedPoint, Table, signed_bits
from modadc.design.model import Design
from modadc.errors import InputError
from modadc.hdl.timing import chain_latency, clocks_per_sample

COEFFICIENT_FILE = "coefficients.hex"

# These widths may be more than a design needs without changing a bit of the output.
_ROOMY = (
    "PREDICTOR_BITS",
    "SMOOTHER_BITS",
    "VALUE_BITS",
    "FORWARD_BITS",
    "METRIC_BITS",
    "LIMIT_BITS",
    "TONE_BITS",
)
_KINDS = ("pair", "droop", "wide_counter")

Entries = dict[str, list[int]]
"""Named runs of entries, in the order of their addresses."""


def lock_entries(fixed: FixedPoint) -> Entries:
    return {name: [getattr(fixed, name)] for name in ("lock_allowance", "lock_limit", "tone_limit")}


def smooth_entries(fixed: FixedPoint) -> Entries:
    to_centre = fixed.smoother[: len(fixed.smoother) // 2 + 1]
    return {"smoother_bias": [fixed.smoother_bias], "smoother": to_centre.tolist()}


def table_entries(name: str, table: Table | None) -> Entries:
    return {f"{name}_first": [table.first], name: table.entries.tolist()} if table else {}


def unwrap_entries(fixed: FixedPoint) -> Entries:
    return {
        "code_offset": [fixed.offset % fixed.modulus],
        "prune_cost": [fixed.prune_cost],
        "predictor_bias": [fixed.predictor_bias],
        "predictor": fixed.predictor.tolist(),
        **table_entries("inverse", fixed.inverse),
        **table_entries("forward", fixed.forward),
    }


def acquire_entries(fixed: FixedPoint) -> Entries:
    return {
        "upper_offset": [fixed.offset // fixed.modulus % (1 << fixed.acquire_bits)],
        "wake_allowance": [fixed.wake_allowance],
        "wake_limit": [fixed.wake_limit],
    }


def chain_entries(fixed: FixedPoint) -> Entries:
    entries = lock_entries(fixed) | smooth_entries(fixed) | unwrap_entries(fixed)
    return entries | acquire_entries(fixed) if fixed.acquire_bits else entries


def flat(entries: Entries) -> list[int]:
    return [int(value) for run in entries.values() for value in run]


def _coefficient_bits(fixed: FixedPoint, bits: int, *in_the_sum: int) -> int:
    """The RTL sizes a sum from its products, and leaves room for a bias as wide as one of them."""
    return max(2, bits, signed_bits(*in_the_sum) - fixed.value_bits)


def lock_parameters(fixed: FixedPoint) -> dict[str, int]:
    cost_bits = 2 * fixed.residual_bits - fixed.cost_shift - 1
    return {
        "RESIDUAL_BITS": fixed.residual_bits,
        "LIMIT_BITS": max(cost_bits, max(fixed.lock_limit, fixed.wake_limit).bit_length()),
        "TONE_BITS": max(fixed.residual_bits, fixed.tone_limit.bit_length()),
        "DETUNE_SHIFT": fixed.detune_shift,
        "LEAK_SHIFT": fixed.leak_shift,
    }


def smooth_parameters(fixed: FixedPoint) -> dict[str, int]:
    return {
        "SMOOTHER": len(fixed.smoother) // 2,
        "SMOOTHER_BITS": _coefficient_bits(fixed, fixed.smoother_bits, fixed.smoother_bias),
        "SMOOTHER_SHIFT": fixed.smoother_shift,
        "VALUE_BITS": fixed.value_bits,
        "SIGNAL_BITS": fixed.signal_bits,
    }


def unwrap_parameters(fixed: FixedPoint) -> dict[str, int]:
    first = fixed.forward.first << fixed.predictor_shift if fixed.forward else 0
    return {
        "MODULUS": fixed.modulus,
        "TAPS": len(fixed.predictor),
        "PREDICTOR_BITS": _coefficient_bits(
            fixed, fixed.predictor_bits, fixed.predictor_bias, first
        ),
        "FOLD_BITS": fixed.fold_bits,
        "FOLD_FRACTION": fixed.fold_fraction,
        "RESIDUAL_BITS": fixed.residual_bits,
        "COST_SHIFT": fixed.cost_shift,
    }


def paths_parameters(fixed: FixedPoint) -> dict[str, int]:
    whole_fold = 1 << (2 * fixed.residual_bits - fixed.cost_shift)
    parameters = unwrap_parameters(fixed) | {
        "PATHS": fixed.paths,
        "DELAY": fixed.delay,
        "METRIC_BITS": (fixed.prune_cost + whole_fold).bit_length(),
        "LINEARIZE": int(fixed.inverse is not None),
    }
    if fixed.inverse and fixed.forward:
        parameters |= {
            "VALUE_BITS": fixed.value_bits,
            "INVERSE_SEGMENTS": len(fixed.inverse.entries) - 1,
            "INVERSE_SHIFT": fixed.inverse.shift,
            "PREDICTOR_SHIFT": fixed.predictor_shift,
            "FORWARD_BITS": signed_bits(fixed.forward.entries),
            "FORWARD_SEGMENTS": len(fixed.forward.entries) - 1,
            "FORWARD_SHIFT": fixed.forward.shift,
        }
    return parameters


def chain_parameters(fixed: FixedPoint, compact: bool) -> dict[str, int]:
    parts = paths_parameters(fixed) | lock_parameters(fixed) | smooth_parameters(fixed)
    options = {name.upper(): 1 for name in _KINDS if getattr(fixed, name)}
    return {"COMPACT": int(compact), **parts, "HOLD": fixed.hold, **options}


def misfits(built: FixedPoint, wanted: FixedPoint, spare_bits: int = 0) -> list[str]:
    """The parameters that stop a core built for one design from loading another's entries."""
    have, need = (
        _widened(chain_parameters(built, False), spare_bits),
        chain_parameters(wanted, False),
    )
    kinds = ("acquire_bits", *_KINDS)
    return [name.upper() for name in kinds if getattr(built, name) != getattr(wanted, name)] + [
        name
        for name, value in need.items()
        if name in have and (value > have[name] if name in _ROOMY else value != have[name])
    ]


def _widened(parameters: dict[str, int], spare_bits: int) -> dict[str, int]:
    return {name: value + spare_bits * (name in _ROOMY) for name, value in parameters.items()}


@dataclass(frozen=True)
class Core:
    """`modadc_decoder` for one design. It takes state words if `ring`, and otherwise codes."""

    design: Design
    compact: bool = False
    ring: bool = True
    spare_bits: int = 0
    """Room in the coefficients, for a design that comes later."""
    keep_wide: bool = False
    """`CONTROL.WIDE` after a reset."""
    hardwired: bool = False
    """The design's numbers are constants. The next two need this."""
    decimate: int = 1
    """One row in this many comes out."""
    counts: bool = True
    """Whether the rows hold their counts, or zeros."""
    event_bits: int = 32
    """Of each counter of events."""

    def __post_init__(self) -> None:
        if self.hardwired and (self.compact or self.spare_bits):
            raise InputError(
                "a hardwired core has no multipliers to share and loads no other design; "
                "drop --compact and --spare-bits"
            )
        if not self.hardwired and (self.decimate != 1 or not self.counts):
            raise InputError("--decimate and --no-count need --hardwired")
        most = max(1, int(self.design.spec.oversampling))
        if not 1 <= self.decimate <= most:
            raise InputError(
                f"--decimate is {self.decimate}; give 1 to {most}, or the band would alias"
            )
        limits.check_range("event bits", self.event_bits, (0, 32))
        limits.check_range("spare bits", self.spare_bits, (0, 8))
        most = limits.RTL_PATHS[1]
        if self.design.paths > most:
            raise InputError(
                f"the design keeps {self.design.paths} paths and the RTL at most {most}; "
                f"design again with --paths {most} or fewer, or use the fixed engine"
            )
        if self.ring and not self.design.stages:
            raise InputError("the ideal converter has no state words; give its codes")
        if (self.design.spec.acquire_bits or self.design.spec.pair) and not self.ring:
            raise InputError("a core with a live start or a pair takes no codes; give state words")

    @classmethod
    def of(cls, design: Design, compact: bool = False, spare_bits: int = 0) -> "Core":
        """The core with the input that the design's converter gives."""
        return cls(design, compact, design.stages is not None, spare_bits)

    @property
    def form(self) -> str:
        return "hardwired" if self.hardwired else "compact" if self.compact else "parallel"

    @property
    def readout(self) -> Readout | None:
        return self.design.readout if self.ring else None

    @property
    def module(self) -> str:
        """`modadc_top` wherever that will do, since its ports never change."""
        plain = not self.readout or (self.readout.stages % 2 and not self.readout.turn_bits)
        plain = plain and not any(getattr(self.design.fixed, name) for name in _KINDS)
        return "modadc_top" if plain else "modadc_decoder"

    @property
    def entries(self) -> list[int]:
        return [] if self.hardwired else flat(chain_entries(self.design.fixed))

    @property
    def entry_bits(self) -> int:
        return 32 if signed_bits(0, *self.entries) + self.spare_bits <= 32 else 64

    @property
    def field_bits(self) -> int:
        fixed = self.design.fixed
        return 32 if max(fixed.count_bits, fixed.signal_bits) <= 32 else 64

    @property
    def user_bits(self) -> int:
        return 5 + bool(self.design.spec.acquire_bits)

    @property
    def input_bits(self) -> int:
        if self.readout:
            return self.readout.bits * self.design.spec.rings
        return (self.design.modulus - 1).bit_length()

    @property
    def data_bits(self) -> int:
        """Of `m_axis_tdata`: the signal, and above it each ring's count."""
        return self.field_bits * (1 + self.design.spec.rings)

    @property
    def clocks_per_sample(self) -> int:
        return clocks_per_sample(self.design.fixed, self.compact)

    @property
    def latency_clocks(self) -> int:
        """From `sample_i` to `m_axis_tvalid` of the row that the sample completes."""
        reading = 6 + bool(self.readout.turn_bits) if self.readout else 1
        return reading + chain_latency(self.design.fixed, self.compact, self.hardwired) + 2

    @property
    def load_clocks(self) -> int:
        """From a reset or a commit until the decoder takes samples, with room to spare."""
        return len(self.entries) + 48

    def parameters(self, ramp: bool = True) -> dict[str, int | str]:
        counter = {
            "COUNTER_BITS": self.design.spec.counter_bits,
            "ACQUIRE_BITS": self.design.spec.acquire_bits,
            "WIDE": int(self.keep_wide),
        }
        return {
            "RING": int(self.ring),
            **(counter if self.readout and self.readout.turn_bits else {}),
            "RAMP": int(ramp),
            "RAMP_SHIFT": self.design.ramp_step.bit_length() - 1,
            "FIELD_BITS": self.field_bits,
            "ENTRY_BITS": self.entry_bits,
            **({"HARDWIRED": 1} if self.hardwired else {"COEFFICIENT_FILE": COEFFICIENT_FILE}),
            **({"EVENT_BITS": self.event_bits} if self.event_bits < 32 else {}),
            **_widened(chain_parameters(self.design.fixed, self.compact), self.spare_bits),
        }

    def coefficient_file(self) -> str:
        """The text of `COEFFICIENT_FILE`."""
        return hex_lines(self.entries, self.entry_bits)


def hex_lines(values: list[int], bits: int) -> str:
    """Two's complement for `$readmemh`."""
    return "".join(f"{value % (1 << bits):0{-(-bits // 4)}x}\n" for value in values)
