"""One line of text: its cells, and the marks that make it a comment."""

import csv
import re
from collections.abc import Iterable, Iterator

# A spreadsheet's error, such as #DIV/0!, is a cell.
COMMENT = re.compile(r"[ ]*(#(?!N/A|NAME\?|[A-Z/0]+!)|```)")
# These start comments in many tools, but may also start a name or a text cell.
LIKELY_MARKS = ("%", "!", "//")
_MARK = re.compile(r" *(#+|%+|!+|//+|;+|\*+|\$+|--(?= )|'(?= )|@(?= )|REM(?= ))")
# Fortran leaves no space before a negative number that fills its field.
_ABUTTING = re.compile(r"(?<=\d[DEde][+-]\d\d)(?=-\d*\.\d)")


def split(lines: Iterable[str], delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    lines = (line.replace("\0", "\ufffd") for line in lines)  # Python 3.10's csv refuses a NUL.
    if delimiter == " ":
        lines = (_ABUTTING.sub(" ", line).replace("\t", " ").strip(" \n") + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def cells_of(line: str, delimiter: str) -> list[str]:
    return next(split([line.rstrip("\n")], delimiter), [])


def leading_mark(line: str, delimiter: str) -> tuple[str, str]:
    """The first character of what may be a comment mark, and the text after the mark."""
    match = _MARK.match(line)
    if not match or match[1][0] == delimiter:
        return "", line
    return match[1][0], line[match.end() :].lstrip("# ")
