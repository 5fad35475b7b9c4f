"""The `.qn` files of mp_pfqn: a stream of numbers without names."""

from exactqn.formats.qn.reader import read
from exactqn.formats.qn.writer import write

__all__ = ["read", "write"]
