"""What uncertain inputs do to an output: `Spread`, and the results that it returns."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._display.diagnostics import Diagnostic
from .._display.listing import Listed, Listing, shortened
from .._display.warning import warn
from .._input.arguments import Floats, Seed, core_seed, integer, probability
from .._input.quantities import magnitudes
from .._runtime import require_memory, using_threads
from .diagnostics import MUCH_UNEXPLAINED, constant_outputs, sobol_diagnostics, unmeasured_error
from .internals import Internals
from .sobol import COVERAGE, SobolIndices, indices_of
from .uncertain_inputs import inputs_for

if TYPE_CHECKING:
    from collections.abc import Mapping

    from numpy.typing import ArrayLike

_INTERVAL = f"{COVERAGE:.0%} interval"
_OF_DEPENDENCE = ("dependent_inputs", "use_shapley")
_MOST_NAMED = 8  # A message gives this many coordinates of a point.
# A share of the inputs at which runs fail is found from so many points, and told above this size.
_FAILURE_POINTS, _MANY_FAILURES = 2000, 0.02


@dataclass(frozen=True, repr=False)
class Estimate:
    """A figure, with a 90% interval that holds both the sampling error and the model's.

    Attributes:
        value: The figure for the model's own function. `float(estimate)` is the same.
        low: The lower end of the interval.
        high: Its upper end.
    """

    value: Any
    low: Any
    high: Any

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        parts = (self.value, self.low, self.high)
        if np.ndim(self.value):
            return "\n".join(format(Estimate(*each), spec) for each in zip(*parts, strict=True))
        value, low, high = (format(part, spec or f".{_digits(self)}g") for part in parts)
        return f"{value} ({_INTERVAL}: {low} to {high})"

    def __repr__(self) -> str:
        return format(self)


def digits_to_show(value: float, width: float) -> int:
    """Enough significant digits of a value to show two of its interval's width."""
    if not 0 < width < abs(value) < np.inf:
        return 3 if width else 6
    return int(np.clip(np.floor(np.log10(abs(value))) - np.floor(np.log10(width)) + 2, 3, 15))


def _digits(estimate: Estimate) -> int:
    return digits_to_show(estimate.value, estimate.high - estimate.low)


def _span(estimate: Estimate) -> str:
    return " to ".join(f"{end:.{_digits(estimate)}g}" for end in (estimate.low, estimate.high))


@dataclass(frozen=True, repr=False, eq=False)
class ShapleyEffects(Listed):
    """Each input's share of an output's variance, whether the inputs are dependent or not.

    Attributes:
        values: The shares, of shape (d,). They sum to 1.
        low: The lower end of each share's 90% interval.
        high: The upper ends.
    """

    values: Floats
    low: Floats
    high: Floats
    _inputs: list[str]
    _output: str

    def _listings(self) -> list[Listing]:
        rows = [
            [self._inputs[j], f"{self.values[j]:.3f}", f"{self.low[j]:.3f} to {self.high[j]:.3f}"]
            for j in np.argsort(-self.values.round(3), kind="stable")
        ]
        title = f"Shapley effects on {self._output}"
        return [Listing(title, ["input", "share", _INTERVAL], shortened(rows))]


