"""The pieces of a report. The text and the page each show them in their own way."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from .._display.listing import Listing
from .._model.sobol import Shares
from .findings import Output


@dataclass(frozen=True)
class Heading:
    level: int
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    role: Literal["lead", "plain", "note"] = "note"


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    role: Literal["diagnostics", "note"]


@dataclass(frozen=True)
class Figures:
    """Headline figures. Each has a label, a value, and what that means."""

    items: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Indices:
    """One output's Sobol indices. The page draws them, and folds their tables away."""

    shares: Shares
    listings: Sequence[Listing]


@dataclass(frozen=True)
class Pictures:
    """Charts, which only the page shows."""

    kind: Literal["predictions", "effects", "front", "spreads"]
    outputs: Sequence[Output]


Block = Heading | Paragraph | Bullets | Figures | Indices | Pictures | Listing
