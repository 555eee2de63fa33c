"""The HTML report: one page with no scripts, which fetches nothing."""

import re
from collections.abc import Iterator
from importlib.resources import files

from .._display.listing import Listing
from . import figures
from .blocks import Block, Bullets, Figures, Heading, Indices, Paragraph, Pictures
from .charts import text
from .findings import Findings
from .outline import outline, title

_HEAD = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<main>"""
_OPTION = re.compile(r"(?<!\S)--[a-z][a-z-]{1,20}\b")
_NARROW_COLUMNS = 3  # A table with more is set as a card for each row on a phone.


def page(findings: Findings) -> str:
    style = files(__package__).joinpath("page.css").read_text("utf-8")
    lines = [_HEAD.format(title=text(title(findings)), style=style)]
    for block in outline(findings):
        lines += _html(findings, block)
    return "\n".join([*lines, "</main>\n</body>\n</html>\n"])


def _table(listing: Listing) -> str:
    wide = len(listing.header) > _NARROW_COLUMNS
    names = [f' data-name="{text(name)}"' * wide for name in listing.header[1:]]
    head = "".join(f"<th>{text(name)}</th>" for name in listing.header)
    rows = (
        f"<tr><th>{text(label)}</th>"
        + "".join(f"<td{name}>{text(cell)}</td>" for name, cell in zip(names, cells, strict=True))
        + "</tr>"
        for label, *cells in listing.rows
    )
    style = "wide" if wide else "settings" if not listing.header[0] else "narrow"
    body = "".join(rows)
    return f'<table class="{style}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'


def _html(findings: Findings, block: Block) -> Iterator[str]:
    match block:
        case Heading(level, words):
            yield f"<h{level}>{text(words)}</h{level}>"
        case Paragraph(words, role):
            yield f'<p class="{role}">{text(words)}</p>'
        case Bullets(items, role):
            marked = (_OPTION.sub(r"<code>\g<0></code>", text(item)) for item in items)
            yield f'<ul class="{role}">{"".join(f"<li>{item}</li>" for item in marked)}</ul>'
        case Figures(items):
            yield '<dl class="figures">'
            for label, value, meaning in (map(text, item) for item in items):
                yield f"<div><dt>{label}</dt> <dd><b>{value}</b> {meaning}</dd></div>"
            yield "</dl>"
        case Indices(shares, listings):
            yield from figures.shares(findings, shares)
            yield "<details><summary>The same as a table of Sobol indices</summary>"
            yield from map(_table, listings)
            yield "</details>"
        case Pictures("predictions", outputs):
            yield from figures.predictions(findings, outputs)
        case Pictures("effects", outputs):
            for output in outputs:
                yield from figures.Effects(findings, output).html()
        case Pictures("front"):
            yield from figures.front(findings)
        case Pictures("spreads"):
            yield from figures.spreads(findings)
        case Listing():
            yield _table(block)
