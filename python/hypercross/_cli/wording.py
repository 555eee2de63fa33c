"""Numbers and lists, as a person would write them."""

import math
from collections.abc import Sequence

_MOST_DIGITS = 15
_PLAIN_POWERS = range(-4, 9)  # Numbers of these sizes are written without an exponent.


def rounded(value: float, step: float = 0) -> str:
    """A number rounded to the first digit of `step`, or to three digits if there is no step."""
    if not math.isfinite(value):
        return "unknown"
    if abs(value) <= step / 20 or not value:
        return "0"
    power = math.floor(math.log10(abs(value)))
    last = math.floor(math.log10(step) + 1e-9) if 0 < step < math.inf else power - 2
    digits = min(max(power - last + 1, 1), _MOST_DIGITS)
    if power in _PLAIN_POWERS:
        text, exponent = f"{value:,.{max(digits - power - 1, 0)}f}", ""
    else:
        text, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return f"{text}e{int(exponent)}" if exponent else text


def percent(share: float) -> str:
    """A share as a percentage, which is never rounded to 0% or 100%."""
    if 0 < share < 0.0005:
        return "<0.1%"
    if 0.9995 <= share < 1:
        return ">99.9%"
    return f"{share:.1%}" if 0 < share < 0.095 or 0.985 <= share < 1 else f"{share:.0%}"


def chance(probability: float) -> str:
    """A probability, which may be tiny."""
    return percent(probability) if probability >= 0.001 or not probability else f"{probability:.1e}"


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def joined(items: Sequence[str], most: int) -> str:
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
