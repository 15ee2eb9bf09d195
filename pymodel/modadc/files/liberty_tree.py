"""A program that parses a Liberty file, and writes its tree to standard output for `marshal`.

The parser is Yosys's, which ends its process on some bad files, so it is given one of its own.
"""

import marshal
import sys
from pathlib import Path
from typing import Any

# Waveforms for current-source and noise models are most of a modern file.
_UNUSED = ("output_current", "receiver_capacitance", "ccsn_", "ecsm_", "dynamic_current")


def _tree(node: Any) -> tuple[Any, ...]:
    children = [_tree(child) for child in node.children if not child.id.startswith(_UNUSED)]
    return node.id, [text.strip('"') for text in node.args], node.value.strip('"'), children


if __name__ == "__main__":
    import libparse

    with Path(sys.argv[1]).open() as file:
        try:
            parser = libparse.LibertyParser(file)
        except RuntimeError as error:
            sys.exit(str(error))
        sys.stdout.buffer.write(marshal.dumps(_tree(parser.ast)))
