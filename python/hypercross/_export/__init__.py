"""A model for other programs: as C source, or as an FMI unit around that source."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack

from .. import _core
from .._input.encoding import Encoding
from .header import header_text
from .interface import Interface
from .source import source_text
from .unit import unit_bytes


def exported_paths(path: str) -> list[str]:
    """The files that an export to `path` writes."""
    stem, suffix = os.path.splitext(path)
    if suffix.lower() == ".fmu":
        return [path]
    if suffix == ".c":
        return [path, f"{stem}.h"]
    raise ValueError(
        f"cannot tell what to export from the name {path!r}; "
        "end it in .c for C source, or in .fmu for an FMI unit"
    )


def export_model(core: _core.Model, encoding: Encoding, outputs: Sequence[str], path: str) -> None:
    paths = exported_paths(path)
    stem = os.path.splitext(os.path.basename(path))[0]
    interface = Interface.of(core, encoding, outputs, stem)
    source, stack_bytes = source_text(core, interface.name)
    texts = [source.encode(), header_text(interface, stack_bytes).encode()]
    contents = texts if len(paths) == len(texts) else [unit_bytes(interface, *texts)]
    _replace(dict(zip(paths, contents, strict=True)))


def _replace(files: Mapping[str, bytes]) -> None:
    """No old file is replaced until all the new ones are written."""
    with ExitStack() as cleanup:
        drafts = []
        for path, content in files.items():
            if os.path.exists(path) and not os.path.isfile(path):
                raise ValueError(f"cannot export to {path!r}, which exists and is not a file")
            drafts.append(_core.Draft(path))
            cleanup.callback(drafts[-1].discard)
            drafts[-1].path.write_bytes(content)
        for draft in drafts:
            draft.commit()
