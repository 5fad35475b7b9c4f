"""An axis along which two tables are convolved."""

from typing import NamedTuple


class Overlap(NamedTuple):
    """The three lengths of a convolved axis. The places i and j meet at i + j − offset."""

    left: int
    right: int
    result: int
    offset: int = 0

    @property
    def pairs(self) -> float:
        """The pairs that meet: a triangle on a class's axis, and a rectangle on a station's."""
        least, middle, most = sorted(self[:3])
        return least * (least + 1) / 2 if least == most else least * middle

    @property
    def stride(self) -> int:
        """The length of a cyclic convolution in which nothing wraps into the result."""
        whole = self.left + self.right - 1
        return max(self.left, self.right, self.offset + self.result, whole - self.offset)
