"""Units of measure: in a cell such as `3.5 kg`, and in a row under the names."""

import re
import unicodedata

_PREFIXED = "m|g|s|A|K|N|Pa|J|W|Wh|V|VA|Ah|Hz|F|H|T|S|C|L|l|Ω|[Oo]hms?|mol|bar|rad|eV|Nm|cal|Sv|Gy"
_PLAIN = (
    "%|‰|°[CFK]?|[$€£¥]|deg ?[CFKT]?|degrees?|radians?|sec|secs|seconds?|mins?|minutes?|h|hrs?|"
    "hours?|days?|weeks?|months?|yrs?|years?|t|tonnes?|tons?|in|inch|inches|ft|feet|yd|mi|miles?|"
    "nmi|lbs?|lbf|lbm|oz|kips?|kgf|gal|psi[ag]?|ksi|atm|[Tt]orr|mmHg|rpm|RPM|rev|mph|kph|kts?|"
    "knots?|hp|dBA?|dBm|ppm|ppb|pct|percent|wt%|vol%|lux|lx|cP|cSt|cc|ha|px|[kMGT]B|Btu|BTU|cfm|"
    "gpm|sccm|[Vv]olts?|[Aa]mps?|[Ww]atts?|[Nn]ewtons?|[Kk]elvin|[Cc]elsius|[Pp]ascals?|"
    "(?:milli|centi|kilo)?(?:met(?:er|re)|gram|lit(?:er|re))s?|counts|cycles|USD|EUR|GBP|CHF"
)
_FACTOR = rf"(?:{_PLAIN}|[pnuμmcdhkMG]?(?:{_PREFIXED}))(?:(?:\^|\*\*)?[-−]?[1-4])?"
_UNIT = re.compile(rf"(?:1?/)?{_FACTOR}(?:[/*·. -]\(?{_FACTOR}\)?){{0,4}}")
# What else a row of units holds: anything in brackets, a mark for none, or a type.
_TYPE = r"float\d*|double|real|int(eger)?\d*|string"
_STAND_IN = re.compile(rf"(?i)[(\[{{<].*[)\]}}>]|-+|1|none|n/?a|a\.u\.|\w+less|{_TYPE}")
# Units that are as often names: single letters, spans of time and types.
ALSO_NAME = re.compile(r"[a-z]|(year|month|week|day|hour|minute|second)s?|min|in|real|int", re.I)
_AMOUNT = r"[+-]?[.,]?\d(?:[\d.,'’ ]*\d)?\.?(?:[eE][+-]?\d+)?"
_SUFFIXED = re.compile(rf"({_AMOUNT})( *)([^\d\s.,:+-].{{0,19}})")
_CURRENCY = re.compile(rf"([+-]?)([$€£¥]) *({_AMOUNT})")
_BRACKETED = re.compile(r"(.*?)(?:\(([^()]+)\)|\[([^\[\]]+)\])")


def _normal(text: str) -> str:
    """One spelling for µm and μm, and for m² and m2."""
    return unicodedata.normalize("NFKC", text.replace("º", "°")).replace("° ", "°")


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(_normal(text)))


def stands_for_unit(text: str) -> bool:
    return is_unit(text) or bool(_STAND_IN.fullmatch(text))


def same_unit(one: str, other: str) -> bool:
    return _normal(one) == _normal(other)


def unit_in_name(name: str) -> str | None:
    """The unit in `T (K)` or `drag [N]`. In `f(t)` and `x[m]` the letter may be an argument."""
    match = _BRACKETED.fullmatch(name)
    unit = (match[2] or match[3]).strip() if match else ""
    spaced = match and (match[1].endswith(" ") or len(match[1]) > 1 or len(unit) > 1)
    return unit if spaced and is_unit(unit) else None


def unit_in_cell(cell: str) -> str | None:
    """What a cell in a row of units says, unless that is only a type, or that there is none."""
    match = _BRACKETED.fullmatch(cell)
    unit = (match[2] or match[3]).strip() if match and not match[1] else cell
    return unit if is_unit(unit) or (unit and not _STAND_IN.fullmatch(unit)) else None


def quantity(text: str, any_word: bool = False) -> tuple[str, str] | None:
    """The amount and the unit of `3.5 kg`, `12%` or `$4`. `any_word` admits `3 widgets`."""
    if match := _CURRENCY.fullmatch(text):
        return match[1] + match[3], match[2]
    match = _SUFFIXED.fullmatch(text)
    if match and (is_unit(match[3]) or (any_word and match[2] and " " not in match[3])):
        return match[1], _normal(match[3])
    return None
