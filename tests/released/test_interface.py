"""What was released keeps working: additions pass, and a removal or a change fails."""

import json

import pytest

from tools.interface import PARTS, RELEASED, breaks

FROZEN = json.loads((RELEASED / "interface.json").read_text("utf-8"))


@pytest.mark.filterwarnings("ignore::modadc.ModadcWarning")
@pytest.mark.parametrize("part", FROZEN)
def test_the_released_interface_holds(part):
    assert len(FROZEN[part]) >= 5
    assert breaks(FROZEN[part], dict(PARTS[part]())) == []


WAS = {"f": {"required": ["a"]}, "f(b)": {"position": 1, "default": "0", "choices": ["x", "y"]}}


@pytest.mark.parametrize(
    ("change", "broken"),
    [
        ({"g": {}}, False),
        ({"f": {"required": []}}, False),
        ({"f(b)": WAS["f(b)"] | {"choices": ["x", "y", "z"]}}, False),
        ({"f": {"required": ["a", "c"]}}, True),
        ({"f": {}}, True),
        ({"f(b)": WAS["f(b)"] | {"position": 2}}, True),
        ({"f(b)": WAS["f(b)"] | {"default": "1"}}, True),
        ({"f(b)": WAS["f(b)"] | {"choices": ["x"]}}, True),
    ],
)
def test_only_additions_pass(change, broken):
    assert bool(breaks(WAS, WAS | change)) == broken
    assert breaks(WAS, {"f": WAS["f"]}) == ["f(b) is gone"]
