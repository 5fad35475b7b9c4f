"""The bundled models: every TOML file in this folder."""

from pathlib import Path

from exactqn.formats.loading import load
from exactqn.model.network import Network
from exactqn.runtime.errors import InputError, unknown

_FOLDER = Path(__file__).parent


def example_names() -> list[str]:
    """Return the names of the bundled models."""
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def example(name: str) -> Network:
    """Return a bundled model.

    >>> example("shop").class_names
    ('browse', 'search', 'buy')
    """
    return load(_path(name))


def example_text(name: str) -> str:
    """Return the model file of a bundled model."""
    return _path(name).read_text(encoding="utf-8")


def _path(name: str) -> Path:
    stem = str(name).removesuffix(".toml")
    if stem not in example_names():
        raise InputError(unknown("example", name, example_names()))
    return _FOLDER / f"{stem}.toml"
