"""A simulator that runs beside Python, at the other end of two pipes."""

import contextlib
import math
import os
import subprocess
import tempfile
import threading
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from modadc.errors import InputError, ToolError
from modadc.hdl import icarus

GRACE_S = 60
"""What any request may take, however small: the first one includes the simulator's start."""
# Per clock and multiplier. That is some 50 times what they take, to allow for a busy machine.
_SLOWEST_S = {"icarus": 2e-4, "verilator": 2e-6}


class Simulation:
    """A subclass starts the simulator and speaks its protocol. Close it, or use it in `with`.

    The time limit of a request grows with its clocks and with the design's `multipliers`.
    """

    def __init__(self, simulator: str, multipliers: int) -> None:
        if simulator not in _SLOWEST_S:
            raise InputError(f"simulator is {simulator!r}; give 'icarus' or 'verilator'")
        self._simulator, self._clock_s = simulator, _SLOWEST_S[simulator] * multipliers
        with contextlib.ExitStack() as stack:
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="modadc-")))
            their_in, our_out = os.pipe()
            our_in, their_out = os.pipe()
            self._requests = stack.enter_context(os.fdopen(our_out, "wb", buffering=0))
            self._replies = stack.enter_context(os.fdopen(our_in, "rb"))
            try:
                self._process = stack.enter_context(self._start((their_in, their_out)))
            finally:
                os.close(their_in)
                os.close(their_out)
            stack.callback(self._process.kill)
            self.reset()
            self.close = weakref.finalize(self, stack.pop_all().close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _start(self, pipes: tuple[int, int]) -> subprocess.Popen[bytes]:
        """Start the simulator in `_folder`. It reads the first pipe and writes the second."""
        raise NotImplementedError

    def reset(self) -> None:
        raise NotImplementedError

    @contextlib.contextmanager
    def _request(self, payload: bytes, clocks: int) -> Iterator[None]:
        """Send work of so many clocks. The block must `_read` the reply within the time limit."""
        limit_s = math.ceil(GRACE_S + clocks * self._clock_s)
        answered, late = threading.Event(), threading.Event()

        def watch() -> None:
            # Second by second, so that the time for which a job is suspended counts as one.
            if not any(answered.wait(1) for _ in range(limit_s)):
                late.set()
                self._process.kill()

        threading.Thread(target=watch, daemon=True).start()
        try:
            self._send(payload)
            yield
        except EOFError:
            self.finish()
            if late.is_set():
                raise ToolError(
                    f"{self._simulator} gave no answer to {clocks:,} clocks in {limit_s:,} s, and "
                    "was stopped; look for a loop without a delay in the RTL, or try the other "
                    "simulator"
                ) from None
            log = icarus.log_tail(self._folder)
            raise ToolError(f"{self._simulator} stopped early:\n{log}") from None
        finally:
            answered.set()

    def _send(self, payload: bytes) -> None:
        rest = memoryview(payload)
        with contextlib.suppress(BrokenPipeError):  # reading will find that it has stopped
            while rest and not self._requests.closed:
                rest = rest[self._requests.write(rest) :]

    def _read(self, size: int) -> bytes:
        if len(data := self._replies.read(size)) < size:
            raise EOFError
        return data

    def finish(self) -> None:
        """Let the simulator end by itself, which completes its log and its VCD."""
        self._requests.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(30)
