"""The last step of a Method of Moments (Casale, 2006), with symbolic entries."""

from dataclasses import replace
from math import comb, factorial
from random import Random
from typing import Any

from flint import fmpq
from gmpy2 import mpq

from exactqn.analysis.matrices import Matrices, check_order
from exactqn.methods.last_step import matrix_method
from exactqn.methods.mom.equations import Constant
from exactqn.methods.table import METHODS
from exactqn.model.closed_model import ClosedModel
from exactqn.model.network import Network
from exactqn.numbers.expressions import Expr
from exactqn.numbers.rational_functions import Poly
from exactqn.numbers.rationals import from_flint, to_flint
from exactqn.numbers.symbols import is_symbolic
from exactqn.runtime.errors import MethodError
from exactqn.runtime.limits import Cost, magnitude
from exactqn.runtime.prices import price
from exactqn.symbolic import closed_forms
from exactqn.symbolic.algebra import element
from exactqn.symbolic.determinant import factored_determinant
from exactqn.symbolic.estimate import check_terms
from exactqn.symbolic.symbolic_model import SymbolicModel
from exactqn.symbolic.sympy_forms import compact, expanded, expression_of
from exactqn.symbolic.translation import Translation


def symbolic_matrices(
    network: Network, method: str, branching: int | None, determinant: bool
) -> Matrices:
    """Derive A, B and c as SymPy expressions, and det A in irreducible factors."""
    translation = Translation(network)
    if not translation.is_closed:
        raise MethodError("matrices needs a closed network, and this one has open classes")
    if any(translation.fixed_order(k) is None for k in translation.stations):
        raise MethodError("the matrices need fixed-rate queues, and a station is load-dependent")
    model = translation.model
    if any(is_symbolic(queue.order) for queue in model.queues):
        raise MethodError("the matrices need numbers for the copies")
    probe = _at_generic_numbers(model)
    algorithm = matrix_method(method, probe, branching)
    _check(model, algorithm.step_order(probe, branching), method, determinant)
    mixed = algorithm.last_step(_in_polynomials(model, probe), branching, probe)
    step = mixed.mapped(lambda entry: element(model.ring, entry))
    c = [0 if row.c is None else _constant(model, row.c) for row in step.rows]
    value = factored_determinant([row.A for row in step.rows]) if determinant else None
    jobs = tuple(N if isinstance(N, int) else expanded(N) for N in model.populations)
    labelled, stations = replace(probe, population=jobs), translation.stations
    entries = step.mapped(compact)
    return Matrices.of(network, method, labelled, entries, c, stations=stations, determinant=value)


def _check(model: SymbolicModel, size: int, method: str, determinant: bool) -> None:
    """Check the size, with the minors that scale the minor basis and that divide det A."""
    check_order(size)
    M, R = len(model.queues), len(model.chains)
    terms = magnitude(size) * (M + R)
    if determinant or METHODS[method].scales_by_minors:
        symbolic = sum(any(not D.is_constant() for D in queue.demands) for queue in model.queues)
        terms += magnitude(comb(M + R, R)) * magnitude(factorial(min(symbolic, R))) * (M + R)
    advice = "use fewer classes or stations"
    check_terms(terms, "the matrices", advice)
    if determinant:
        Cost(price(term_product=magnitude(size) ** 3), 0).check("det A", advice)


def _at_generic_numbers(model: SymbolicModel) -> ClosedModel:
    """Put large random numbers for the symbols, by which the equations are chosen."""
    draw = Random(0)
    point = [fmpq(draw.getrandbits(64)) for _ in range(model.ring.nvars())]

    def value(poly: Poly | int) -> mpq:
        return from_flint(element(model.ring, poly)(*point))

    return ClosedModel.of(
        [map(value, queue.demands) for queue in model.queues],
        [int(value(jobs)) for jobs in model.populations],
        [value(Z) for Z in model.think],
        [queue.order for queue in model.queues],
    )


def _in_polynomials(model: SymbolicModel, probe: ClosedModel) -> ClosedModel:
    """Put polynomials where a `ClosedModel` declares fractions. A step only adds and multiplies."""
    entries: dict[str, Any] = {
        "demands": tuple(queue.demands for queue in model.queues),
        "population": model.chains,
        "think": model.think,
        "copies": tuple(map(to_flint, probe.copies)),
    }
    return replace(probe, **entries)


def _constant(model: SymbolicModel, wanted: Constant) -> Expr:
    """Derive G with a copy less of some queues."""
    changed = zip(model.queues, wanted.added, strict=True)
    queues = tuple(replace(q, order=q.order + added) for q, added in changed if q.order + added)
    # The sum over states has no conditions, which a matrix would have no place to state.
    form = "states" if len(model.symbolic) > 1 else "auto"
    G = closed_forms.ConstantFormula(replace(model, queues=queues), form)
    return expression_of(G.derive("an entry of c"))
