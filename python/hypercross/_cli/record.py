"""What `hypercross fit` keeps in a model about its table, for `predict` and `report`."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import dataclass, field

from .._model import Model, internals_of

_PREFIX = "table."  # Of the keys among a model's attributes.
_AS_JSON = ("worst", "pending")


@dataclass(frozen=True)
class Record:
    """Every field is empty for a model that the command did not make."""

    source: str  # The file's name, without its folder.
    units: dict[str, str]  # By the column's name.
    notes: list[str]  # How the table was read.
    diagnostics: list[str]  # The warnings on the table and the fit, saved under the key "doubts".
    worst: dict[str, int] = field(default_factory=dict)  # The line of each target's largest error.
    pending: list[list[float]] = field(default_factory=list)  # The coordinates of runs under way.

    @classmethod
    def of(cls, model: Model) -> Record:
        attributes, unit = internals_of(model).description.attributes, f"{_PREFIX}unit."
        units = {k.removeprefix(unit): v for k, v in attributes.items() if k.startswith(unit)}
        source, notes, diagnostics = (
            attributes.get(_PREFIX + key, "") for key in ("source", "notes", "doubts")
        )
        record = cls(source, units, notes.splitlines(), diagnostics.splitlines())
        with suppress(ValueError, TypeError):  # Any program may have written the attributes.
            worst, pending = (json.loads(attributes.get(_PREFIX + k, "{}")) for k in _AS_JSON)
            record.worst.update({str(name): int(line) for name, line in dict(worst).items()})
            record.pending.extend([[*map(float, row)] for row in pending])
        return record

    def attributes(self) -> dict[str, str]:
        notes, diagnostics = (
            "\n".join(" ".join(text.splitlines()) for text in texts)
            for texts in (self.notes, self.diagnostics)
        )
        own = {"source": self.source, "notes": notes, "doubts": diagnostics}
        own |= {key: json.dumps(getattr(self, key)) for key in _AS_JSON if getattr(self, key)}
        own |= {f"unit.{name}": unit for name, unit in self.units.items()}
        return {
            _PREFIX + key: text.encode(errors="backslashreplace").decode()
            for key, text in own.items()
            if text
        }

    def with_unit(self, amount: str, name: str) -> str:
        unit = self.units.get(name, "")
        return amount + unit if unit in ("", "%", "°") else f"{amount} {unit}"

    def label(self, name: str) -> str:
        """A column's name, and its unit unless the name has it."""
        unit = self.units.get(name)
        return f"{name} ({unit})" if unit and not name.endswith((f"{unit})", f"{unit}]")) else name
