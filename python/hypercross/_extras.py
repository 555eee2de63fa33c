"""Optional dependencies, and the error that names the extra which brings them."""

from importlib import import_module


def advice(what: str, extra: str, module: str) -> str:
    return (
        f"{what} needs {module}, from the extra hypercross[{extra}]; "
        f'in the source folder, run: pip install ".[{extra}]"'
    )


def require(what: str, extra: str, module: str) -> None:
    """Import `module`, or say how to install it."""
    try:
        import_module(module)
    except ImportError as error:
        if error.name not in (None, module):
            raise  # It is installed but broken, and its own error says how.
        raise ModuleNotFoundError(advice(what, extra, module), name=module) from error
