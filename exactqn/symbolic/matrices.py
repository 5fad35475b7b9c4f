"""The matrices of a method, for numbers or for symbols."""

from typing import Literal, overload

from exactqn.analysis.linear_system import SYSTEMS, LinearSystem, linear_system
from exactqn.analysis.matrices import Matrices, numeric_matrices
from exactqn.methods.table import METHODS
from exactqn.model.network import Network
from exactqn.numbers.rationals import whole
from exactqn.runtime.errors import InputError, located, unknown


@overload
def matrices(  # type: ignore[overload-overlap]
    network: Network,
    method: Literal["koenigsberg", "lld"],
    *,
    branching: int | None = None,
    determinant: bool = False,
) -> LinearSystem: ...
@overload
def matrices(
    network: Network,
    method: str = "mom",
    *,
    branching: int | None = None,
    determinant: bool = False,
) -> Matrices: ...
def matrices(
    network: Network,
    method: str = "mom",
    *,
    branching: int | None = None,
    determinant: bool = False,
) -> Matrices | LinearSystem:
    """Write the step that adds the last job of the last class: A·V(N) = c + B·V(N − 1_R).

    `method` is `mom`, `multi-branched` (with the factor `branching`), `comom` or `minor-basis`.
    The model is taken as it is written, so A may be singular; `determinant` computes det A. With
    symbols in the model the entries are SymPy expressions, and det A is factored.

    `koenigsberg` and `lld` give a `LinearSystem` instead: A·x = b for the residues or the
    correction factors, in numbers.

    >>> import exactqn as qn
    >>> matrices(qn.closed([[10, 5], [4, 9]], [2, 3]), "multi-branched").labels[:2]
    ['G(m + q1, N)', 'G(m + q1, N - c1)']
    >>> matrices(qn.closed([["a", "b"], ["c", "d"]], [2, 3]), determinant=True).determinant
    -324*a*c*(a - c)
    """
    names = [*(name for name, record in METHODS.items() if record.matrices), *SYSTEMS]
    if method not in names:
        raise InputError(unknown("matrix method", method, names))
    if method in SYSTEMS:
        return linear_system(network, method, branching, determinant)
    with located("branching"):
        branching = None if branching is None else whole(branching, 1)
    if not network.symbols:
        return numeric_matrices(network, method, branching, determinant)
    from exactqn.symbolic.symbolic_step import symbolic_matrices

    return symbolic_matrices(network, method, branching, determinant)
