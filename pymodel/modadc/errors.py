"""Errors and warnings meant for users. Each message names the cause and the remedy."""

import warnings


class ModadcError(Exception):
    """Base of every error that the command line prints without a traceback."""

    exit_status = 2


class InputError(ModadcError, ValueError):
    """An argument or a file is wrong."""


class ToolError(ModadcError):
    """An outside tool is missing or does not run."""


class CheckError(ModadcError):
    """A check failed, or a target cannot be met."""

    exit_status = 1


class ModadcWarning(UserWarning):
    """The work is done, but there is something that the user should know."""


def warn(message: str) -> None:
    warnings.warn(message, ModadcWarning, stacklevel=3)
