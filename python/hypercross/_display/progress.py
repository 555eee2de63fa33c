"""The progress bar of a long call."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[int], object]


def shows_progress(progress: bool | None) -> bool:
    if progress is not None:
        return bool(progress)
    try:
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is no standard error, or it is closed.
        return False


@contextmanager
def progress_bar(
    progress: bool | None, total: int | None, label: str, unit: str = " samples"
) -> Iterator[Advance]:
    """Yield a function that advances a bar. By default one shows only after a second."""
    if not shows_progress(progress):
        yield lambda count: None
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Without ipywidgets it warns, and then uses text.
        from tqdm.auto import tqdm

    with tqdm(
        total=total,
        desc=label,
        unit=unit,
        unit_scale=total is None or total > 9999,
        delay=0 if progress else 1,
        leave=bool(progress),
    ) as bar:
        yield bar.update
