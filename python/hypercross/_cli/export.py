"""`hypercross export`: a model as C source, or as an FMI unit."""

from argparse import Namespace

from .._export import exported_paths
from .console import say
from .files import errors_prefixed, read_model, refuse_overwriting, require_writable


def run(arguments: Namespace) -> None:
    paths = exported_paths(arguments.output)
    for path in paths:
        refuse_overwriting(path, arguments.model)
        require_writable(path)
    model = read_model(arguments.model)
    with errors_prefixed(f"cannot write {arguments.output!r}"):
        model.export(arguments.output)
    say(f"Wrote {' and '.join(map(repr, paths))}.")
