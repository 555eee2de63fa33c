"""From the command's arguments to the table reader's."""

import csv
from argparse import Namespace

from .._table import TableOptions


def table_options(arguments: Namespace) -> TableOptions:
    return TableOptions(
        missing=arguments.missing or (),
        delimiter=arguments.delimiter,
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        header=arguments.header,
        skip=arguments.skip,
        sheet=arguments.sheet,
    )


def listed_columns(arguments: Namespace, option: str) -> list[str]:
    """Each use of the option is a row of CSV, so a name that holds a comma can be quoted."""
    columns: list[str] = []
    for text in getattr(arguments, option) or ():
        row = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
        if not row or not all(map(str.strip, row)):
            raise ValueError(f"--{option} {text!r} has an empty name; give columns as A,B,C")
        columns += row
    return columns
