"""Tecplot's ASCII format: records such as VARIABLES and ZONE, and after each zone its values."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, groupby, islice

from .cells import Notation
from .columns import tidy_name
from .layout import HEAD_ROWS
from .options import TableError, TableOptions
from .table import Chunk, Row, Table, chunk_rows
from .wording import EXAMPLES, listing

_VARIABLES = r'(title.*)?variables\s*=(.*\n\s*"|.* zone |(?s:.*)^\s*zone\b)'
START = re.compile(rf"(?im)^[ \t]*({_VARIABLES}|zone\b.*= *(fe)?block)")
_STRING = r""""(?:\\.|[^"\\])*"|'[^'\n]*\'"""
_KEYWORD = r"^(?:zone|text|geometry|\w*auxdata)\b|\bzone(?= +\w+ *=)|\b(?:variables|title|filetype)"
_RECORD = re.compile(rf"(?im){_STRING}|({_KEYWORD}(?=\s*=))")
_SETTING = re.compile(rf"(\w+)\s*=\s*({_STRING}|\([^)]*\)|[^\s,]+)")
_NAME = re.compile(rf"{_STRING}|[^\s,=]+")
_VALUES = re.compile(r"[-+.\d*]|(?i:nan|inf)\b")
_REPEATED = re.compile(r"\b(\d{1,7})\*([^\s,]+)")  # 3*0.5 stands for three values.
_COMMAS = re.compile(r"([^\s,]+(,[^\s,]+)?\s+)+[^\s,]+(,[^\s,]+)?")  # As decimal marks.


def _cells(text: str) -> list[str]:
    text = _REPEATED.sub(lambda m: f"{m[2]} " * int(m[1]), text) if "*" in text else text
    return (text.replace(",", " ") if "." in text or not _COMMAS.fullmatch(text) else text).split()


def _zone_rows(lines: Iterator[Row], zone: dict[str, str], width: int) -> Iterator[Row]:
    """A row for each point. What follows the nodes of a mesh only joins them into elements."""
    first, packing = next(lines), zone.get("datapacking", zone.get("f", "")).upper()
    lines, where = chain([first], lines), f"the Tecplot zone at line {first[0]}"
    nodes = zone.get("nodes", zone.get("n", zone.get("i") if packing[:2] == "FE" else None))
    sizes = [nodes] if nodes else [zone.get(key, "1") for key in "ijk" if "i" in zone]
    count = math.prod(map(int, sizes)) if sizes and all(map(str.isdecimal, sizes)) else None
    if "cell" in zone.get("varlocation", "") or {"varsharelist", "passivevarlist", "d"} & {*zone}:
        raise TableError(f"{where} has a cell-centred, shared or passive block; export nodal data")
    if "BLOCK" not in packing and len(first[1]) == width:
        yield from islice(lines, count if nodes else None)
        return
    if not packing:
        raise TableError(f"{where} lacks {width} values on a line; add DATAPACKING=POINT or BLOCK")
    values = [(line, cell) for line, cells in lines for cell in cells]
    size = (count := count or len(values) // width) * width
    if len(values) < size or (len(values) > size and not nodes):
        raise TableError(f"{where} has {len(values):,} values, but as {packing} it needs {size:,}")
    for i in range(count):
        row = values[i:size:count] if "BLOCK" in packing else values[i * width : (i + 1) * width]
        yield row[0][0], [cell for _, cell in row]


def _rows(lines: Iterable[tuple[int, str]], names: list[str], warnings: list[str]) -> Iterator[Row]:
    """The rows of all zones. This fills in `names` before the first."""
    kind, zone, zones = "", dict[str, str](), []
    content = ((n, text.strip()) for n, text in lines if text.strip()[:1] not in ("", "#"))
    for are_values, group in groupby(content, lambda line: bool(_VALUES.match(line[1]))):
        text = "" if are_values else "\n".join(text for _, text in group)
        if are_values and names and kind != "geometry":
            zones.append(" ".join(f"{k}={zone[k]}" for k in ("t", "solutiontime") if k in zone))
            rows = ((n, _cells(text)) for n, text in group)
            yield from _zone_rows(rows, zone, len(names))
        records = [match for match in _RECORD.finditer(text) if match[1]]
        for match, end in zip(records, [*(m.start() for m in records[1:]), None], strict=False):
            kind, rest = match[1].lower(), text[match.end() : end]
            if kind == "zone":
                zone = {key: value.strip('"') for key, value in _SETTING.findall(rest.lower())}
            elif kind == "variables":
                own = [tidy_name(n[1:-1] if n[0] in "\"'" else n) for n in _NAME.findall(rest)]
                if names and own != names:
                    raise TableError(f"another header, {listing(own)}, follows; split the file")
                names[:] = own
    if len(zones) > 1:
        shown = listing([title or str(k) for k, title in enumerate(zones, 1)], EXAMPLES)
        warnings.append(f"the zones {shown} were pooled; if a setting differs, give it a column")


def _parsed(chunk: Chunk, table: Table) -> Chunk:
    """Plain numbers are converted all at once, which is several times faster."""
    with suppress(ValueError):
        return chunk if table.verbatim else replace(chunk, frame=chunk.frame.astype(float))
    return chunk


def read_tecplot(lines: Iterable[tuple[int, str]], options: TableOptions) -> Table:
    names, warnings = list[str](), list[str]()
    rows = _rows(lines, names, warnings)
    if not (head := list(islice(rows, HEAD_ROWS))):
        raise TableError("the Tecplot file has no POINT or BLOCK values under a VARIABLES record")
    width, notation = len(names), Notation.detect(head, options, " ")
    table = Table(names, width, width, notation, [], warnings=warnings, delimiter=" ")
    table.detect_columns([cells for _, cells in head if len(cells) == width], options.missing)
    blocks = chain([head], iter(lambda: list(islice(rows, chunk_rows(width))), []))
    table.chunks = (_parsed(chunk, table) for block in blocks for chunk in table.gather(block))
    return table
