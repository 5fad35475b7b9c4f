"""NumPy's arrays of any kind of number, and the product of their matrices."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# Of machine numbers in a format that is chosen at run time, or of Python's objects.
Array: TypeAlias = NDArray[Any]


def matrix_product(left: Array, right: Array) -> Array:
    """Multiply matrices, or stacks of them. An outer product is quicker by broadcasting."""
    return left * right if left.shape[-1] == 1 else left @ right
