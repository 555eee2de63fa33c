"""`hypercross report`: a model as text, JSON or a page."""

import json
import textwrap
from argparse import Namespace

from .._display.listing import Listing, printable
from .._display.warning import warn
from .._model import internals_of
from .aims import Aims
from .blocks import Block, Bullets, Figures, Heading, Indices, Paragraph
from .files import is_stdout, read_model, refuse_overwriting, replacing, require_writable
from .findings import examine
from .outline import outline
from .page import page
from .summary import summarise

_WIDTH = 100


def run(arguments: Namespace) -> None:
    refuse_overwriting(arguments.html or "-", arguments.model)
    require_writable(arguments.html or "-")
    model = read_model(arguments.model)
    findings = examine(model, aims := Aims.of(arguments, model))
    if (aims.bounds and not aims.goals) or (
        aims.limits and not (aims.goals or findings.decisions.spreads)
    ):
        raise ValueError(
            "--limit needs --minimize or --maximize, or inputs that have distributions"
        )
    warn(*findings.sobol_diagnostics, names=internals_of(findings.model).inputs)
    if arguments.html:
        with replacing(arguments.html) as file:
            file.write(page(findings).encode())
        if not is_stdout(arguments.html):
            print(f"Saved {arguments.html}")
    elif arguments.json:
        print(json.dumps(summarise(findings), indent=2, allow_nan=False))
    else:
        print("\n\n".join(filter(None, map(_text, outline(findings)))))


def _wrapped(text: str, bullet: str = "") -> str:
    wrapper = textwrap.TextWrapper(
        _WIDTH, bullet, " " * len(bullet), break_long_words=False, break_on_hyphens=False
    )
    return wrapper.fill(printable(text))


def _text(block: Block) -> str:
    match block:
        case Heading(level, text):
            rule = {1: "=", 2: "-"}.get(level, "") * min(len(text), _WIDTH)
            return f"{printable(text)}\n{rule}" if rule else f"{printable(text)}:"
        case Paragraph(text):
            return _wrapped(text)
        case Bullets(items):
            return "\n".join(_wrapped(item, "- ") for item in items)
        case Figures(items):
            lines = (f"{label}: {', '.join(filter(None, rest))}" for label, *rest in items)
            return "\n".join(_wrapped(line, "  ") for line in lines)
        case Indices(_, listings):
            return "\n\n".join(listing.text() for listing in listings)
        case Listing():
            return block.text()
    return ""
