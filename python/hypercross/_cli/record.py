"""What `hypercross fit` keeps in a model about its table, for `predict` and `report`."""

from __future__ import annotations

from dataclasses import dataclass

from .._model import Model, internals_of

_PREFIX = "table."  # Of the keys among a model's attributes.


@dataclass(frozen=True)
class Record:
    """Every field is empty for a model that the command did not make."""

    source: str  # The file's name, without its folder.
    units: dict[str, str]  # By the column's name.
    notes: list[str]  # How the table was read.
    diagnostics: list[str]  # The warnings on the table and the fit, saved under the key "doubts".

    @classmethod
    def of(cls, model: Model) -> Record:
        attributes, unit = internals_of(model).description.attributes, f"{_PREFIX}unit."
        units = {k.removeprefix(unit): v for k, v in attributes.items() if k.startswith(unit)}
        source, notes, diagnostics = (
            attributes.get(_PREFIX + key, "") for key in ("source", "notes", "doubts")
        )
        return cls(source, units, notes.splitlines(), diagnostics.splitlines())

    def attributes(self) -> dict[str, str]:
        notes, diagnostics = (
            "\n".join(" ".join(text.splitlines()) for text in texts)
            for texts in (self.notes, self.diagnostics)
        )
        own = {"source": self.source, "notes": notes, "doubts": diagnostics}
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
