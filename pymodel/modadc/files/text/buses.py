"""A bus that a file holds in parts, such as state[2], state[1] and state[0]."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

_PART = re.compile(r"(?![vViI]\()(.+?)\s*[\[<(](\d{1,9})(?:(?::|\.\.)(\d{1,9}))?[\]>)]")


def stem(name: str) -> str:
    """A name without the range or index at its end."""
    return part[1] if (part := _PART.fullmatch(name)) else name


def leaf(name: str) -> str:
    """A name without the scopes before it."""
    return re.split(r"[/|]|\.(?![^\[]*\])", name)[-1]


def split_buses(names: Iterable[tuple[int, str]]) -> Iterator[tuple[str, int | None, list[int]]]:
    """Each bus in parts: its name, the signal that holds it whole if any, and the parts.

    The parts come with the highest index first, as the bits of a bus are written.
    """
    spans: dict[str, dict[tuple[int, int], int]] = defaultdict(dict)
    plain = {}
    for index, name in names:
        plain[name] = index
        if part := _PART.fullmatch(name):
            low, high = sorted((int(part[2]), int(part[3] or part[2])))
            spans[part[1]][high, low] = index
    for bus, parts in spans.items():
        high, low = max(parts)[0], min(low for _, low in parts)
        whole = parts.pop((high, low), plain.get(bus))
        order = sorted(parts, reverse=True)
        if len(order) > 1 and all(a[1] == b[0] + 1 for a, b in pairwise(order)):
            yield f"{bus}[{high}:{low}]", whole, [parts[span] for span in order]
