"""One pass of randomized Kaczmarz over a stream of samples."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from . import _core
from ._display.diagnostics import Diagnostic
from ._display.listing import counted
from ._display.progress import progress_bar, shows_progress
from ._display.warning import warn
from ._input.arguments import Floats, Seed, integer
from ._input.arrays import (
    as_float64,
    as_points,
    as_values,
    chunks,
    is_ready,
    real_array,
    require_finite,
    reworded,
)
from ._input.function import CheckedFunction
from ._input.names import column_names, kept_names, match_columns, warn_if_misaligned
from ._model import Model, described, internals_of, wrap_model
from ._runtime import require_memory, using_threads
from ._space import (
    Space,
    checked_space,
    core_space,
    explain_points,
    from_unit,
    is_learned,
    is_linear,
)

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

Result = TypeVar("Result")

# An update with fewer coordinates takes under a second, and needs no progress bar.
_LONG_UPDATE_VALUES = 1 << 23
# A user's function gets this many coordinates at a time: enough to hide the cost of the call, and
# few enough for the cache.
_VALUES_PER_CALL = 1 << 18
# A step needs this many arrays of the weights' size, beside those that each fit keeps.
_WORKING_COPIES = 6


class Kaczmarz:
    """Learns a function in one pass, in memory that does not grow with the samples.

    The samples should be uniform on the box and in random order, about `space.sample_size()` of
    them; for any others use `fit`. The weights are bitwise the same for any chunking of a stream,
    any snapshots and any number of threads. Calls from several threads take turns.

    Args:
        space: The space to learn in.
        batch: The samples in one step. The default follows the size of the space.
        average: Whether to start coarse to fine and to average the iterates, which brings the
            error close to the best that the space allows. `batch=1, average=False` is the paper's
            method.
    """

    def __init__(self, space: Space, batch: int | None = None, average: bool = True) -> None:
        self._space = checked_space(space)
        self._batch = 0 if batch is None else min(integer(batch, "batch", 1), (1 << 32) - 1)
        self._average = bool(average)
        self._shifts: list[float] = []
        # It is made on the first update, which gives the number of outputs.
        self._solver: _core.Kaczmarz | None = None
        self._output_shape: tuple[int, ...] = ()
        self._inputs: list[str] = []
        self._outputs: list[str] = []
        self._lock, self._busy = threading.RLock(), False

    @property
    def samples(self) -> int:
        """The samples taken so far. After Ctrl-C it says where to resume."""
        with self._lock:
            return self._solver.samples if self._solver else 0

    def update(
        self, X: Any, y: Any, *, threads: int | None = None, progress: bool | None = None
    ) -> None:
        """Take the points `X`, of shape (n, d), and their values `y`, (n,) or (n, outputs).

        Bad input raises ValueError and leaves the solver as it was.
        """
        self._locked(lambda: self._update(X, y, progress), threads)

    def model(self, *, threads: int | None = None) -> Model:
        """A snapshot; updating can go on. Warns if the samples plainly do not suit one pass."""
        model, (too_few, ordered, uneven) = self._locked(self._snapshot, threads)
        if too_few:
            samples = internals_of(model).description.samples
            details = {"weights": self._space.size, "needed": self._space.sample_size()}
            warn(Diagnostic("too_few_samples", figure=samples, details=details))
        if ordered:
            warn(Diagnostic("ordered_samples"))
        elif uneven:  # An ordered stream also looks uneven, so only one warning is given.
            warn(Diagnostic("uneven_samples"))
        return model

    def _locked(self, work: Callable[[], Result], threads: int | None) -> Result:
        """Run `work` under the lock. A signal handler is refused, since it runs inside the call.

        A context manager would not do: Ctrl-C on its way in or out could leave the solver busy.
        """
        with self._lock, using_threads(threads):
            if self._busy:
                raise RuntimeError(
                    "the solver is in the middle of a call; "
                    "a signal handler may only read samples, or pickle or copy the solver"
                )
            try:
                self._busy = True
                return work()
            finally:
                self._busy = False

    def _update(self, X: Any, y: Any, progress: bool | None) -> None:
        points = as_points(match_columns(X, self._inputs), self._space.dim)
        values = as_values(match_columns(y, self._outputs, "y", point=False), len(points))
        warn_if_misaligned(X=X, y=y)
        if not len(points):
            return
        width = values[0].size
        if self._solver and width != max(self._output_shape, default=1):
            raise ValueError(
                f"y has shape {values.shape}, but the solver's earlier samples had "
                f"{counted(max(self._output_shape, default=1), 'output')}"
            )
        try:
            if self._solver is None:
                self._inputs, self._outputs = kept_names(X), column_names(y)
                self._output_shape, self._solver = values.shape[1:], self._new_solver(width)
            with reworded(lambda: self._explain(points, values)):
                self._feed(self._solver, points, values, progress)
        finally:
            if not self.samples:  # Refused samples settle neither the outputs nor the names.
                self._solver, self._output_shape = None, ()
                self._inputs, self._outputs = [], []

    def _snapshot(self) -> tuple[Model, tuple[bool, bool, bool]]:
        solver, column = self._solver or self._new_solver(1), bool(self._output_shape)
        model = wrap_model(
            solver.model(), self._space, inputs=self._inputs, outputs=self._outputs, column=column
        )
        return model, solver.diagnosis()

    def _new_solver(self, outputs: int) -> _core.Kaczmarz:
        integer(outputs, "the number of outputs", 1, _core.max_outputs)
        space, parts = self._space, max(len(self._shifts) // self._space.dim, 1)
        require_memory(
            8
            * space.size
            * (outputs * (_WORKING_COPIES + parts * (2 + self._average)) + space.dim / 2),
            f"a solver with {counted(outputs * parts, 'fit')} of {counted(space.size, 'weight')}",
            "lower the level or max_order",
        )
        return _core.Kaczmarz(core_space(space), outputs, self._batch, self._average, self._shifts)

    def _feed(
        self, solver: _core.Kaczmarz, X: NDArray[Any], y: NDArray[Any], progress: bool | None
    ) -> None:
        shown = (X.size > _LONG_UPDATE_VALUES or bool(progress)) and shows_progress(progress)
        if is_ready(X) and is_ready(y) and not shown:
            solver.update(X, y)
            return
        box, parts = self._space.bounds, list(chunks(len(X), X[0].size + y[0].size))
        for part in parts[1:]:  # The core checks the first part before it takes any.
            core_space(self._space).check(as_float64(X[part], box), _core.Outside.refuse)
            require_finite(as_float64(y[part]), "y")
        with progress_bar(progress if shown else False, len(X), "learning") as advance:
            for part in parts:
                solver.update(as_float64(X[part], box), as_float64(y[part]))
                advance(part.stop - part.start)

    def _explain(self, X: NDArray[Any], y: NDArray[Any]) -> None:
        explain_points(self._space, X, "give the space wider bounds", self._inputs)
        require_finite(y, "y", self._outputs)

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            state = {name: value for name, value in vars(self).items() if name != "_lock"}
            return state | {"_solver": self._solver and self._solver.to_bytes()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock(), _busy=False)
        self._solver = state["_solver"] and _core.Kaczmarz.from_bytes(state["_solver"])

    def __repr__(self) -> str:
        weights, samples = counted(self._space.size, "weight"), counted(self.samples, "sample")
        return f"<{type(self).__name__}: {weights}, {samples}>"


class SpinCycle(Kaczmarz):
    """The mean of Kaczmarz fits under several shifts of the box, taken as a torus.

    It is for periodic functions. Any other has a jump at the seam, which each shift moves inside
    its cells: near the faces the error is then of the size of the jump, and overall it falls only
    as 2^(-level/2). Time and memory are those of one solver for each shift.

    Args:
        space: The space to learn in, on a declared box.
        shifts: How many random shifts, or an array (s, d) of them, in fractions of the box.
        seed: The seed of the random shifts.
        batch: As for `Kaczmarz`.
        average: As for `Kaczmarz`.
    """

    def __init__(
        self,
        space: Space,
        shifts: int | ArrayLike = 16,
        seed: Seed = 0,
        batch: int | None = None,
        average: bool = True,
    ) -> None:
        super().__init__(space, batch, average)
        if is_learned(space) or not is_linear(space):
            raise ValueError(
                "SpinCycle does not support a space with a learned box or scale; "
                "make one with Space(dim, level, bounds=...)"
            )
        moves = real_array(shifts, "shifts")
        if moves.ndim == 0:
            count = integer(shifts, "shifts", 1, _core.max_shifts)
            moves = np.random.default_rng(seed).random((count, space.dim))
        if moves.shape[1:] != (space.dim,) and (space.dim, moves.ndim) != (1, 1):
            raise ValueError(
                f"shifts must be a count, or have shape (s, {space.dim}), one row a shift, "
                f"but has shape {moves.shape}"
            )
        integer(len(moves), "the number of shifts", 1, _core.max_shifts)
        require_finite(moves, "shifts")
        self._shifts = (as_float64(moves) % 1 % 1).ravel().tolist()  # -1e-20 % 1 rounds to 1.


def approximate(
    f: Callable[[Floats], Any],
    space: Space,
    samples: int | None = None,
    seed: Seed = 0,
    batch: int | None = None,
    average: bool = True,
    *,
    threads: int | None = None,
    progress: bool | None = None,
) -> Model:
    """Learn `f` from its values at uniform random points, in one pass.

    Args:
        f: Maps points (n, d) to values (n,) or (n, outputs). It is called on many at a time.
        space: The space to learn in.
        samples: How many points. The default is `space.sample_size()`.
        seed: The seed of the points.
        batch: As for `Kaczmarz`.
        average: As for `Kaczmarz`.
        threads: The most threads to use.
        progress: Whether to show a bar. The default shows one on a terminal or in a notebook.
    """
    solver, rng = Kaczmarz(space, batch, average), np.random.default_rng(seed)
    total = space.sample_size() if samples is None else integer(samples, "samples", 1)
    step = max(_VALUES_PER_CALL // space.dim, 1)
    with using_threads(threads), progress_bar(progress, total, "learning") as advance:
        checked = CheckedFunction(f, advance)
        for first in range(0, total, step):
            X = from_unit(space, rng.random((min(step, total - first), space.dim)))
            solver.update(X, checked(X), progress=False)
        return described(solver.model(), outputs=checked.names)
