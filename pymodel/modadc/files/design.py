"""Design files: versioned JSON. docs/formats.md describes the fields."""

import dataclasses
import json
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

import msgspec
import numpy as np

from modadc.arrays import Floats, Ints
from modadc.converters.curve import RateCurve, Scale, Unit
from modadc.converters.noise import RingNoise
from modadc.design.check import check_design
from modadc.design.fixed_point import FixedPoint
from modadc.design.front_end import FrontEnd
from modadc.design.kind import check_kind
from modadc.design.lock import LockRule
from modadc.design.model import Design
from modadc.design.source import Source
from modadc.design.spec import Spec
from modadc.design.spectrum import Spectrum
from modadc.errors import InputError, ModadcError
from modadc.files.atomic import write_text
from modadc.files.text.lines import read_text

FORMAT_VERSION = 3
"""The newest. A file has the oldest version that holds it, for the sake of older releases."""
SINGLE, SPACETIME = "single-channel", "spacetime"
# Version 1's last field of each part. Any later one that is not at its default needs version 3.
_LAST_OF_VERSION_1 = {
    Spec: "source",
    RingNoise: "drift_period_s",
    LockRule: "leak_shift",
    FixedPoint: "hold",
}
_REMEDY = "make it again with `modadc design`"
_WANTED = {
    SINGLE: "this needs one of a single channel. A space-time design goes with `encode`, `decode` "
    "and `export`, and `load_spacetime` reads it",
    SPACETIME: "make a space-time one with `modadc design --training`",
}

_Loaded = TypeVar("_Loaded")


@dataclass
class _Table:
    voltage_v: list[float]
    transition_rate_hz: list[float]
    scale: Scale
    provenance: dict[str, str]
    unit: Unit = "V"


@dataclass
class _Head:
    """The top-level fields that make the front end."""

    converter: Literal["ring", "ideal"]
    modulus: int
    sample_rate_hz: float
    alpha: float
    rest_count: float
    bias_v: float | None = None
    gain_v: float | None = None
    table: _Table | None = None

    def front_end(self, spec: Spec) -> FrontEnd:
        common = self.converter, self.modulus, self.sample_rate_hz
        if (table := self.table) is None:
            return FrontEnd(*common, self.rest_count, self.alpha, reach=spec.reach)
        if self.bias_v is None or self.gain_v is None:
            raise InputError("it has a table but lacks bias_v or gain_v")
        columns = table.voltage_v, table.transition_rate_hz
        curve = RateCurve(*columns, table.provenance, table.scale, table.unit)
        return FrontEnd(*common, self.bias_v, self.gain_v, curve, spec.reach, spec.acquire_bits > 0)


