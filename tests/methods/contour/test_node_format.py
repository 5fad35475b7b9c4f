"""What the proof assumes of NumPy and Numba, against Arb."""

import random

import numpy as np
import pytest
from flint import acb, arb

from exactqn.methods.contour import node_format
from exactqn.methods.contour.float_factors import reciprocal
from exactqn.methods.contour.node_format import FORMATS
from exactqn.numbers.balls import working_precision
from exactqn.runtime.compiling import inlined
from tests.methods.contour.cases import SINGLE, exact, exact_complex


@pytest.fixture(autouse=True)
def _precision():
    with working_precision(256):
        yield


@pytest.fixture(params=[SINGLE, *FORMATS], ids=lambda form: f"{form.bits} bits")
def form(request):
    return request.param


def samples(form, least, most, signed=True, count=601):
    """Numbers of every size up to `most`, with full mantissas. The odd count leaves a SIMD tail."""
    rng = np.random.default_rng(1)
    sizes = np.exp(rng.uniform(np.log(least), np.log(most), count))
    sizes[::2] = rng.uniform(least, most, len(sizes[::2]))
    return (3 * sizes * rng.choice([-1 if signed else 1, 1], count)).astype(form.dtype) / 3


def complex_samples(form, count=301):
    parts = samples(form, 1e-6, 10, count=2 * count)
    return parts[:count] + 1j * parts[count:]


def assert_within(units, form, found, truth):
    assert abs(found - truth) <= units * form.unit * abs(truth)


@pytest.mark.parametrize(
    ("name", "most", "signed"),
    [
        ("sin", 4, True),
        ("sin", 1e15, True),
        ("cos", 4, True),
        ("cos", 1e15, True),
        ("exp", 80, True),
        ("expm1", 30, True),
        ("log", 1e6, False),
        ("log1p", 1e30, False),
        ("arctan", 1e12, True),
        ("sqrt", 1e12, False),
    ],
)
def test_elementary_functions(form, name, most, signed):
    arguments = samples(form, 1e-20, most, signed)
    units = 1 if name == "sqrt" else node_format.LIBRARY
    for view in arguments, arguments[::3]:  # a stride can select another loop
        for x, found in zip(view, getattr(np, name)(view), strict=True):
            assert_within(units, form, exact(found), getattr(exact(x), name.replace("arc", "a"))())


def test_the_sine_beside_its_zero(form):
    arguments = form.rounded([arb.pi()]) * (1 + form.unit * np.arange(-40, 41, dtype=form.dtype))
    for x, found in zip(arguments, np.sin(arguments), strict=True):
        assert_within(node_format.LIBRARY, form, exact(found), exact(x).sin())


def test_complex_operations(form):
    a, b = complex_samples(form), complex_samples(form)[::-1].copy()
    for x, y, *found in zip(a, b, a * b, reciprocal(a)[0], abs(a), strict=True):
        x, y = exact_complex(x), exact_complex(y)
        assert_within(node_format.PRODUCT, form, exact_complex(found[0]), x * y)
        assert_within(4, form, exact_complex(found[1]), 1 / x)
        assert_within(node_format.LIBRARY, form, exact(found[2]), abs(x))


@pytest.mark.parametrize("shape", [(1, 3, 50), (40, 2, 40), (5, 700, 4)])
def test_matrix_products_err_entry_by_entry(form, shape):
    """A product by Strassen's method, or in a lower precision, would fail this."""
    rows, inner, columns = shape
    a = samples(form, 1e-12, 1, count=rows * inner).reshape(rows, inner)
    b = samples(form, 1e-12, 1, count=inner * columns).reshape(inner, columns)
    for (i, j), found in np.ndenumerate(a @ b):
        terms = [exact(x) * exact(y) for x, y in zip(a[i], b[:, j], strict=True)]
        assert abs(exact(found) - sum(terms)) <= inner * form.unit * sum(map(abs, terms))


def test_constants_quotients_angles_and_chords(form):
    rng = random.Random(1)
    balls = [arb(rng.randint(1, 10**30)) / 7**20 for _ in range(200)]
    for truth, found in zip(balls, form.rounded(balls), strict=True):
        assert_within(node_format.NARROW_BALL, form, exact(found), truth)
    for whole, size in (np.int64, 2**62), (object, 10**250):
        numerators = np.array([rng.randint(-size, size) for _ in range(200)], whole)
        for numerator, found in zip(numerators, form.quotients(numerators, size - 3), strict=True):
            assert_within(5, form, exact(found), arb(int(numerator)) / (size - 3))
        for numerator, found in zip(numerators, form.angles(numerators, 2 * size), strict=True):
            assert_within(node_format.ANGLE, form, exact(found), arb.pi() * int(numerator) / size)
    angles = samples(form, 1e-12, 3.2)
    for angle, found in zip(angles, form.chords(angles), strict=True):
        truth = acb(0, exact(angle)).expm1()
        assert_within(node_format.CHORD - node_format.ANGLE, form, exact_complex(found), truth)


def test_the_functions_of_the_compiled_loop():
    pytest.importorskip("numba")
    from exactqn.methods.contour.dense.compiled import FASTMATH

    def evaluate(arguments, results):
        for i in range(len(arguments)):
            results[0, i], results[1, i] = np.sqrt(arguments[i]), 1 / arguments[i]
        for i in range(len(arguments)):
            results[2, i] = np.expm1(arguments[i])

    arguments = samples(node_format.DOUBLE, 1e-20, 30, signed=False)
    results = np.empty((3, len(arguments)))
    inlined(evaluate, FASTMATH)(arguments, results)
    for x, (root, inverse, growth) in zip(map(exact, arguments), results.T, strict=True):
        assert_within(1, node_format.DOUBLE, exact(root), x.sqrt())
        assert_within(1, node_format.DOUBLE, exact(inverse), 1 / x)
        assert_within(node_format.LIBRARY, node_format.DOUBLE, exact(growth), x.expm1())
