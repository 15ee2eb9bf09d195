"""Captures of state words or codes, in the formats of simulators and logic analysers."""

from modadc.files.capture.pair import PairCapture
from modadc.files.capture.reader import Capture
from modadc.files.capture.source import CaptureOptions

__all__ = ["Capture", "CaptureOptions", "PairCapture"]
