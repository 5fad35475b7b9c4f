"""Model files: one module a format, each with `read` and `write`."""

from exactqn.formats.loading import load

__all__ = ["load"]
