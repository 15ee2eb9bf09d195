"""Functional coverage: the situations that a run should reach, by group.

A bin is hit by what was seen at the ports or checked there, and not by what the stimulus intended.
"""

from collections import Counter

import numpy as np

from modadc.arrays import Ints
from modadc.hdl.core import Core
from modadc.studies.verify.facts import Facts
from modadc.studies.verify.reductions import Reductions
from modadc.studies.verify.subject import Subject

Hits = Counter[tuple[str, str]]
Plan = dict[str, list[str]]

COUNTERS = ("ROWS", "OVERFLOWS", "ILLEGALS", "DROPS", "LOCK_LOSSES")
STREAM_STALLS, WRITE_STALLS, READ_STALLS = (
    f"clocks for which {what} waited" for what in ("a row", "a write's response", "read data")
)
MOMENTS = ["in mid-stream", "on a stalled row", "on a full FIFO"]
"""When a restart, a commit and a reset each come."""
LONG = 10
"""The length from which a run takes the counters past 16 bits."""

_STALL_EDGES = [*range(18), 33, 65]
_STALLS = [*map(str, range(17)), "17 to 32", "33 to 64", "65 or more"]


def note_stalls(hits: Hits, group: str, clocks: Ints) -> None:
    counts = np.bincount(np.searchsorted(_STALL_EDGES, clocks, "right") - 1)
    hits.update({(group, _STALLS[each]): int(counts[each]) for each in np.flatnonzero(counts)})


def note_events(hits: Hits, reductions: Reductions, counter: str, events: int) -> None:
    hits["counters past 255", counter] += events > 255
    hits["counters past 65,535", counter] += events > 65535
    hits["counters wrapping", counter] += reductions.wrapped(events) != events


def stalls_are_covered(hits: Hits, *groups: str) -> bool:
    return all(hits[group, name] for group in groups for name in _STALLS)


def reset_moments(subject: Subject, facts: Facts) -> list[str]:
    moments = [*MOMENTS, "during an access"]
    moments += ["on a dead ring"] * (subject.ring and subject.can_be_illegal)
    return moments + ["in mid-update", "in mid-commit"] * bool(facts.entry_bits)


def _starts(subject: Subject) -> Plan:
    if not isinstance(subject.core, Core):
        illegal = ["beside an illegal code"] * subject.can_be_illegal
        return {"known counts": ["a live start", "in mid-stream", *illegal]}
    if not subject.predicts:
        return {}
    if subject.live:
        return {"start-up": ["lock regained", "the upper bits off", "the upper bits held on"]}
    # A run is known by its rows, so the test loses lock only once they are coming.
    early = ["a loss in mid-ramp"] * (subject.latency + 16 < 2 * subject.core.design.ramp_step)
    return {"start-up": ["after a command", "after a loss", "a restart in mid-ramp", *early]}


def plan(subject: Subject, facts: Facts, length: float, unknowns: bool) -> Plan:
    """Only what this kind of core can do at all is asked for."""
    live, illegal = subject.live, subject.can_be_illegal
    staged, slow = bool(facts.entry_bits), facts.clocks_per_sample > 1
    tables = staged and subject.tables
    counters = [name for name in COUNTERS if illegal or name != "ILLEGALS"]
    counters = [name for name in counters if subject.predicts or name != "LOCK_LOSSES"]
    far = [name for name in counters if name != "LOCK_LOSSES"] * (length >= LONG)
    bits = facts.reductions.event_bits
    runs = list(dict.fromkeys(subject.entry_names)) * staged
    groups = {
        STREAM_STALLS: _STALLS,
        WRITE_STALLS: _STALLS,
        READ_STALLS: _STALLS,
        "a write's order": ["address first", "data first", "together"],
        "the two directions": [
            "a read and a write at once",
            "reads past a waiting write response",
            "writes past waiting read data",
            "taking turns",
        ],
        "SLVERR": ["reading nothing", "writing nothing", "writing what is only read"],
        "strobes to a register": [f"{strobes:04b}" for strobes in range(16)],
        "strobes to an entry": [f"{strobes:04b}" for strobes in range(16)] * staged,
        "rows": ["locked", "unlocked", "overflow", "after a drop", "first of a run"]
        + ["illegal"] * illegal
        + ["wide", "narrow"] * live,
        "clocks between samples": ["the least", "more"] + ["too few"] * slow,
        "dead ring": ["stopped"] * subject.ring + ["illegal words"] * (subject.ring and illegal),
        "RESTART": MOMENTS,
        "COMMIT": MOMENTS,
        "reset": reset_moments(subject, facts),
        "entries": [
            "written in mid-stream",
            "all changed",
            "at their least",
            "at their most",
            "a high word refused",
        ]
        * staged
        + ["one byte missing"] * (staged and facts.reset_entries is None)
        + ["tables swapped", "tables swapped twice running", "tables refused"] * tables,
        "entries beyond their width": runs,
        "counters past 255": counters * (bits > 8),
        "counters past 65,535": far * (bits > 16),
        "counters wrapping": counters if 0 < bits <= 8 else far * (8 < bits <= 16),
        # With no counters, an event shows only in its SAW bit, which a row lacks.
        "CLEAR in the clock of an event": [name for name in counters if bits or name != "ROWS"],
        **_starts(subject),
        "unknown input": ["X", "Z"] * unknowns,
    }
    return {group: bins for group, bins in groups.items() if bins}
