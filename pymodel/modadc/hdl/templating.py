"""The templates of the exported files."""

from pathlib import Path

import jinja2

from modadc import __version__
from modadc.hdl.sources import literal

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters["literal"] = literal
_TEMPLATES.globals |= {
    "version": __version__,
    "verilog": _TEMPLATES.get_template("ports.j2").module,
}


def render(template: str, **context: object) -> str:
    return _TEMPLATES.get_template(f"{template}.j2").render(context)
