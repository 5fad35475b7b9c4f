"""The `.qn` files of mp_pfqn: a stream of numbers without names."""

from exactqn.formats.qn.reader import read

__all__ = ["read"]
