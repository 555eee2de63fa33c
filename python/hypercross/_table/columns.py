"""The names of columns, and finding a column from what a user typed."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from .cells import unguarded
from .options import TableError
from .units import unit_in_name
from .wording import listing, quote

Columns = Sequence[str | int]  # As a user gives them: by name, or by 1-based number.

CODE = r"[A-Z]+\d+"  # What a legend explains, as in `P1 - mass [kg]`.
_CODED = re.compile(rf"({CODE}) - ((.+?)(?: \[.*\])?)")  # It answers to P1 and to mass too.
_COUNTED = (
    "run|eval|evaluation|case|trial|sample|row|record|obs|observation|test|experiment|exp|sim|"
    "simulation|design|design ?point|dp|point|specimen|job|serial|seq|entry|item|node|element|shot"
)
_NUMBER = "id|no|nr|num|number|index|idx|order|count|counter"
_ROLES = {  # What a name suggests that its column holds. The first that matches applies.
    "counter": rf"(doe |test |sim )?({_COUNTED}) ?({_NUMBER})?|(\w+ )*id|s[rl]? no|index|idx|nr|"
    r"counter|row ?names?|level 0|unnamed \d+( \d+)*|(std|standard) ?order",
    "count or amount": rf"iter(ation)?( ({_NUMBER}))?|order",
    "counter if first": r"number|std",
    "design": r"(pt|point|space|build) ?type|cent(er|re) ?(pt|point)|system attrs .+",
    "record": r"blo?c?ks?|pattern|seed|replicate|feasible|interface",
    "timing": r"time ?stamp|duration|elapsed.*|(\w+ )?(wall|cpu|run|fit|start|end) ?time.*",
    "status": r"((run|solver|exit|test|trial) )?(status|verdict|outcome|message)",
    "remarks": r"(\w+ )?(remark|comment|note|annotation|description|memo|bemerkung)(s|en)?",
    "result": r"(obj fn|response fn|nln (in)?eq con|least sq term)( \d+)?",  # Dakota's defaults.
    "likely result": r"(obj|objective|constraint|response|result|output) ?\d*|(values|metrics) .+",
}


def role(name: str) -> str:
    """A key of `_ROLES`, or "". R writes `...1` for a counter, but NO is a gas."""
    if re.fullmatch(r"#|[Nn]o\.?|NO\.|\.{3}1", name):
        return "counter"
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])I[Dd]$", " id", name).casefold()))
    return next((key for key, pattern in _ROLES.items() if re.fullmatch(pattern, words)), "")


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
    coded = {j: m for j, name in enumerate(names) if (m := _CODED.fullmatch(name))}
    if len(found := [j for j, match in coded.items() if wanted in match.groups()]) == 1:
        return found[0]
    if (match := _CODED.fullmatch(wanted)) and match[1] in exact:
        return exact[match[1]][0]
    # Release 0.1 kept the comment mark in the first name of a line such as `%x y z`.
    return 0 if names and names[0] and _plain(names[0]) == _plain(wanted.lstrip("%!/")) else None


def find(names: Sequence[str], columns: Columns) -> list[int]:
    """The indices of columns given by name or else by 1-based number."""
    indices: list[int] = []
    for column in columns:
        index = named(names, column) if isinstance(column, str) else None
        if index is None and isinstance(column, str):  # A user may leave out the unit.
            bare = [re.sub(r"\s*[(\[][^(\[]*$", "", n) if unit_in_name(n) else "" for n in names]
            index = named(bare, column) if column else None
        if index is None and re.fullmatch(r"\s*[0-9]{1,9}\s*", str(column)):
            index = int(column) - 1
        if index is None or not 0 <= index < len(names):
            choice = f"a number from 1 to {len(names)} or one of {listing(names)}"
            raise TableError(f"there is no column {quote(column)}; give {choice}")
        if index in indices:
            raise TableError(f"column {quote(names[index])} is given twice")
        indices.append(index)
    return indices
