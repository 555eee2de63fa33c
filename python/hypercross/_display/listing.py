"""Short labelled tables, for a terminal and for a notebook."""

from collections.abc import Sequence
from typing import NamedTuple

_MOST_ROWS = 12  # An object prints within one screen.


class Listing(NamedTuple):
    """A title, and rows of text under a header. The first column holds labels."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def text(self) -> str:
        lines = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligned = (
            "  ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
            for label, *cells in lines
        )
        return "\n  ".join(
            [printable(self.title), *aligned] if self.title else ["", *aligned]
        ).lstrip("\n")

    def html(self) -> str:
        from html import escape

        def row(cells: Sequence[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        title = f"<p><b>{escape(self.title)}</b></p>" if self.title else ""
        body = "".join(row(cells, "td") for cells in self.rows)
        return f"{title}<table><thead>{row(self.header, 'th')}</thead><tbody>{body}</tbody></table>"


def printable(text: str) -> str:
    """Text with its control characters escaped, since a name from a file could steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def shortened(rows: Sequence[Sequence[str]], most: int = _MOST_ROWS) -> Sequence[Sequence[str]]:
    if len(rows) <= most:
        return rows
    return [*rows[: most - 1], [f"({len(rows) - most + 1} more)", *[""] * (len(rows[0]) - 1)]]


class Listed:
    """An object that prints as its listings."""

    def _listings(self) -> list[Listing]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n\n".join(listing.text() for listing in self._listings())

    def _repr_html_(self) -> str:
        return "".join(listing.html() for listing in self._listings())
