"""A self-contained HTML page of text, tables and figures, and its data. All text is escaped."""

import base64
import csv
import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import jinja2
from matplotlib.figure import Figure

from modadc.files.atomic import replacing, write_text
from modadc.files.text.cells import inert


@dataclass(frozen=True)
class Section:
    """A heading with any of a paragraph, a figure and a table whose first row is its header."""

    title: str
    text: str = ""
    figure: Figure | None = None
    table: Sequence[Sequence[object]] = ()


_TEMPLATE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{{ title }}</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2330; background: #fff;
       max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #d7dbe2; }
img { max-width: 100%; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .8rem; border-bottom: 1px solid #e3e6eb; text-align: left;
         vertical-align: top; }
</style></head><body>
<h1>{{ title }}</h1>
{% for section in sections %}
<h2>{{ section.title }}</h2>
{% if section.text %}<p>{{ section.text }}</p>{% endif %}
{% if section.figure %}
<img alt="{{ section.title }}" src="data:image/png;base64,{{ encoded(section.figure) }}">
{% endif %}
{% if section.table %}<table>
<tr>{% for cell in section.table[0] %}<th>{{ cell }}</th>{% endfor %}</tr>
{% for row in section.table[1:] %}<tr>{% for cell in row %}<td>{{ cell }}</td>{% endfor %}</tr>
{% endfor %}</table>{% endif %}
{% endfor %}
</body></html>
"""


def _encoded(figure: Figure) -> str:
    figure.savefig(buffer := io.BytesIO(), format="png")
    return base64.b64encode(buffer.getvalue()).decode()


def write_page(path: str | os.PathLike[str], title: str, sections: Sequence[Section]) -> None:
    template = jinja2.Template(_TEMPLATE, autoescape=True, trim_blocks=True)
    write_text(path, template.render(title=title, sections=sections, encoded=_encoded))


def write_csv(
    path: str | os.PathLike[str], rows: Sequence[Mapping[str, object]], names: Sequence[str] = ()
) -> None:
    """The columns are `names`, or else those of the first row."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, names or list(rows[0]), lineterminator="\n")
        writer.writeheader()
        for row in rows:
            writer.writerow({k: inert(v) if isinstance(v, str) else v for k, v in row.items()})
