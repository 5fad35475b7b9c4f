"""The stability laboratory: the algorithms in finite precision, beside the exact run."""

from exactqn.lab.stability.front import stability
from exactqn.lab.stability.result import Stability

__all__ = ["Stability", "stability"]
