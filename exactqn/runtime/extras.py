"""Optional libraries, and the extra that installs each."""

from importlib import import_module
from typing import Any, TypeAlias

from exactqn.runtime.errors import Error

# A module or an object of a library that ships no types: Dask, loky, Matplotlib or pandas.
Untyped: TypeAlias = Any

_EXTRAS = {"distributed": "cluster", "matplotlib": "plot", "numba": "fast", "pandas": "frames"}


def require(module: str) -> Untyped:
    """Import an optional library, or say how to install it."""
    library = module.partition(".")[0]
    try:
        return import_module(module)
    except ImportError as missing:
        command = f'pip install ".[{_EXTRAS[library]}]"'
        cause = f"this needs {library}: run `{command}` in exactqn's folder"
        raise Error(f"{cause}, or `pip install {library}`") from missing
