"""Errors and warnings meant for users. Each message names the cause and the remedy."""

import warnings


class ModadcError(Exception):
    """The base of every error that modadc raises on purpose.

    The command line prints its message with no traceback, and exits with `exit_status`.

    Example:
        >>> import modadc
        >>> try:
        ...     modadc.Spec(bandwidth_hz=-1)
        ... except modadc.ModadcError as error:
        ...     print(error)
        bandwidth is -1; give a finite number above zero
    """

    exit_status = 2


class InputError(ModadcError, ValueError):
    """An argument or a file is wrong. It is also a `ValueError`.

    Example:
        >>> import modadc
        >>> modadc.IdealAdc(modulus=1, alpha=10)
        Traceback (most recent call last):
        modadc.errors.InputError: modulus is 1; give a whole number from 2 to 65,536
    """


class ToolError(ModadcError):
    """An outside tool, such as a simulator, is missing or does not run.

    Example:
        >>> import modadc
        >>> def decode(design, codes):
        ...     try:
        ...         return modadc.Decoder(design, "rtl").decode(codes)
        ...     except modadc.ToolError:  # the golden model gives the same bits with no simulator
        ...         return modadc.Decoder(design, "fixed").decode(codes)
        >>> modadc.ToolError.exit_status
        2
    """


class CheckError(ModadcError):
    """A check failed, or a target cannot be met.

    Example:
        >>> import modadc
        >>> try:
        ...     modadc.design_ideal(2, modadc.Spec(1e6, backoff=3))
        ... except modadc.CheckError as error:
        ...     print(str(error).split(":")[0])
        the target cannot be met
    """

    exit_status = 1


class ModadcWarning(UserWarning):
    """The work is done, but there is something that the user should know.

    Example:
        >>> import modadc, warnings
        >>> design = modadc.design_ideal(32, modadc.Spec(1e6, backoff=1.7))
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     rows = modadc.Decoder(design, start="rest").decode([0, 16, 3, 25, 9] * 4)
        >>> caught[0].category is modadc.ModadcWarning, bool(rows["locked"].all())
        (True, False)
    """


def warn(message: str) -> None:
    warnings.warn(message, ModadcWarning, stacklevel=3)
