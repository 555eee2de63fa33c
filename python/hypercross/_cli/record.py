"""What `hypercross fit` keeps in a model about its table, for `predict` and `report`."""

from __future__ import annotations

from dataclasses import dataclass

from .._model import Model, facts_of

_PREFIX = "table."  # Of the keys among a model's attributes.


@dataclass(frozen=True)
class Record:
    """All is empty for a model that the command did not make."""

    source: str  # The file's name, without its folder.
    units: dict[str, str]  # By the column's name.
    notes: list[str]
    doubts: list[str]

    @classmethod
    def of(cls, model: Model) -> Record:
        attributes, unit = facts_of(model).attributes, f"{_PREFIX}unit."
        units = {k.removeprefix(unit): v for k, v in attributes.items() if k.startswith(unit)}
        source, notes, doubts = (
            attributes.get(_PREFIX + key, "") for key in ("source", "notes", "doubts")
        )
        return cls(source, units, notes.splitlines(), doubts.splitlines())

    def attributes(self) -> dict[str, str]:
        notes, doubts = (
            "\n".join(" ".join(text.splitlines()) for text in texts)
            for texts in (self.notes, self.doubts)
        )
        own = {"source": self.source, "notes": notes, "doubts": doubts}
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
