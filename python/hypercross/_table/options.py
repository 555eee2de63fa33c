"""What a user can say about a table, and the error that asks them to."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class TableError(ValueError):
    """A table cannot be read as asked. The message is one line."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(message.splitlines()))


@dataclass(frozen=True)
class TableOptions:
    """One field for each flag of the same name. None leaves the choice to the reader."""

    missing: Sequence[str] = ()
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip: int = 0
    sheet: str | None = None

    def __post_init__(self) -> None:
        mark = self.delimiter
        if mark is not None and mark not in DELIMITER_NAMES and (len(mark) != 1 or mark in '"\r\n'):
            raise TableError(f"--delimiter takes one character, 'tab' or 'space', not {mark!r}")
        if self.decimal not in (None, ".", ","):
            raise TableError(f"--decimal takes '.' or ',', not {self.decimal!r}")
        if self.skip < 0:
            raise TableError(f"--skip takes a number of lines, not {self.skip}")
        try:
            io.TextIOWrapper(io.BytesIO(), self.encoding or "utf-8")
        except LookupError:
            raise TableError(f"--encoding {self.encoding!r} is not a known encoding") from None
