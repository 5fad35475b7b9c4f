"""The bound on rounding, node by node, where no other term of the bound can hide a fault."""

import numpy as np
import pytest
from flint import acb
from gmpy2 import mpq

from exactqn.methods.contour import pointwise
from exactqn.methods.contour.dense.node_sums import numpy_kernel
from exactqn.methods.contour.float_factors import FloatFactors
from exactqn.methods.contour.integrand import Integrand, Wanted
from exactqn.methods.contour.node_format import ANGLE, DOUBLE, FORMATS, SLACK, NodeFormat
from exactqn.model.closed_model import ClosedModel
from exactqn.numbers.balls import working_precision
from tests.methods.contour.cases import SINGLE, awkward_model, exact, exact_complex, integrand_of


def bound_holds(integrand, form, angles, kernel=numpy_kernel):
    """Each node alone, with true angles almost as far from the given ones as the proof allows."""
    factors = FloatFactors(integrand, form)
    if not factors.fits:
        return True
    for node in np.array(angles, form.dtype):
        with np.errstate(all="ignore"):
            column = node[:, None]
            sums, errors = kernel(factors, column, form.chords(column), np.ones(1, form.dtype))
        with working_precision(400):
            logs = [
                acb(0, exact(angle)) * (1 - exact(form.dtype(form.unit)) * ANGLE) for angle in node
            ]
            rotations = [1, *(log.exp() for log in logs)]
            for value, row, error in zip(integrand.at(logs), sums, errors, strict=True):
                if np.isfinite(error) and not all(
                    abs((value * z).real - exact(found)) <= SLACK * exact(error)
                    for z, found in zip(rotations, row, strict=True)
                ):
                    return False
    return True


def check_awkward_nodes(form, kernel):
    for seed in range(80):
        integrand = integrand_of(awkward_model(seed), 300)
        sizes = np.array([[1e-4], [0.05], [0.5], [1]])
        angles = np.random.default_rng(seed).uniform(-3.14, 3.14, (4, len(integrand.classes)))
        assert bound_holds(integrand, form, angles * sizes, kernel), seed


def check_a_vanishing_factor(form, kernel):
    """H(u) = (1 + 3u/4) / (1 − u/4) is 0 at u = −4/3, where H′ is not."""
    model = ClosedModel.of([[1], [1]], [3], copies=[1, 1], rates=[[1, 4], [2, 3]])
    integrand = Integrand(model, [mpq(4, 3)], [0], Wanted())
    with working_precision(128):
        angles = form.rounded([acb.pi().real])[:, None]
    assert bound_holds(integrand, form, angles, kernel)
    arguments = angles, form.chords(angles), np.ones(1, form.dtype)
    sums, errors = kernel(FloatFactors(integrand, form), *arguments)
    assert abs(sums[1, 0]) > 0.01
    assert errors.max() < 1e4 * form.unit


@pytest.mark.parametrize("form", [SINGLE, *FORMATS], ids=lambda form: f"{form.bits} bits")
@pytest.mark.parametrize("check", [check_awkward_nodes, check_a_vanishing_factor])
def test_the_bound_holds_in_numpy(check, form):
    check(form, numpy_kernel)


@pytest.mark.parametrize("check", [check_awkward_nodes, check_a_vanishing_factor])
def test_the_bound_holds_in_the_compiled_loop(check):
    pytest.importorskip("numba")
    from exactqn.methods.contour.dense.compiled import compiled_kernel

    check(DOUBLE, compiled_kernel)


def without_errors(evaluate):
    def changed(*arguments):
        values, errors = evaluate(*arguments)
        return values, 0 * errors

    return changed


LEFT_OUT = {
    "stations": (
        (FloatFactors, "stations", without_errors(FloatFactors.stations)),
        (ClosedModel.of([[mpq(1, 3)]], [1], rates=[range(1, 1001)]), mpq(2700), 0.03),
    ),
    "exponential": (
        (FloatFactors, "exponential", without_errors(FloatFactors.exponential)),
        (ClosedModel.of([], [10**5], [1]), mpq(1), 0.3),
    ),
    "underflow": (
        (NodeFormat, "floor", 1e-60),
        (ClosedModel.of([], [100], [1]), mpq(100), 3),
    ),
}


@pytest.mark.parametrize("term", LEFT_OUT)
def test_the_check_fails_without_a_term(monkeypatch, term):
    change, (model, scaling, angle) = LEFT_OUT[term]
    integrand = Integrand(model, [scaling], [0], Wanted(), 300)
    angles = np.linspace(0.5, 1, 5)[:, None] * angle
    assert bound_holds(integrand, SINGLE, angles)
    monkeypatch.setattr(*change)
    with np.errstate(all="ignore"):
        assert not bound_holds(integrand, SINGLE, angles)


def test_the_products_need_their_term(monkeypatch):
    """The stations' errors would hide it, so here the computed factors count as exact."""
    copies, model = 10**4, ClosedModel.of([[1]], [1], copies=[10**4], rates=[[1, 2]])
    factors = FloatFactors(Integrand(model, [mpq(1, 2)], [0], Wanted()), SINGLE)
    angles = np.linspace(0.001, 0.02, 20, dtype=np.float32)[None]
    nodes = angles, SINGLE.chords(angles)
    monkeypatch.setattr(FloatFactors, "stations", without_errors(FloatFactors.stations))

    def holds():
        found = pointwise.pointwise(factors, *nodes, additions=0)
        parts = factors.exponential(*nodes)[0], found.series[0, 0], found.product
        with working_precision(200):
            first, factor, product = ([*map(exact_complex, part)] for part in parts)
            return all(
                abs(first[i] * factor[i] ** copies - product[i]) <= exact(error)
                for i, error in enumerate(found.error)
            )

    assert holds()
    monkeypatch.setattr(pointwise, "PRODUCT", 0)
    assert not holds()


def test_the_additions_of_a_long_sum_need_their_term():
    """The proof allows any order. From left to right, equal terms all round the same way."""
    factors = FloatFactors(Integrand(ClosedModel.of([], [1], [1]), [mpq(1)], [0], Wanted()), SINGLE)
    count = 4096
    angles = np.full((1, count), 0.1, np.float32)

    def holds(additions):
        found = pointwise.pointwise(factors, angles, SINGLE.chords(angles), additions)
        truth = count * np.exp(np.expm1(0.1j) - 0.1j).real
        return abs(float(np.cumsum(found.product.real)[-1]) - truth) <= found.error.sum()

    assert holds(additions=count)
    assert not holds(additions=0)
