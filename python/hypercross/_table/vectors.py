"""Vectors in parentheses or brackets, as OpenFOAM writes them: a column for each component."""

import re
from collections.abc import Sequence

from .cells import is_number
from .lines import COMMENT

_NUMBER = r"(?:[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?|[+-]?(?i:nan|inf))"
_GAP = r"(?:\s*[,;]\s*|\s+)"
_VECTOR = re.compile(rf"[(\[]\s*({_NUMBER}(?:{_GAP}{_NUMBER})+)\s*[)\]]")
_QUOTED = re.compile(r'("[^"]*")')
_LIST = re.compile(r"[(\[]+([^()\[\]]+[\s,;][^()\[\]]+)[)\]]+")
_GROUP = re.compile(r"(\w+)\(([^()]* [^()]*)\)")


def _bare(line: str) -> str:
    return _QUOTED.sub("q", line)


def delimiter_around(lines: Sequence[str]) -> str | None:
    """The delimiter between the cells, if most of these lines of data hold a vector."""
    # An accountant's (1,234) is one number, and the vector in "probe(1, 2)" is part of a text.
    matches = [m for m in map(_VECTOR.search, map(_bare, lines)) if m and not is_number(m[1])]
    found = [m.string for m in matches if not re.search(r"[^\W\d] ?$", m.string[: m.start()])]
    if 2 * len(found) <= len(lines):
        return None
    outside = _VECTOR.sub("", found[len(found) // 2])
    return next((mark for mark in ";," if mark in outside), " ")


def flatten(line: str, delimiter: str) -> str:
    def components(match: re.Match[str]) -> str:
        joined = delimiter.join(re.split(_GAP, match[1]))
        return f" {joined} " if delimiter == " " else joined

    if COMMENT.match(line):
        return line
    parts = _QUOTED.split(line)
    for k in range(0, len(parts), 2):
        replaced = 1
        while replaced:
            parts[k], replaced = _VECTOR.subn(components, parts[k])
    return "".join(parts)


def sizes(line: str, delimiter: str) -> list[int]:
    """How many columns each cell of a line of data becomes."""
    marked = _VECTOR.sub(lambda m: f" {'@' * len(re.split(_GAP, m[1]))} ", _bare(line))
    cells = re.sub(r"[()\[\]]", " ", marked).split(None if delimiter == " " else delimiter)
    return [cell.count("@") or 1 for cell in cells]


def ungrouped(header: str, delimiter: str) -> str:
    """`(x y z)` as three names, and `force(pressure viscous)` as two that start with `force_`."""
    header = header.replace("（", "(").replace("）", ")")
    header = _GROUP.sub(lambda m: f"({' '.join(f'{m[1]}_{n}' for n in m[2].split())})", header)
    return _LIST.sub(lambda m: f" {delimiter.join(re.split(_GAP, m[1].strip()))} ", header)


def component_names(names: Sequence[str], sizes: Sequence[int]) -> list[str]:
    """`U` as `U_x`, `U_y` and `U_z`. Longer vectors are numbered."""
    parts = ((name, k, n) for name, n in zip(names, sizes, strict=True) for k in range(n))
    return [name if n == 1 else f"{name}_{'xyz'[k] if n <= 3 else k + 1}" for name, k, n in parts]