class Spread(Listed):
    """The distribution of one output under uncertain inputs, from `Model.propagate`. Immutable.

    It is that of the function, without any noise. A figure warns if it rests on a region with few
    runs or none.
    """

    def __init__(self, question: Question) -> None:
        self._question = question
        with using_threads(question.threads):
            self._core = _core.Spread(
                question.core, question.inputs, question.output, question.seed
            )
        self._model = Internals(self._core.model())

    @property
    def mean(self) -> Estimate:
        """The output's mean."""
        return _estimate(self._core.mean())

    @property
    def std(self) -> Estimate:
        """The output's standard deviation."""
        return _estimate(self._core.deviation())

    def quantile(self, q: ArrayLike) -> Estimate:
        """The value that the output stays below with probability `q`. A list gives arrays."""
        if np.ndim(q) > 1:
            raise ValueError(f"q must be a number or a list of them, but has shape {np.shape(q)}")
        shares = [probability(each, "q") for each in np.ravel(q).tolist()]
        with using_threads(self._question.threads):
            found = [self._core.quantile(share) for share in shares]
        for share, each in zip(shares, found, strict=True):
            if each.missing_run:
                limit = (None, each.value) if share > 0.5 else (each.value, None)
                self._warn_of_missing_runs(f"the {share:.12g} quantile", each, limit)
                break
        return Estimate(*_columns(found)) if np.ndim(q) else _estimate(found[0])

    def probability(self, below: float | None = None, above: float | None = None) -> Estimate:
        """That the output is strictly below one limit, or above the other.

        If `above` is less than `below`, it is the probability that the output lies between them.
        """
        if below is None and above is None:
            raise TypeError("probability needs a limit: below=, above=, or both")
        low, high = _limit(below, "below"), _limit(above, "above")
        with using_threads(self._question.threads):
            found = self._core.probability(low, high)
        if found.missing_run:
            between = low is not None and high is not None and high < low
            limit = (high, low) if between else (low, high)
            self._warn_of_missing_runs("the probability", found, limit, of_probability=True)
        return _estimate(found)

    def sample(self, count: int, seed: Seed = None) -> Floats:
        """Independent random values of the output, (count,). The default seed is `propagate`'s."""
        size = 8 * integer(count, "count", 0) * (3 * len(self._model.inputs) + 1)
        require_memory(size, "the sample", "draw fewer at a time")
        with using_threads(self._question.threads):
            return self._core.sample(
                count, self._question.seed if seed is None else core_seed(seed)
            )

    def sobol(self, groups: Mapping[Any, Any] | None = None) -> SobolIndices:
        """As `Model.sobol`, under these inputs. It warns if they are dependent: see `shapley`."""
        model = self._model
        with using_threads(self._question.threads):
            indices = indices_of(model, groups)
        found = [each for each in sobol_diagnostics(model) if each.code not in _OF_DEPENDENCE]
        if not _core.own_inputs(model.core).independent:
            found.append(Diagnostic("use_shapley"))
        warn(*constant_outputs(model, indices), *found, names=model.inputs)
        return indices

    def shapley(self) -> ShapleyEffects:
        """Each input's share of the variance. They sum to 1, for dependent inputs too."""
        with using_threads(self._question.threads):
            values, low, high = _columns(self._core.shapley())
        if np.isnan(values[0]):
            warn(Diagnostic("constant_output", details={"output": self._question.name}))
        return ShapleyEffects(values, low, high, self._model.inputs, self._question.name)

    def _warn_of_missing_runs(
        self,
        figure: str,
        found: _core.Estimate,
        limit: tuple[Any, Any] | None = None,
        of_probability: bool = False,
    ) -> None:
        model, question = self._model, self._question
        pairs = zip(model.encoding, found.missing_run, strict=True)
        place = [f"{each.name} = {each.text(x, 4)}" for each, x in pairs]
        call = "suggest(count)"
        if limit:
            ends = ", ".join("None" if end is None else f"{end:.6g}" for end in limit)
            key = question.name if model.description.outputs else question.output
            call = f'suggest(count, goal="boundary", subject_to={{{key!r}: ({ends})}})'
        details = {
            "subject": f"{figure} of {question.name!r}",
            "of_probability": of_probability,
            "interval": _span(_estimate(found)),
            "place": ", ".join(place[:_MOST_NAMED]) + ", ..." * (len(place) > _MOST_NAMED),
            "call": "fit with these inputs and " * bool(question.inputs) + f"use {call}",
        }
        warn(Diagnostic("missing_runs", details=details))

    def _listings(self) -> list[Listing]:
        rows = []
        for name, each in (("mean", self.mean), ("std", self.std)):
            rows.append([name, f"{each.value:.{_digits(each)}g}", _span(each)])
        return [Listing(f"Spread of {self._question.name}", ["", "value", _INTERVAL], rows)]

    def __reduce__(self) -> tuple[Any, ...]:
        question = self._question
        return _unpickled, (question.core.to_bytes(), *question.arguments)


@dataclass(frozen=True)
class Question:
    """The model that was asked, and what `propagate` was given. `name` is that of the output."""

    core: _core.Model
    inputs: _core.Inputs | None
    output: int
    name: str
    seed: int
    threads: int | None

    @property
    def arguments(self) -> tuple[Any, ...]:
        return self.inputs, self.output, self.name, self.seed, self.threads


def _unpickled(contents: bytes, *arguments: Any) -> Spread:
    return Spread(Question(_core.Model.from_bytes(contents), *arguments))


def _estimate(found: _core.Estimate) -> Estimate:
    return Estimate(found.value, found.low, found.high)


def _columns(found: list[_core.Estimate]) -> Floats:
    return np.array([(each.value, each.low, each.high) for each in found]).reshape(-1, 3).T.copy()


def _limit(given: Any, name: str) -> float | None:
    given = magnitudes(given)
    if given is not None and (not isinstance(given, Real | np.floating) or np.isnan(float(given))):
        raise ValueError(f"{name} must be a number or None, not {given!r}")
    return None if given is None else float(given)


def _model_diagnostics(model: Internals, question: Question) -> list[Diagnostic]:
    """What the intervals leave out. The model has the one output."""
    if not model.has_uncertainty:
        return [Diagnostic("sampling_error_only")]
    found, unexplained = unmeasured_error(model), model.unexplained
    if unexplained is not None and unexplained[0] > MUCH_UNEXPLAINED:
        details = {"output": question.name}
        found.append(Diagnostic("unexplained_scatter", [], [], min(unexplained[0], 1), details))
    points = _core.own_inputs(model.core).sample(_FAILURE_POINTS, 0).reshape(_FAILURE_POINTS, -1)
    failures = np.mean(_core.success_probability(question.core, points, _core.Outside.clamp) < 0.5)
    if failures > _MANY_FAILURES:
        found.append(Diagnostic("failing_inputs", figure=float(failures)))
    return found


def spread_of(
    model: Internals, inputs: Any, output: Any, seed: Seed, threads: int | None
) -> Spread:
    """As `Model.propagate`."""
    if output is None and len(model.outputs) > 1:
        raise ValueError(
            f"the model has {len(model.outputs)} outputs; say which to propagate with output="
        )
    k = 0 if output is None else model.output(output)
    given = None if inputs is None else inputs_for(model, inputs)
    question = Question(model.core, given, k, model.outputs[k], core_seed(seed), threads)
    spread = Spread(question)
    warn(*_model_diagnostics(spread._model, question))
    for figure, found in (("the mean", spread._core.mean()), ("the std", spread._core.deviation())):
        if found.missing_run:
            spread._warn_of_missing_runs(figure, found)
            break
    return spread
