"""Refuse the wrong kind of design at the door of the public API."""

import os

from modadc.errors import InputError

_ONE_CHANNEL = "a single-channel design", "load_design", "Encoder, Decoder and save_design"
_KINDS = {
    "FloatDesign": _ONE_CHANNEL,
    "Design": _ONE_CHANNEL,
    "SpaceTimeDesign": (
        "a space-time design",
        "load_spacetime",
        "SpaceTimeEncoder, SpaceTimeDecoder and save_spacetime",
    ),
}


def check_kind(design: object, wanted: type, user: str) -> None:
    """`user` names the function or class that needs a design of the class `wanted`."""
    if isinstance(design, wanted):
        return
    needed, loader, _ = _KINDS[wanted.__name__]
    given, remedy = f"a value of type {type(design).__name__}", f"make one, or use {loader}"
    if isinstance(design, str | os.PathLike):
        given, remedy = "a file's name", f"read the file with {loader} first"
    elif (other := _KINDS.get(type(design).__name__)) and other[0] != needed:
        given, remedy = other[0], f"that kind goes with {other[2]}"
    raise InputError(f"{user} needs {needed}, and was given {given}; {remedy}")
