"""The names of columns, and finding a column from what a user typed."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from .cells import unguarded
from .options import TableError
from .wording import listing, quote

_COUNTED = (
    "run|eval|evaluation|case|trial|sample|row|record|obs|observation|test|experiment|exp|sim|"
    "simulation|design|design ?point|dp|point|specimen|job|serial|seq|entry|item|node|element|shot"
)
_COUNTER = re.compile(
    rf"(doe |test |sim )?({_COUNTED}) ?(id|no|nr|num|number|index|idx|order|count|counter)?|"
    r"(\w+ )*id|s[rl]? no|index|idx|nr|counter|std ?order|row ?names?|level 0|unnamed \d+( \d+)*"
)
_ITERATION = re.compile(r"iter(ation)?( (no|nr|num|number))?")
_STATUS = re.compile(r"((run|solver|exit|test) )?(status|verdict|outcome|message)")
_REMARKS = re.compile(r"(\w+ )?(remark|comment|note|annotation|description|memo|bemerkung)(s|en)?")


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])I[Dd]$", " id", name).casefold()))


def is_counter(name: str) -> bool:
    """Whether a column is named as a row counter. R writes `...1` for one, but NO is a gas."""
    return bool(_COUNTER.fullmatch(_words(name)) or re.fullmatch(r"#|[Nn]o\.?|NO\.|\.{3}1", name))


def is_iteration(name: str) -> bool:
    """Whether a column is named as an iteration, which may count the rows or be a setting."""
    return bool(_ITERATION.fullmatch(_words(name)))


def is_status(name: str) -> bool:
    return bool(_STATUS.fullmatch(_words(name)))


def is_remarks(name: str) -> bool:
    return bool(_REMARKS.fullmatch(_words(name)))


def tidy_name(cell: object) -> str:
    words = unicodedata.normalize("NFC", str(cell)).replace("\ufeff", "").split()
    return unguarded(" ".join(words))


def default_name(index: int) -> str:
    return f"x{index + 1}"


def default_index(name: str) -> int | None:
    """The inverse of `default_name`."""
    return int(name[1:]) - 1 if re.fullmatch(r"x[1-9][0-9]{0,8}", name) else None


def _plain(name: str) -> str:
    return tidy_name(name).casefold()


@lru_cache(maxsize=1)
def _places(names: tuple[str, ...]) -> tuple[dict[str, list[int]], dict[str, list[int]]]:
    """The columns by exact name and by plain name. The cache is for very wide tables."""
    exact: dict[str, list[int]] = {}
    plain: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        exact.setdefault(name, []).append(index)
        plain.setdefault(_plain(name), []).append(index)
    return exact, plain


def named(names: Sequence[str], wanted: str) -> int | None:
    """The column with exactly this name, or else with this name in another case or spacing."""
    exact, plain = _places(tuple(names))
    found = exact.get(wanted) or plain.get(_plain(wanted), [])
    if len(found) > 1:
        raise TableError(
            f"columns {found[0] + 1} and {found[1] + 1} are both named {quote(wanted)}; "
            "rename one, or choose columns by number with --inputs and --target"
        )
    if found:
        return found[0]
    # Release 0.1 kept the comment mark in the first name of a line such as `%x y z`.
    return 0 if names and names[0] and _plain(names[0]) == _plain(wanted.lstrip("%!/")) else None


def find(names: Sequence[str], columns: Sequence[str | int]) -> list[int]:
    """The indices of columns given by name or else by 1-based number."""
    indices: list[int] = []
    for column in columns:
        index = named(names, column) if isinstance(column, str) else None
        if index is None and re.fullmatch(r"\s*[0-9]{1,9}\s*", str(column)):
            index = int(column) - 1
        if index is None or not 0 <= index < len(names):
            raise TableError(
                f"there is no column {quote(column)}; "
                f"give a number from 1 to {len(names)} or one of {listing(names)}"
            )
        if index in indices:
            raise TableError(f"column {quote(names[index])} is given twice")
        indices.append(index)
    return indices
