"""G of a closed network by its integral forms. They are cross-checks: `solve` is far quicker.

Each takes think times, copies, and rates that go by a station's total.

`simplex` takes up to C(|N| + M, M) monomials, and `norlund_rice` ∏ (Nᵣ + 1) complex constants.

>>> import exactqn as qn
>>> network = qn.closed([[3, 5], [7, 2], [4, 1]], [3, 2], think=[2, 1], servers=[3, 1, 2])
>>> qn.integrals.simplex(network), qn.integrals.cubature(network)
(mpq(636319,6), mpq(636319,6))
>>> qn.integrals.simplex(network) in qn.integrals.norlund_rice(network)
True
"""

from fractions import Fraction

from gmpy2 import mpq

from exactqn.methods.lld import norlund_rice as contour
from exactqn.methods.lld.simplex import by_cubature, by_monomials, cubature_cost, monomials_cost
from exactqn.model.closed_model import ClosedModel
from exactqn.model.network import Network
from exactqn.numbers.decimals import checked_digits
from exactqn.numbers.enclosure import Enclosure
from exactqn.numbers.rationals import whole
from exactqn.reduction.closed_network import tabulated_network
from exactqn.runtime.errors import MethodError, located

__all__ = ["Approximation", "cubature", "norlund_rice", "simplex"]

_ADVICE = "use `normalizing_constant`"


class Approximation(Fraction):
    """A fraction that only approximates G, and says so in print. It is not a bound."""

    __slots__ = ()
    approximate = True

    def __mpq__(self) -> mpq:
        return mpq(self.numerator, self.denominator)

    def __repr__(self) -> str:
        return f"{self.__mpq__()} (APPROXIMATE)"

    __str__ = __repr__


def simplex(network: Network) -> mpq:
    """Integrate over the unit simplex exactly, monomial by monomial (Casale 2017).

    At fixed rates and without think times, G = (|N| + M − 1)! / ∏ᵣ Nᵣ! · ∫ ∏ᵣ (Σₖ D_kr uₖ)^Nᵣ du.
    """
    model = _model(network, "the simplex integral")
    monomials_cost(model).check("the simplex integral", _ADVICE)
    return by_monomials(model)


def cubature(network: Network, degree: int | None = None) -> mpq | Approximation:
    """Evaluate the simplex integral by the rule of Grundmann and Möller (1978), in fractions.

    The rule has C(⌊degree / 2⌋ + M, M) points for M queues, however many classes there are. The
    default degree is the full one, |N|, from which on the result is G. Below it the result is an
    `Approximation`, which may even be negative.

    >>> import exactqn as qn
    >>> network = qn.closed([[3, 5], [7, 2], [4, 1]], [3, 2])
    >>> qn.integrals.cubature(network), qn.integrals.cubature(network, 3)
    (mpq(153882,1), 34482868/225 (APPROXIMATE))
    """
    model = _model(network, "cubature")
    with located("degree"):
        degree = model.jobs if degree is None else min(whole(degree), model.jobs)
    cubature_cost(model, degree).check("this cubature", f"lower the degree, or {_ADVICE}")
    G = by_cubature(model, degree)
    return G if degree == model.jobs else Approximation(int(G.numerator), int(G.denominator))


def norlund_rice(network: Network, digits: int = 30) -> Enclosure:
    """Enclose G to at least so many digits by a Nørlund-Rice integral, in Arb's complex balls.

    G = (2πi)^−R ∮ ⋯ ∮ h(z) / ∏ᵣ zᵣ (zᵣ − 1) ⋯ (zᵣ − Nᵣ) dz, where h is the constant of one class
    with the demands Σᵣ D_kr zᵣ (Casale, Harrison and Ong 2021).

    >>> import exactqn as qn
    >>> qn.decimal(qn.integrals.norlund_rice(qn.closed([[3, 5], ["1/7", 2]], [1, 1])), 20)
    '37.285714285714285714'
    """
    checked_digits(digits)
    return contour.enclosure(_model(network, "the Nørlund-Rice integral"), digits)


def _model(network: Network, purpose: str) -> ClosedModel:
    model = tabulated_network(network, purpose).model
    if any(model.class_rates):
        raise MethodError(f"{purpose} cannot take 'class_rates'; {_ADVICE}")
    return model
