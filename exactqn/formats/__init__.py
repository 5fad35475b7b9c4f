"""Model files: one module a format, each with `read` and `write`."""

from exactqn.formats.loading import load
from exactqn.formats.saving import Saved, convert, save

__all__ = ["Saved", "convert", "load", "save"]
