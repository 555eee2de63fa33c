"""The wording of cells, lists and places in notes and errors."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field

EXAMPLES = 3


def quote(cell: object) -> str:
    text = str(cell).strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listing(names: Sequence[str], limit: int = 20) -> str:
    rest = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(map(quote, names[:limit])) + rest


def flag(option: str, *values: str) -> str:
    """An option as it must be typed. In a list of columns, a name with a comma needs quotes."""
    value = ",".join(f'"{v}"' if "," in v and option != "missing" else v for v in values)
    return f"--{option}{'=' if value[:1] == '-' else ' '}{shlex.quote(value)}"


@dataclass
class Tally:
    """How often something occurred, and the first few places."""

    total: int = 0
    examples: list[str] = field(default_factory=list)

    def add(self, example: str) -> None:
        self.total += 1
        if len(self.examples) < EXAMPLES:
            self.examples.append(example)

    def __str__(self) -> str:
        return ", ".join(self.examples) + (" and more" if self.total > len(self.examples) else "")
