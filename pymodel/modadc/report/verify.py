"""What `modadc verify` found: a page for people, and JUnit XML for a CI server."""

import re
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from matplotlib.figure import Figure

from modadc.files.atomic import legible, write_text
from modadc.report.figure import COLOURS, new_figure
from modadc.report.page import Section, write_page
from modadc.studies.verify.run import Verdict


def _xml_text(text: str) -> str:
    """XML cannot hold control characters, which a simulator's log may."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "?", legible(text))


def write_junit(path: Path, verdict: Verdict, setting: Mapping[str, str]) -> None:
    outcomes = verdict.outcomes
    totals = {
        "name": "modadc verify",
        "tests": str(len(outcomes)),
        "failures": str(sum(each.failure is not None for each in outcomes)),
        "errors": "0",
        "skipped": str(sum(not each.ran for each in outcomes)),
        "time": f"{sum(each.seconds for each in outcomes):.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals)
    properties = ElementTree.SubElement(suite, "properties")
    for name, value in setting.items():
        ElementTree.SubElement(properties, "property", name=name, value=_xml_text(value))
    for each in outcomes:
        case = ElementTree.SubElement(
            suite, "testcase", name=each.name, classname="modadc.verify", time=f"{each.seconds:.3f}"
        )
        if each.failure or not each.ran:
            kind = "failure" if each.failure else "skipped"
            ElementTree.SubElement(case, kind, message=_xml_text(each.finding))
    ElementTree.indent(root)
    write_text(path, ElementTree.tostring(root, "unicode", xml_declaration=False) + "\n")


def coverage_figure(verdict: Verdict) -> Figure:
    groups = verdict.coverage
    figure, axes = new_figure(size=(8, 0.8 + 0.24 * len(groups)))
    for label, colour, marker, hit in (("reached", 2, "s", True), ("hole", 1, "x", False)):
        places = [
            (column, row)
            for row, bins in enumerate(groups.values())
            for column, hits in enumerate(bins.values(), 1)
            if bool(hits) == hit
        ]
        columns, rows = ([place[axis] for place in places] for axis in (0, 1))
        axes.scatter(
            columns, rows, 70, COLOURS[colour], marker=marker, label=f"{label}: {len(rows)}"
        )
    axes.set_yticks(range(len(groups)), list(groups))
    axes.set(ylim=(len(groups) - 0.4, -0.6), xticks=[], xlabel="bins, in the order of the table")
    axes.legend(loc="lower right")
    return figure


def write_report(path: Path, verdict: Verdict, setting: Mapping[str, str]) -> None:
    first, holes = verdict.first_failure, verdict.holes
    text = f"FAIL in {first.name}, at {first.finding}." if first else "PASS."
    found = {"the core": verdict.facts.description} if verdict.facts.fifo_rows else {}
    waves = {"waveform": f"{verdict.waves}; clock n is microsecond n"} if verdict.waves else {}
    tests = [[each.name, each.mark, each.purpose, each.finding] for each in verdict.outcomes]
    bins = [
        [
            group,
            ", ".join(f"{name} ({hits:,})" for name, hits in counts.items() if hits),
            ", ".join(name for name, hits in counts.items() if not hits),
        ]
        for group, counts in verdict.coverage.items()
    ]
    sections = [
        Section("Verdict", text, table=[["setting", ""], *{**setting, **found, **waves}.items()]),
        Section("Tests", table=[["test", "result", "checks", "finding"], *tests]),
        Section(
            "Functional coverage",
            f"{verdict.bins - len(holes)} of {verdict.bins} bins were reached. A bin is a "
            "situation that the tests should bring about, and a hole is one that they did not.",
            coverage_figure(verdict),
            [["group", "reached (times)", "holes"], *bins],
        ),
    ]
    write_page(path, "modadc: verifying a core", sections)
