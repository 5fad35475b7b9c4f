"""The theorems of Casale, Harrison and Ong (2021) on closed networks with limited load dependence.

Queue k's rate α(n) stays at α(s) from s jobs on. The related fixed-rate network has the demands
σ = D / α(s) and the constant G_σ. Think times are part of both networks.

>>> import exactqn as qn
>>> network = qn.closed([[3, 5], [7, 2]], [2, 1], servers=[2, 1])
>>> qn.lld.H(network) == qn.normalizing_constant(network)
True
>>> qn.lld.H(network) == qn.lld.correction_factor(network) * qn.lld.fixed_rate_constant(network)
True
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import overload

from gmpy2 import mpq

from exactqn.methods.lld import factorization
from exactqn.methods.lld.linear_system import CorrectionSystem
from exactqn.methods.scaling import scaled_to_integers
from exactqn.methods.table import method_named
from exactqn.model.closed_model import ClosedModel
from exactqn.model.labels import aligned, labels_of
from exactqn.model.network import Network
from exactqn.numbers.expressions import Expr
from exactqn.numbers.ratio import reduced
from exactqn.numbers.rationals import whole
from exactqn.reduction.closed_network import tabulated_network
from exactqn.runtime.errors import InputError, MethodError, located
from exactqn.runtime.run import Run
from exactqn.series.numerators import fixed_rate_part
from exactqn.solver.solver import Solver

__all__ = [
    "E",
    "H",
    "correction_factor",
    "finite_difference",
    "fixed_rate_constant",
    "h",
    "reduction_heuristic",
    "throughput",
]


@overload
def h(network: Network) -> mpq: ...
@overload
def h(network: Network, demands: object = None, think: object = None) -> Expr: ...
def h(network: Network, demands: object = None, think: object = None) -> mpq | Expr:
    """h(N) = Σᵥ g_σ(N − |v|) ∏ₖ φₖ(vₖ), over 0 ≤ v < s: Theorem 2.1, for one class.

    `demands`, in the order of the stations or by their names, and `think` replace the network's
    own, and may be complex: `complex`, SymPy numbers, or pairs (real, imaginary). The result is
    then a SymPy number, and exact. A float means its shortest decimal.

    >>> import exactqn as qn
    >>> pool = qn.closed([[2], [1]], [3], servers=[2, 1])
    >>> qn.lld.h(pool), qn.lld.h(pool, [1 + 2j, ("1/2", 0)])
    (mpq(7,1), -25/8 + I)
    """
    model = _model(network)
    if model.classes != 1:
        raise MethodError("Theorem 2.1 is for one class; use H")
    if demands is None and think is None:
        return H(network)
    from exactqn.reduction.complex_constant import complex_constant

    return complex_constant(network, demands, think)


def H(network: Network) -> mpq:
    """H(N) = Σ_d E(d)·G_σ(N − d): Theorem 3.1."""
    return reduced(Solver("lld").constant(_model(network)))


def E(network: Network, jobs: Iterable[int]) -> mpq:
    """Return E(d) of Theorem 3.1, for the jobs d by class: a constant with the weights φ.

    Rates count up to the network's population, so d must not pass it.

    >>> import exactqn as qn
    >>> qn.lld.E(qn.closed([[3, 5], [7, 2]], [2, 1], servers=[2, 1]), [0, 1])
    mpq(5,2)
    """
    model = _model(network)
    with located("jobs"):
        counts = aligned(jobs, "class", network.class_names) if labels_of(jobs) else jobs
        d = tuple(whole(0 if count is None else count) for count in counts)
        if len(d) != model.classes or any(map(int.__gt__, d, model.population)):
            raise InputError("needs one count for each class, none above its population")
    model = replace(model, population=d)
    factorization.cost(model, Run()).check("this E")
    return factorization.corrections(model).get(d, mpq(0))


def fixed_rate_constant(network: Network) -> mpq:
    """Return G_σ(N), the constant of the related fixed-rate network."""
    return reduced(Solver().constant(fixed_rate_part(_model(network))))


def correction_factor(network: Network) -> mpq:
    """Γ(N) = Σ_d E(d)·G_σ(N − d) / G_σ(N), so that H = Γ·G_σ: Theorem 3.2.

    The factors E solve the linear system of `matrices(network, "lld")`. Each quotient of constants
    is the product of fixed-rate throughputs in (6), from N − d up to N.
    """
    model = _model(network)
    return _correction_factors(model, [model.population])[0]


def throughput(network: Network) -> list[mpq]:
    """Xᵣ(N) = Γ(N − 1ᵣ) / Γ(N) · Xᵣ^σ(N) for each class: Theorem 3.3.

    >>> import exactqn as qn
    >>> qn.lld.throughput(qn.closed([[2], [1]], [3], servers=[2, 1]))
    [mpq(5,7)]
    """
    model = _model(network)
    _, fixed = Solver().means(fixed_rate_part(model))
    N = model.population
    fewer = [tuple(max(n - (s == r), 0) for s, n in enumerate(N)) for r in range(len(N))]
    whole_factor, *factors = _correction_factors(model, [N, *fewer])
    return [
        factor / whole_factor * reduced(X)
        for factor, X in zip(factors, fixed.throughput, strict=True)
    ]


def finite_difference(network: Network) -> mpq:
    """Compute H(N) exactly, as a finite difference of single-class constants h."""
    return reduced(Solver("finite-difference").constant(_model(network)))


def reduction_heuristic(network: Network) -> mpq:
    """APPROXIMATE H(N), with Γ from a single class. It is not a bound."""
    return reduced(Solver("reduction-heuristic").constant(_model(network)))


def _correction_factors(model: ClosedModel, populations: Iterable[tuple[int, ...]]) -> list[mpq]:
    """Return Γ at populations up to the model's. Scaling a class's times does not change it."""
    solver = Solver("lld")
    solver.check(model, solver.schedule(model))
    scaled, _ = scaled_to_integers(fixed_rate_part(model))
    factors = CorrectionSystem(model, scaled.demands).correction()
    return [
        reduced(factorization.corrected_constant(at, factors, Run()))
        / reduced(Solver().constant(at))
        for at in (replace(scaled, population=jobs) for jobs in populations)
    ]


def _model(network: Network) -> ClosedModel:
    model = tabulated_network(network, "the LLD factorization").model
    method_named("lld").check_rates(model)
    return model
