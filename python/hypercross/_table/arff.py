"""Weka's ARFF, turned line for line into CSV."""

import re

from .options import TableError

START = re.compile(r"\s*@(relation|attribute)\s", re.IGNORECASE)
_VALUE = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[^\s,{}]+"""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_VALUE})\s*(?:\{{\s*({_VALUE}))?", re.IGNORECASE)
_TOKEN = re.compile(rf"{_VALUE}|(?<=,)(?=\s*,)")


def _field(token: str) -> str:
    if token.startswith(("'", '"')):
        return '"' + re.sub(r"""\\(['"\\%])""", r"\1", token[1:-1]).replace('"', '""') + '"'
    return token


class Arff:
    """The declarations become empty lines, and `@data` the header."""

    def __init__(self, header: bool) -> None:
        self._header, self._in_data = header, False
        self._names: list[str] = []
        self._defaults: list[str] = []  # What a sparse row leaves out: 0, or the first label.

    def __call__(self, line: str) -> str:
        text = line.strip()
        if not text or text.startswith("%"):
            return "#\n" if text and self._in_data else "\n"
        if self._in_data:
            return ",".join(map(_field, self._row(text))) + "\n"
        if match := _ATTRIBUTE.match(text):
            self._names.append(_field(match[1]))
            self._defaults.append(match[2] or "0")
        self._in_data = text.casefold().startswith("@data")
        return ",".join(self._names if self._in_data and self._header else []) + "\n"

    def _row(self, text: str) -> list[str]:
        tokens: list[str] = _TOKEN.findall(text)
        tokens = tokens[: next((k for k, t in enumerate(tokens) if t[:1] == "%"), len(tokens))]
        if not text.startswith("{"):
            return tokens
        row = list(self._defaults)
        try:
            for index, value in zip(tokens[::2], tokens[1::2], strict=True):
                row[int(index)] = value
        except (ValueError, IndexError):
            raise TableError(f"cannot read the sparse ARFF row {text[:40]!r}") from None
        return row