def write_envelope(
    path: str | os.PathLike[str], kind: str, fields: dict[str, Any], version: int = 1
) -> None:
    """Write a design of any kind, one top-level field a line."""
    fields = {"format_version": version, "kind": kind, **fields}
    plain = msgspec.to_builtins(fields, enc_hook=lambda value: value.tolist())
    lines = [f" {json.dumps(key)}: {json.dumps(plain[key], allow_nan=False)}" for key in plain]
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read_envelope(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The fields of a design of any kind, once its version is known to be readable."""
    try:
        fields = msgspec.json.decode(read_text(path))
    except (msgspec.MsgspecError, RecursionError) as error:
        raise InputError(
            f"{path} is cut off or is not a design file ({error}); {_REMEDY}"
        ) from None
    version = fields.get("format_version") if isinstance(fields, dict) else None
    if type(version) is not int or version < 1 or not isinstance(fields.get("kind"), str):
        raise InputError(f"{path} lacks a design's format_version and kind; {_REMEDY}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this modadc reads up to {FORMAT_VERSION}; "
            "upgrade modadc"
        )
    return fields


def read_design(
    path: str | os.PathLike[str], kind: str, build: Callable[[dict[str, Any]], _Loaded]
) -> _Loaded:
    """A design of this kind. `build` makes it from the file's fields, and raises if it cannot."""
    fields = read_envelope(path)
    if fields["kind"] != kind:
        raise InputError(f"{path} is a {fields['kind']!r} design; {_WANTED[kind]}")
    try:
        return build(fields)
    except (msgspec.ValidationError, ModadcError, OverflowError) as error:
        raise InputError(f"{path} is damaged or was edited: {error}; {_REMEDY}") from None


def _later(part: Any) -> dict[str, bool]:
    """The fields that version 1 lacks, and whether each is in use."""
    defaults = {field.name: field.default for field in dataclasses.fields(part)}
    names = list(defaults)[list(defaults).index(_LAST_OF_VERSION_1[type(part)]) + 1 :]
    return {name: getattr(part, name) != defaults[name] for name in names}


def _stored(part: Any) -> dict[str, Any]:
    later = _later(part)
    names = (field.name for field in dataclasses.fields(part))
    return {name: getattr(part, name) for name in names if later.get(name, True)}


def save_design(path: str | os.PathLike[str], design: Design) -> None:
    """Write a single-channel design as the JSON file that the commands take.

    Args:
        path: The file. An old one is replaced only once the new one is whole.
        design: The design to write.

    Example:
        >>> import modadc
        >>> design = modadc.design_ideal(32, modadc.Spec(1e6, backoff=1.7))
        >>> modadc.save_design("design.json", design)
    """
    check_kind(design, Design, "save_design")
    head: dict[str, Any] = {
        "converter": design.front_end.converter,
        "modulus": design.modulus,
        "sample_rate_hz": design.sample_rate_hz,
        "snr_db": design.snr_db,
        "alpha": design.alpha,
        "rest_count": design.rest_count,
        "mean_count": design.mean_count,
    }
    names = (field.name for field in dataclasses.fields(design) if field.name != "front_end")
    body = {name: getattr(design, name) for name in names}
    noise = design.spec.noise
    body |= {name: _stored(body[name]) for name in ("spec", "lock", "fixed")}
    body["spec"]["noise"] = _stored(noise)
    del body["spec"]["source"]
    version = 1
    if spectrum := design.spec.spectrum:
        body["spectrum"], version = spectrum, 2
    if curve := design.curve:
        head |= {"bias_v": design.bias_v, "gain_v": design.gain_v}
        columns = curve.voltage_v.tolist(), curve.rate_hz.tolist()
        body["table"] = vars(_Table(*columns, curve.scale, curve.provenance, curve.unit))
        if curve.unit == "V":
            del body["table"]["unit"]
        else:
            version = 2
    if any(any(_later(part).values()) for part in (design.spec, noise, design.lock, design.fixed)):
        version = 3
    write_envelope(path, SINGLE, head | body, version)


def _decode(kind: Any, value: Any) -> Any:
    if kind == Floats:
        return np.array(msgspec.convert(value, list[float]))
    if kind == Ints:
        return np.array(msgspec.convert(value, list[int]), np.int64)
    return value


def _build(fields: dict[str, Any]) -> Design:
    spec = msgspec.convert(fields.get("spec"), Spec)
    if "spectrum" in fields:
        table = msgspec.convert(fields["spectrum"], Spectrum, dec_hook=_decode)
        spec = replace(spec, source=Source.from_spectrum(table))
    front_end = msgspec.convert(fields, _Head).front_end(spec)
    parts = {"spec": spec, "front_end": front_end}
    design = msgspec.convert(fields | parts, Design, dec_hook=_decode)
    check_design(design)
    if not np.isclose(design.alpha, fields["alpha"], rtol=1e-6):
        raise InputError("alpha does not follow from its table, bias_v and gain_v")
    return design


def load_design(path: str | os.PathLike[str]) -> Design:
    """Read a single-channel design, and check that its parts agree.

    Args:
        path: A file from `save_design` or `modadc design`, of this release or an earlier one.

    Example:
        >>> import modadc
        >>> design = modadc.design_ideal(32, modadc.Spec(1e6, backoff=1.7))
        >>> modadc.save_design("design.json", design)
        >>> modadc.load_design("design.json").modulus
        32
    """
    return read_design(path, SINGLE, _build)
