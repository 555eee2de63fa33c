"""How a model prints."""

from collections.abc import Sequence

from ._display import Listing, counted, shortened
from ._facts import Facts
from ._space import Space, is_learned, kind_of


def headline(kind: str, level: int, size: int, samples: int, box: str, shifts: int = 0) -> str:
    parts = [kind, f"level {level}", counted(size, "weight")]
    parts += [counted(n, noun) for n, noun in [(shifts, "shift"), (samples, "sample")] if n]
    return f"Model: {', '.join(parts)}, {box} box"


def model_listings(space: Space, facts: Facts, errors: Sequence[float]) -> list[Listing]:
    box = "learned" if is_learned(space) else "declared"
    title = headline(kind_of(space), space.level, space.size, facts.samples, box, facts.shifts)
    inputs = [
        [name, f"{low:.6g}", f"{high:.6g}"]
        for name, (low, high) in zip(facts.inputs, space.bounds, strict=True)
    ]
    outputs = [
        [
            name,
            f"{errors[k]:.4g}" if errors else "unknown",
            "unknown" if facts.unexplained is None else f"{1 - facts.unexplained[k]:.4f}",
        ]
        for k, name in enumerate(facts.outputs)
    ]
    return [
        Listing(title, ["input", "low", "high"], shortened(inputs)),
        Listing("", ["output", "rms_error", "R2"], shortened(outputs)),
    ]
