"""`hypercross report`: a model as text, JSON or a page."""

import json
from argparse import Namespace

from .._extras import require
from .._feedback import warn
from .files import is_stdout, read_model, refuse_overwriting, replacing
from .summary import Summary, box, headline, quality, sensitivity, summarise


def run(arguments: Namespace) -> None:
    if arguments.html:
        require("hypercross report --html", "cli", "matplotlib")
    refuse_overwriting(arguments.html or "-", arguments.model)
    model = read_model(arguments.model)
    summary = summarise(model)
    for message in summary["warnings"]:
        warn(message)
    if arguments.html:
        from .page import page

        with replacing(arguments.html) as file:
            file.write(page(model, summary).encode())
        if not is_stdout(arguments.html):
            print(f"Saved {arguments.html}")
    elif arguments.json:
        print(json.dumps(summary, indent=2, allow_nan=False))
    else:
        print(_text(summary))


def _text(summary: Summary) -> str:
    listings = [quality(summary, headline(summary)), box(summary)]
    for output in summary["outputs"]:
        if output["sobol"]:
            listings += sensitivity(summary, output["sobol"], f"Sobol indices of {output['name']}")
    return "\n\n".join(listing.text() for listing in listings)
